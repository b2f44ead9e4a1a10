"""Writing a recording as a run of a BIDS data set."""

import itertools
import json
import re
import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pybv

from rtbci.errors import RtbciError
from rtbci.files.atomic import atomic_path, scratch_folder, write_text
from rtbci.files.tables import read_table, write_table
from rtbci.intake.markers.marker import Marker
from rtbci.recordings.even_grid import on_regular_grid
from rtbci.recordings.events_table import write_events
from rtbci.recordings.formats.annotated import GAP
from rtbci.recordings.full_recording import FullRecording
from rtbci.recordings.recording import Recording
from rtbci.recordings.simulated import SIDECAR_KEY, SIMULATOR

_WRITTEN_ANYWAY = re.compile(rf"^(Comment/)?\s*{{|^New Segment|{GAP}$|^((non)?target|flash)$")
_EVENT_COLUMNS = {
    "selection": {"Description": "Number of the selection that the flash belongs to"},
    "symbols": {"Description": "The lit symbols, separated by spaces"},
    "target": {"Description": "The cued symbol"},
    "repetition": {"Description": "Number of the repetition within the selection"},
}


def export_run(root: Path, source: FullRecording, subject: str, task: str) -> Path:
    """Add the subject's next run, with its ECG and its markers, such as a scanner's triggers."""
    recording = source.recording
    if source.ecg_uv is not None:
        signals_uv = np.vstack([recording.eeg_uv, source.ecg_uv])
        recording = replace(recording, eeg_uv=signals_uv, channels=(*recording.channels, "ECG"))
    marks = [
        (onset_s, text)
        for text, onsets_s in source.marks().items()
        if not _WRITTEN_ANYWAY.search(text)
        for onset_s in onsets_s.tolist()
    ]
    return write_eeg_run(root, recording, subject, task, next_run(root, subject, task), marks)


def write_eeg_run(
    root: Path,
    recording: Recording,
    subject: str,
    task: str,
    run: int,
    marks: Iterable[tuple[float, str]] = (),
) -> Path:
    """Write BrainVision files, events and sidecars, and return the header's path.

    `marks` are (onset_s, text), such as volume triggers. They go to the marker file, where
    `Response/R128` and `Stimulus/S  1` become markers of those types and the rest comments.
    """
    stem = _stem(root, subject, task, run)
    if len(set(recording.channels)) < len(recording.channels):
        raise RtbciError(f"Channels of {recording.name} share a name. Set channel_names.")
    header = Path(f"{stem}_eeg.vhdr")
    if header.exists():
        raise RtbciError(f"{header} exists already. Choose another run number or folder.")
    regular, gaps = on_regular_grid(recording)
    rate_hz = recording.rate_hz
    skipped = [Marker(first / rate_hz, GAP, length / rate_hz) for first, length in gaps]
    write_events(Path(f"{stem}_events.tsv"), regular.flashes, skipped)
    _write_sidecars(stem, regular, task)
    _describe_data_set(root, subject, recording.simulated)
    markers = [_marker(sample, text) for sample, text in _placed(marks, recording, gaps)]
    markers += [_marker(first, GAP) | {"duration": length} for first, length in gaps]
    _write_brainvision(header, regular, markers)
    return header


def next_run(root: Path, subject: str, task: str) -> int:
    """The lowest run number that this subject's task does not have yet."""
    stems = ((run, _stem(root, subject, task, run)) for run in itertools.count(1))
    return next(run for run, stem in stems if not any(stem.parent.glob(f"{stem.name}_e*")))


def _stem(root: Path, subject: str, task: str, run: int) -> Path:
    for label in (subject, task):
        if not re.fullmatch(r"[A-Za-z0-9]+", label):
            raise RtbciError(f"{label!r} is not a BIDS label. Use only letters and digits.")
    return root / f"sub-{subject}" / "eeg" / f"sub-{subject}_task-{task}_run-{run}"


