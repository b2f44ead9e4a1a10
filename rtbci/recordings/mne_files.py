"""BrainVision, EDF, BDF, GDF, EEGLAB and FIF files, through MNE."""

from collections.abc import Sequence
from pathlib import Path

import mne

from rtbci.errors import RtbciError
from rtbci.files.text import file_size
from rtbci.paradigm.events import Event
from rtbci.recordings.recording import Recording


def read_raw(path: Path) -> mne.io.BaseRaw:
    """Open a file without loading its samples."""
    file_size(path)
    try:
        return mne.io.read_raw(path, verbose="error")
    except Exception as error:
        raise RtbciError(f"Cannot read {path}: {error}. Export it again.") from error


def recording_from_raw(raw: mne.io.BaseRaw, events: Sequence[Event], name: str) -> Recording:
    """The EEG channels of `raw` in microvolts. Onsets count from its first sample."""
    picks = mne.pick_types(raw.info, eeg=True, exclude=())
    channels = tuple(raw.ch_names[pick] for pick in picks)
    return Recording(raw.get_data(picks) * 1e6, raw.info["sfreq"], channels, tuple(events), name)
