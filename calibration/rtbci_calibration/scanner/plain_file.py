"""A recording that is given outside any study, and may have been made in a scanner all the same."""

import os
import warnings
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.intake.settings import GivenSettings, RecordingSettings
from rtbci.recordings.even_grid import on_regular_grid
from rtbci.recordings.full_recording import FullRecording
from rtbci.recordings.read import Readable, read_in_full
from rtbci_calibration.scanner.bids.entities import bids_file
from rtbci_calibration.scanner.eeg.artefacts import UNMARKED, clean
from rtbci_calibration.scanner.eeg.channels_table import bad_channels, without_bad
from rtbci_calibration.scanner.eeg.detection import shows_gradient
from rtbci_calibration.scanner.eeg.triggers import find_scans, regular_marks
from rtbci_calibration.scanner.run import Run, cleaned_run

_LEAST_COVERED = 0.5  # of the flashes; slice triggers alone give scraps of a scan


def read_plain_run(given: Readable, settings: GivenSettings = None) -> Run:
    """The recording as it is, unless it has a scanner's artefacts: then cleaned, or refused."""
    source = read_in_full(given, settings)
    bad, files = list(source.bad_channels), [source.table] if source.table else []
    if isinstance(given, str | os.PathLike):
        files, file = [Path(given), *files], bids_file(Path(given))
        bad += bad_channels(file.table("channels")) if "sub" in file.entities else []
    source = replace(source, recording=without_bad(source.recording, bad))
    return replace(_cleaned(source) or Run(source.recording), files=tuple(files))


def _cleaned(source: FullRecording) -> Run | None:
    recording, is_raw = source.recording, shows_gradient(source.recording)
    times_s, name = recording.times_s, recording.name
    with warnings.catch_warnings(action="ignore", category=RtbciWarning):  # this is only a look
        # Samples, unlike their stamps, are what the scanner's clock keeps step with.
        marks, grid_s = source.marks(), np.arange(len(times_s)) / recording.rate_hz
        if recording.stamps_s is not None:
            marks = {text: np.interp(at_s, times_s, grid_s) for text, at_s in marks.items()}
        has_triggers = find_scans(marks, None, recording.rate_hz, name)
    if not (is_raw or has_triggers):
        return None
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
