"""One run: its EEG cleaned, with flashes and BOLD on the same clock."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.intake.settings import RecordingSettings
from rtbci.paradigm.events import Flash
from rtbci.recordings.checks import check_flashes
from rtbci.recordings.events import table_events, unread_codes
from rtbci.recordings.formats.mne_files import read_raw
from rtbci.recordings.full_recording import marks_by_text
from rtbci.recordings.simulated import is_simulated
from rtbci_calibration.scanner.bids.entities import BidsFile, number
from rtbci_calibration.scanner.bids.pairing import RunFiles
from rtbci_calibration.scanner.bold.scan import Scan
from rtbci_calibration.scanner.circumstances import Task, read_motion, read_task
from rtbci_calibration.scanner.contents import Run
from rtbci_calibration.scanner.eeg.alignment import align, offset_between
from rtbci_calibration.scanner.eeg.artefacts import Cleaned, clean
from rtbci_calibration.scanner.eeg.channels_table import apply_channels_table
from rtbci_calibration.scanner.eeg.markers import marked_flashes, read_markers, tabled_flashes
from rtbci_calibration.scanner.eeg.triggers import Timing, find_scans


@dataclass(frozen=True)
class _Eeg:
    """An open file that begins `start_s` after the raw recording, to which the events refer."""

    raw: mne.io.BaseRaw
    path: Path
    marks: dict[str, Floats]
    scans: list[Floats]
    start_s: float | None = 0.0


def listed_flashes(
    files: RunFiles, settings: RecordingSettings
) -> tuple[tuple[Flash, ...], tuple[Flash, ...]]:
    """The flashes as timed from the start of the EEG, and as timed from the first volume.

    One table that both inherit cannot be on both clocks. It serves several recordings, each
    started by hand, so it is on the scanner's. Settings may name codes in the EEG file instead.
    """
    path, of_eeg = files.eeg.path, files.eeg.table("events")
    of_bold = files.bold and files.bold.raw.table("events")
    by_eeg = tabled_flashes(of_eeg, settings, path) if of_eeg and of_eeg != of_bold else ()
    if not by_eeg and settings.names_codes:
        by_eeg = marked_flashes(read_markers(_opened(path, files), settings), settings, path)
    return by_eeg, tabled_flashes(of_bold, settings, path) if of_bold else ()


def read_run(files: RunFiles, scan: Scan | None, settings: RecordingSettings) -> Run:
    """Read and clean a run's EEG, and align it with `scan` if there is one."""
    by_eeg, by_scanner = listed_flashes(files, settings)
    eeg = _open_eeg(files, scan.timing if scan else None, settings)
    by_eeg = () if eeg.start_s is None else _shifted(by_eeg, -eeg.start_s)
    if scan is None:
        volumes_s, first_s = max(eeg.scans, key=len, default=None), 0.0
    else:
        by_events_s = offset_between(by_eeg, by_scanner)
        volumes_s, first_s = align(eeg.scans, scan.timing, by_events_s, eeg.path.name)
    inherited = files.eeg.table("events") == (files.bold and files.bold.raw.table("events"))
    if by_scanner and inherited and not by_eeg:
        _warn(
            "EEG and BOLD inherit one events table, so its onsets were counted from the first "
            "volume. If they count from the start of the EEG, move the table into eeg/."
        )
    cleaned = clean(eeg.raw, volumes_s, eeg.marks, eeg.path.name, settings)
    run = cleaned_run(
        cleaned, by_eeg or _shifted(by_scanner, first_s), is_simulated(files.eeg.path)
    )
    if run.recording.flashes:
        check_flashes(eeg.path, run.recording.flashes, run.recording)
    if not {flash.is_target for flash in run.recording.flashes} >= {True, False}:
        run = replace(
            run, recording=replace(run.recording, unread=_unread(files, eeg, run, settings))
        )
    companions = (files.bold.data.path, files.bold.mask, files.bold.confounds) if files.bold else ()
    run = replace(run, files=(eeg.path, *filter(None, (files.eeg.table("events"), *companions))))
    if scan is None or files.bold is None:
        return run
    task: Task = {}
    if of_bold := files.bold.raw.table("events"):
        task = read_task(of_bold, first_s - cleaned.start_s, scan.bold)
    elif (of_eeg := files.eeg.table("events")) and eeg.start_s is not None:
        task = read_task(of_eeg, -eeg.start_s - cleaned.start_s, scan.bold)
    return replace(
        run,
        bold=scan.bold,
        first_volume_s=first_s + scan.bold.start_s - cleaned.start_s,
        task=task,
        motion_mm=read_motion(files.bold.motion, scan.bold) if files.bold.motion else None,
    )


