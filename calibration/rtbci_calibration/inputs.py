"""Gathering what a user gives for calibration into one study."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.intake.settings import GivenSettings
from rtbci.progress import Progress, silent
from rtbci.recordings.read import Readable
from rtbci.recordings.recording import Recording
from rtbci.signal.channels import channel_key
from rtbci_calibration.people import chosen, is_bids, of_task, people_in, subject_of
from rtbci_calibration.scanner.contents import Run, Study, Subject
from rtbci_calibration.scanner.eeg.detection import refuse_gradient
from rtbci_calibration.scanner.plain_file import read_plain_run

if TYPE_CHECKING:
    from rtbci_calibration.scanner.bold.space import Space

Input: TypeAlias = "Readable | Recording | Study"


@dataclass(frozen=True)
class Reading:
    """`settings` explains the markers; the rest chooses from a BIDS folder."""

    settings: GivenSettings = None
    subjects: Sequence[str] | None = None
    task: str | None = None
    mask: Path | Space | None = None
    atlas: Path | None = None
    every_scan: bool = False


def gather(
    inputs: Sequence[Input], reading: Reading | None = None, progress: Progress = silent
) -> Study:
    """One study. Recordings given singly are one person's, unless `sub-` labels tell people apart.

    That person is the study's, if there is a study.
    """
    loaded = [_load(one, reading or Reading(), progress) for one in inputs]
    studies = [one for one in loaded if isinstance(one, Study)]
    runs = tuple(one for one in loaded if isinstance(one, Run))
    subjects = [subject for study in studies for subject in study.subjects]
    if not loaded:
        raise RtbciError("There is nothing to calibrate on. Give recordings or a BIDS folder.")
    if runs and len(subjects) > 1:
        raise RtbciError(
            f"The study has {len(subjects)} subjects, so it is not clear whose the other "
            "recordings are. Choose one with --subject."
        )
    labels = [subject_of(run.files[0]) if run.files else None for run in runs]
    if not subjects and len(names := [*dict.fromkeys(labels)]) > 1 and None not in names:
        owned = list(zip(labels, runs, strict=True))
        subjects = [
            Subject(str(name), tuple(run for label, run in owned if label == name))
            for name in chosen(map(str, names), reading.subjects if reading else None)
        ]
    elif runs:
        owner = subjects[0] if subjects else Subject("sub-01", (), is_named=False)
        subjects = [replace(owner, runs=owner.runs + runs)]
    if not subjects:
        raise RtbciError("There is nobody of that name. Check --subject.")
    participants = {name: row for study in studies for name, row in study.participants.items()}
    simulated = any(one.simulated for one in studies) or any(r.recording.simulated for r in runs)
    return Study(tuple(subjects), participants, simulated)


def shared_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """The channels that all recordings have, in the first one's order and spelling."""
    keys = [set(map(channel_key, recording.channels)) for recording in recordings]
    shared = set.intersection(*keys)
    if not shared:
        raise RtbciError(
            f"No channel is in all of {', '.join(recording.name for recording in recordings)}. "
            "Calibrate on recordings made with one cap."
        )
    names = {channel_key(name): name for one in recordings for name in one.channels}
    if partial := [name for key, name in names.items() if key not in shared]:
        warnings.warn(
            f"Left out {', '.join(partial)}, which some recordings lack.",
            RtbciWarning,
            stacklevel=2,
        )
    return tuple(name for name in recordings[0].channels if channel_key(name) in shared)


def _of_people(people: dict[str, list[Path]], reading: Reading, progress: Progress) -> Study:
    subjects, names = [], chosen(people, reading.subjects)
    for done, name in enumerate(names, 1):
        paths = of_task(people[name], reading.task)
        subjects.append(
            Subject(name, tuple(read_plain_run(one, reading.settings) for one in paths))
        )
        progress("Reading people", done, len(names))
    simulated = any(run.recording.simulated for subject in subjects for run in subject.runs)
    return Study(tuple(subjects), simulated=simulated)


def _load(one: Input, reading: Reading, progress: Progress) -> Run | Study:
    if isinstance(one, Recording):
        refuse_gradient(
            one, "Give the path of its file instead, which has the triggers to clean it."
        )
        return Run(one)
    if isinstance(one, Study):
        return one
    if not isinstance(one, str | os.PathLike):
        return read_plain_run(one, reading.settings)
    path = Path(one)
    if path.is_dir() and not is_bids(path) and (people := people_in(path)):
        return _of_people(people, reading, progress)
    if (path / "dataset_description.json").is_file() or any(path.glob("sub-*/")):
        from rtbci_calibration.scanner.study import read_study  # slow to import

        return read_study(
            path,
            subjects=reading.subjects,
            task=reading.task,
            mask=reading.mask,
            atlas=reading.atlas,
            settings=reading.settings,
            every_scan=reading.every_scan,
            progress=progress,
        )
    return read_plain_run(path, reading.settings)
