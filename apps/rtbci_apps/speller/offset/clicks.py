"""Playing clicks by the speller's own path, and timing them in the EEG stream."""

import time

import numpy as np

from rtbci.errors import RtbciError
from rtbci.progress import Progress
from rtbci.signal.channels import pick_channels
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.network import local_clock
from rtbci_apps.speller.offset.display_delay import Offset, measure_offset
from rtbci_apps.speller.sound.speaker import Speaker
from rtbci_apps.speller.sound.stimuli import CLICK

UNEVEN_S = 0.008
"""The interquartile range of the delay from which a device is no good to listen by."""

_GAP_S, _SETTLING_S, _PATIENCE_S = 0.55, 3.0, 20.0


def time_clicks(eeg: EegInlet, channel: str, n_clicks: int, progress: Progress) -> Offset:
    """The delay from a sound's stamp to its edge in this channel."""
    (row,) = pick_channels([channel], eeg.channels, "the EEG stream")
    onsets_s, pieces, deadline_s = [], [], time.monotonic() + _PATIENCE_S
    with Speaker() as speaker:
        speaker.prepare([CLICK])
        while speaker.is_mute:
            if time.monotonic() > deadline_s:
                raise RtbciError(speaker.problem or "The sound did not start. Run it again.")
            time.sleep(0.1)
        time.sleep(_SETTLING_S)
        for number in range(n_clicks + 2):  # the last two are for the echo to arrive
            if number < n_clicks:
                onsets_s.append(local_clock() + _GAP_S)
                speaker.play(CLICK, 0, time.perf_counter() + _GAP_S)
                progress("Timing clicks", number + 1, n_clicks)
            time.sleep(_GAP_S)
            while len((pulled := eeg.pull())[1]):
                pieces.append(np.stack([pulled[0][row], pulled[1]]))
    heard, stamps_s = np.concatenate(pieces, axis=1) if pieces else np.empty((2, 0))
    return measure_offset(heard, stamps_s, np.array(onsets_s))
