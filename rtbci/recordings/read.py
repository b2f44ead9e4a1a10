"""Reading any supported file into a `Recording`."""

from pathlib import Path

from rtbci.recordings.events_table import read_events
from rtbci.recordings.mne_files import read_raw, recording_from_raw
from rtbci.recordings.recording import Recording


def read_recording(path: Path, settings: Path | None = None) -> Recording:
    """Read EEG and its flashes."""
    path = Path(path)
    table = path.with_name(f"{path.stem.removesuffix('_eeg')}_events.tsv")
    return recording_from_raw(read_raw(path), read_events(table), path.stem)
