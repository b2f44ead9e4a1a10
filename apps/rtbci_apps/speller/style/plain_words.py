"""What carers are told, in their words. The lab view has the figures."""

import math
import re

from rtbci.decoding.model import Model
from rtbci.paradigm.preset import Preset
from rtbci.speller.ways.rate import Pace
from rtbci.streams.discovery import Stream

DISCLAIMER = "Research software, not a medical device."
EPILEPSY_WARNING = "Flashing can cause seizures in people with photosensitive epilepsy."
NO_NURSE_CALL = "The call for help does not replace a nurse-call system."
WHAT_TO_START = (
    "Switch the amplifier on, and start the program that came with it: Unicorn LSL, the OpenBCI "
    "GUI's LSL output, BlueMuse, or the LSL connector of your make. This window finds it by itself."
)

_DEVICES = {
    r"rtbci-(simulated|demo)": "Simulated person",
    r"^UN-\d|unicorn": "Unicorn",
    r"obci|openbci|cyton|ganglion": "OpenBCI",
    r"muse": "Muse",
    r"emotiv|epoc": "Emotiv",
    r"actichamp|liveamp|brainamp|brainvision": "Brain Products",
    r"g\.?(usbamp|nautilus|hiamp)": "g.tec",
    r"eego": "ANT Neuro",
    r"biosemi": "BioSemi",
    r"smarting": "mBrainTrain",
    r"enobio|starstim": "Neuroelectrics",
}
# A selection's flashing, as a multiple of what confirms an expected key.
_FLASHING = {"adaptive": 2.0, "fixed": 3.5}


def device_name(stream: Stream) -> str:
    """An amplifier by its make, where its stream's name tells that."""
    make = next((make for sign, make in _DEVICES.items() if re.search(sign, stream.name, re.I)), "")
    named = f"{make} ({stream.name})" if make else stream.name
    place = "" if stream.is_local else f", on the computer {stream.host}"
    return f"{named}, {stream.n_channels} channels{place}"


def letters_per_minute(model: Model, preset: Preset) -> float:
    """A rough forecast from the calibration, before completions save anything."""
    pace = Pace(preset, model.spec.stop_s, math.sqrt(model.separation))
    more = _FLASHING.get(preset.pattern, _FLASHING["fixed"]) - 1
    return 60 / (pace.overhead_s + more * pace.confirming_s)


def about(per_minute: float) -> str:
    """A rate, as it would be said."""
    if per_minute < 1.5:
        return "a letter a minute or less"
    return f"about {per_minute:.0f} letters a minute"
