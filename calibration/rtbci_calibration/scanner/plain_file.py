"""A recording that is given outside any study, and may have been made in a scanner all the same."""

import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtbci.errors import RtbciWarning
from rtbci.intake.settings import GivenSettings
from rtbci.recordings.full_recording import FullRecording
from rtbci.recordings.read import Readable, read_in_full
from rtbci_calibration.scanner.bids.entities import bids_file
from rtbci_calibration.scanner.contents import Run
from rtbci_calibration.scanner.eeg.channels_table import bad_channels, without_bad
from rtbci_calibration.scanner.eeg.detection import shows_gradient
from rtbci_calibration.scanner.eeg.triggers import find_scans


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
    from rtbci_calibration.scanner.plain_cleaning import cleaned_plain_run  # slow to import

    return cleaned_plain_run(source, marks, is_raw, bool(has_triggers))
