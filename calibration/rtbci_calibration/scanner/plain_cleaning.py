"""Cleaning a recording from a scanner that comes without its study."""

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.intake.settings import RecordingSettings
from rtbci.recordings.even_grid import on_regular_grid
from rtbci.recordings.full_recording import FullRecording
from rtbci_calibration.scanner.contents import Run
from rtbci_calibration.scanner.eeg.artefacts import UNMARKED, clean
from rtbci_calibration.scanner.eeg.triggers import find_scans, regular_marks
from rtbci_calibration.scanner.run import cleaned_run

_LEAST_COVERED = 0.5  # of the flashes; slice triggers alone give scraps of a scan


def cleaned_plain_run(
    source: FullRecording, marks: dict[str, Floats], is_raw: bool, has_triggers: bool
) -> Run | None:
    """None if there was nothing to remove. `is_raw` says that the gradient artefact shows."""
    recording, name = source.recording, source.recording.name
    regular, gaps = on_regular_grid(recording)
    if gaps and not is_raw:
        return None
    scans = find_scans(marks if has_triggers else regular_marks(marks), None, regular.rate_hz, name)
    if gaps or not scans:
        cure = "Its samples have gaps, so clean it in another program first." if gaps else UNMARKED
        raise RtbciError(f"{name} carries an MRI scanner's gradient artefact. {cure}")
    raw = _as_raw(source)
    cleaned = clean(raw, max(scans, key=len), marks, name, RecordingSettings(eeg_scale=1.0))
    run = cleaned_run(cleaned, regular.flashes, recording.simulated)
    inside = [0 <= flash.onset_s <= run.recording.times_s[-1] for flash in run.recording.flashes]
    if is_raw and inside and np.mean(inside) < _LEAST_COVERED:
        raise RtbciError(f"{name} carries an MRI scanner's gradient artefact. {UNMARKED}")
    return run if run.cleaned else None


def _as_raw(source: FullRecording) -> mne.io.RawArray:
    eeg, ecg = source.recording, [] if source.ecg_uv is None else [source.ecg_uv]
    kinds = ["eeg"] * len(eeg.channels) + ["ecg"] * len(ecg)
    info = mne.create_info([*eeg.channels, *["ECG"] * len(ecg)], eeg.rate_hz, kinds)
    volts = np.vstack([eeg.eeg_uv, *ecg], dtype=float)
    volts *= 1e-6
    return mne.io.RawArray(volts, info, verbose="error")
