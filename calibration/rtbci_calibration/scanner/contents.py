"""What a study holds once it is read. This imports no reader, as those are slow to import."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from rtbci.arrays import Floats
from rtbci.recordings.recording import Recording

if TYPE_CHECKING:
    from rtbci_calibration.scanner.bold.series import Bold
    from rtbci_calibration.scanner.circumstances import Task
    from rtbci_calibration.scanner.eeg.artefacts import Excerpt


@dataclass(frozen=True, eq=False)
class Run:
    """`first_volume_s` is the time of the first row of `bold` on the clock of `recording`.

    `cleaned` names the artefacts that were taken out of the EEG: "gradient" and "pulse".
    `excerpt` shows that. `files` are those that it was read from. `task` has the events other
    than flashes, and `motion_mm` the head's displacement in each row of `bold`, if they are known.
    """

    recording: Recording
    bold: Bold | None = None
    first_volume_s: float = 0.0
    cleaned: tuple[str, ...] = ()
    excerpt: Excerpt | None = None
    files: tuple[Path, ...] = ()
    task: Task = field(default_factory=dict)
    motion_mm: Floats | None = None


@dataclass(frozen=True, eq=False)
class Subject:
    """A person, named as in BIDS (`sub-01`), and the runs of all their sessions in order."""

    name: str
    runs: tuple[Run, ...]
    is_named: bool = True
    """False for the owner of loose recordings, whose name is made up."""
    other_runs: tuple[Run, ...] = ()
    """Scans without labelled flashes, beside `runs` with them. Only the ongoing map reads them."""


@dataclass(frozen=True, eq=False)
class Study:
    """`participants` gives each subject's row of participants.tsv, as text by column."""

    subjects: tuple[Subject, ...]
    participants: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    simulated: bool = False