def _placed(
    marks: Iterable[tuple[float, str]], recording: Recording, gaps: list[tuple[int, int]]
) -> list[tuple[int, str]]:
    """Each mark within the EEG at its nearest sample, which the filled `gaps` move along."""
    times_s, half_s = np.maximum.accumulate(recording.times_s), 0.5 / recording.rate_hz
    recorded = np.ones(len(times_s) + sum(length for _, length in gaps), bool)
    for first, length in gaps:
        recorded[first : first + length] = False
    places = np.flatnonzero(recorded)
    return [
        (int(places[np.searchsorted(times_s, onset_s - half_s)]), text)
        for onset_s, text in sorted(marks)
        if times_s[0] - half_s <= onset_s <= times_s[-1]
    ]


def _write_brainvision(
    header: Path, recording: Recording, markers: list[dict[str, object]]
) -> None:
    """The header comes last, so that a run that has one is whole."""
    # pybv takes NaN, but refuses the whole run for one value that overflows a float32.
    eeg_uv = np.asarray(recording.eeg_uv, dtype=float)
    with scratch_folder(header.parent) as folder:
        pybv.write_brainvision(
            data=np.where(np.abs(eeg_uv) < 1e30, eeg_uv, np.nan) * 1e-6,
            sfreq=float(recording.rate_hz),
            ch_names=list(recording.channels),
            fname_base=header.stem,
            folder_out=folder,
            events=markers or None,
            resolution=1.0,
        )
        for suffix in (".eeg", ".vmrk", ".vhdr"):
            with atomic_path(header.with_suffix(suffix)) as scratch:
                shutil.move(Path(folder, header.stem + suffix), scratch)


def _marker(sample: int, text: str) -> dict[str, object]:
    if coded := re.fullmatch(r"(?:Stimulus/|Response/)?([SR]) *(\d{1,3})", text):
        kind = "Stimulus" if coded[1] == "S" else "Response"
        return {"onset": sample, "type": kind, "description": int(coded[2])}
    line = " ".join(text.removeprefix("Comment/").split())
    return {"onset": sample, "type": "Comment", "description": line.replace(",", r"\1")}


def _write_sidecars(stem: Path, recording: Recording, task: str) -> None:
    kinds = ["ECG" if name.upper() in ("ECG", "EKG") else "EEG" for name in recording.channels]
    description = {
        "TaskName": task,
        "SamplingFrequency": float(recording.rate_hz),
        "EEGChannelCount": kinds.count("EEG"),
        "RecordingDuration": recording.eeg_uv.shape[1] / recording.rate_hz,
        "RecordingType": "continuous",
        "EEGReference": "n/a",
        "PowerLineFrequency": "n/a",
        "SoftwareFilters": "n/a",
        "ECGChannelCount": kinds.count("ECG"),
        SIDECAR_KEY: recording.simulated,
    }
    write_text(Path(f"{stem}_eeg.json"), json.dumps(description, indent=2))
    write_text(Path(f"{stem}_events.json"), json.dumps(_EVENT_COLUMNS, indent=2))
    channels = pd.DataFrame({"name": recording.channels, "type": kinds, "units": "µV"})
    write_table(Path(f"{stem}_channels.tsv"), channels)


def _describe_data_set(root: Path, subject: str, simulated: bool) -> None:
    """Add to the top folder only what it lacks."""
    description = root / "dataset_description.json"
    if not description.exists():
        content = {"Name": root.resolve().name, "BIDSVersion": "1.9.0", "DatasetType": "raw"}
        makers = {"GeneratedBy": [{"Name": SIMULATOR}]} if simulated else {}
        write_text(description, json.dumps({**content, **makers}, indent=2))
    path = root / "participants.tsv"
    known = read_table(path, ["participant_id"]) if path.exists() else pd.DataFrame()
    if f"sub-{subject}" not in list(known.get("participant_id", ())):
        write_table(path, pd.concat([known, pd.DataFrame({"participant_id": [f"sub-{subject}"]})]))
