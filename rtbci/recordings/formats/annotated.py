"""What the formats share that hold evenly sampled channels and a list of annotations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from rtbci.arrays import Bools, Floats
from rtbci.errors import RtbciError
from rtbci.intake.channels.names import is_trigger
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.states import has_states, is_state
from rtbci.intake.settings import RecordingSettings
from rtbci.recordings.checks import check_event_count, check_size
from rtbci.recordings.recording import Recording
from rtbci.recordings.source import Source
from rtbci.recordings.stored_samples import stored_samples

GAP = "BAD_ACQ_SKIP"
"""MNE's annotation for samples that only fill a gap."""

_BIOSEMI_TRIGGER_BITS = 0xFFFF


@dataclass(frozen=True)
class Annotated:
    """`read_uv(start, stop)` gives a new array (channels, samples). `types` are MNE's."""

    name: str
    channels: Sequence[str]
    types: Sequence[str]
    rate_hz: float
    n_samples: int
    read_uv: Callable[[int, int], Floats]
    annotations: Sequence[Marker]
    is_biosemi: bool = False


def annotated_source(file: Annotated, settings: RecordingSettings) -> Source:
    """The channels, of which triggers hold whole codes, with the annotations as markers."""
    if settings.rate_hz:
        raise RtbciError(f"rate_hz cannot be set for {file.name}. Correct the rate in its header.")
    check_size(Path(file.name), len(file.channels), file.n_samples, file.rate_hz)
    check_event_count(Path(file.name), len(file.annotations))
    triggers = trigger_channels(file.channels, file.types, settings)
    recode = dict.fromkeys(triggers, partial(_codes_from_microvolts, biosemi=file.is_biosemi))
    recorded = _recorded(file)
    samples = stored_samples(file.read_uv, (len(file.channels), len(recorded)), recode)
    # BrainVision stores the period, which turns 240 Hz into 239.99999999999997.
    eeg = Recording(samples, round(file.rate_hz, 9), tuple(file.channels), (), file.name)
    # An annotation's duration is the trigger pulse's, which says nothing of the flash's.
    markers = {"annotations": [marker._replace(duration_s=None) for marker in file.annotations]}
    types = file.types
    if "eeg" not in types:  # MNE calls misc whatever has an unusual unit
        types = ["" if kind == "misc" else kind for kind in types]
    if not recorded.all():
        eeg = replace(eeg, eeg_uv=samples[:, recorded], stamps_s=eeg.times_s[recorded])
    return Source(eeg, markers, types=types)


def trigger_channels(
    names: Sequence[str], types: Sequence[str], settings: RecordingSettings
) -> list[int]:
    """The positions of the channels that hold codes."""
    with_states = has_states(names)
    return [
        n
        for n, (name, kind) in enumerate(zip(names, types, strict=True))
        if kind == "stim"
        or is_trigger(name)
        or settings.takes_markers_from(name)
        or (with_states and is_state(name))
    ]


def whole_codes(values: Floats, biosemi: bool) -> Floats:
    """A trigger channel's values, which may be labelled µV and stored in uneven steps."""
    values = np.nan_to_num(values).clip(-(2**31), 2**31)
    codes = np.rint(values)
    if np.abs(values).max() < 0.1 or np.abs(values - codes).max() > 0 == np.ptp(codes):
        codes = np.rint(values * 1e6)
    return (codes.astype(np.int64) & _BIOSEMI_TRIGGER_BITS).astype(float) if biosemi else codes


def _codes_from_microvolts(values: Floats, biosemi: bool) -> Floats:
    return whole_codes(values / 1e6, biosemi)


def _recorded(file: Annotated) -> Bools:
    """Which samples fill no gap, up to the last that was recorded."""
    recorded = np.ones(file.n_samples, dtype=bool)
    for onset_s, text, duration_s in file.annotations:
        if text.endswith(GAP) and duration_s:
            first, end = (round(at_s * file.rate_hz) for at_s in (onset_s, onset_s + duration_s))
            recorded[first:end] = False
    recorded[0] = True  # an events table counts from it
    return recorded[: len(recorded) - int(np.argmax(recorded[::-1]))]
