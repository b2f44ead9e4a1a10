"""What a stream is for, by its type and shape."""

import re

from rtbci.intake.channels.names import is_other_sensor
from rtbci.limits import MIN_RATE_HZ

_MOST_MARKER_CHANNELS = 16
_MOST_KEY_CHANNELS = 128  # a stream that says it holds markers may have a channel a key
_MARKER_TYPE = re.compile(r"marker|event|trig|stim|annotation", re.IGNORECASE)
_OTHER_TYPE = re.compile(r"gaze|eye|audio|video|mocap|position|fft|band|power", re.IGNORECASE)


def eeg_likeness(kind: str, is_text: bool, n_channels: int, rate_hz: float) -> int:
    """2 for a stream that says it is EEG, 1 for one that may be (`Data`, `signal`), else 0."""
    if is_text:
        return 0
    if kind.casefold() in ("eeg", "exg"):
        return 2
    is_other = _MARKER_TYPE.search(kind) or _OTHER_TYPE.search(kind) or is_other_sensor(kind)
    return int(n_channels > 0 and rate_hz >= MIN_RATE_HZ and not is_other)


def holds_markers(kind: str, is_text: bool, n_channels: int, rate_hz: float) -> bool:
    """Whether a stream may carry markers."""
    if is_one_hot(kind, is_text):
        return n_channels > 0
    is_coded = is_text or _MARKER_TYPE.search(kind) or (rate_hz == 0 and kind.casefold() != "eeg")
    most = _MOST_KEY_CHANNELS if _MARKER_TYPE.search(kind) else _MOST_MARKER_CHANNELS
    return bool(is_coded) and 0 < n_channels <= most


def is_one_hot(kind: str, is_text: bool) -> bool:
    """mne-lsl sends annotations with a channel for each text."""
    return kind == "annotations" and not is_text