def cleaned_run(cleaned: Cleaned, flashes: Sequence[Flash], simulated: bool) -> Run:
    """A run without BOLD. The `flashes` are timed from the start of the file."""
    events = _shifted(flashes, -cleaned.start_s)
    eeg_uv = cleaned.recording.eeg_uv.astype(np.float32)  # a study's runs are all held at once
    recording = replace(cleaned.recording, eeg_uv=eeg_uv, events=events, simulated=simulated)
    return Run(recording, cleaned=cleaned.removed, excerpt=cleaned.excerpt)


def _unread(files: RunFiles, eeg: _Eeg, run: Run, settings: RecordingSettings) -> str:
    """The codes that may hold the labels: those of the run's tables, or else the file's own."""
    tables = files.eeg.table("events"), files.bold and files.bold.raw.table("events")
    with warnings.catch_warnings(action="ignore", category=RtbciWarning):  # they were read before
        listed = [table_events(one, RecordingSettings(), settings)[1] for one in tables if one]
    for markers in (*listed, read_markers(eeg.raw, settings)):
        if said := unread_codes(files.eeg.path, run.recording.events, markers):
            return said
    return ""


def _opened(path: Path, files: RunFiles) -> mne.io.BaseRaw:
    raw = read_raw(path)
    apply_channels_table(raw, files.eeg.table("channels"))
    return raw


def _open_eeg(files: RunFiles, timing: Timing | None, settings: RecordingSettings) -> _Eeg:
    """The raw EEG; or its corrected copy, where only that has volume triggers."""

    def with_scans(raw: mne.io.BaseRaw, path: Path, events: Path | None) -> _Eeg:
        marks = marks_by_text(read_markers(raw, settings), events)
        return _Eeg(raw, path, marks, find_scans(marks, timing, raw.info["sfreq"], path.name))

    raw = _opened(files.eeg.path, files)
    _check_rate(raw, files.eeg)
    eeg = with_scans(raw, files.eeg.path, files.eeg.table("events"))
    if eeg.scans or files.corrected_eeg is None:
        return eeg
    path = files.corrected_eeg.path
    copy = with_scans(_opened(path, files), path, None)
    if not copy.scans:
        return eeg
    _warn(f"{eeg.path.name} has no volume triggers, so the copy in {path.parent} was read instead.")
    began, copy_began = raw.info["meas_date"], copy.raw.info["meas_date"]
    if began and copy_began:
        return replace(copy, start_s=(copy_began - began).total_seconds())
    is_whole = math.isclose(raw.duration, copy.raw.duration, abs_tol=0.02)
    return replace(copy, start_s=0.0 if is_whole else None)


def _check_rate(raw: mne.io.BaseRaw, file: BidsFile) -> None:
    stated_hz = number(file.metadata(), "SamplingFrequency", file)
    if stated_hz is not None and not math.isclose(stated_hz, raw.info["sfreq"], rel_tol=1e-3):
        raise RtbciError(
            f"The header of {file.path.name} says {raw.info['sfreq']:g} Hz, but its sidecar says "
            f"{stated_hz:g} Hz. Correct the one that is wrong."
        )


def _shifted(flashes: Sequence[Flash], by_s: float) -> tuple[Flash, ...]:
    return tuple(replace(flash, onset_s=flash.onset_s + by_s) for flash in flashes)


def _warn(message: str) -> None:
    warnings.warn(message, RtbciWarning, stacklevel=3)
