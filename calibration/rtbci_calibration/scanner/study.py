"""Reading a BIDS study, with or without fMRI, as it was published."""

import warnings
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from pathlib import Path

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.files.tables import read_table
from rtbci.intake.settings import FOLDER_SETTINGS, GivenSettings, RecordingSettings, find_settings
from rtbci.progress import Progress, silent
from rtbci.recordings.events import table_events, unread_codes
from rtbci_calibration.scanner.bids.derivatives import derived_files
from rtbci_calibration.scanner.bids.entities import EEG_ENDINGS, BidsFile
from rtbci_calibration.scanner.bids.pairing import RunFiles, find_eeg, pair_runs
from rtbci_calibration.scanner.bold.scan import read_scan
from rtbci_calibration.scanner.bold.series import Space
from rtbci_calibration.scanner.contents import Run, Study, Subject
from rtbci_calibration.scanner.run import listed_flashes, read_run
from rtbci_calibration.warning_sources import about

__all__ = ["Run", "Study", "Subject", "read_study"]


def read_study(
    root: Path,
    *,
    subjects: Collection[str] | None = None,
    task: str | None = None,
    mask: Path | Space | None = None,
    atlas: Path | None = None,
    settings: GivenSettings = None,
    every_scan: bool = False,
    progress: Progress = silent,
) -> Study:
    """Read the runs of `task`, or else every run that has labelled flashes.

    `subjects` are labels, with or without `sub-`. All runs of a subject have the same BOLD
    series: the parcels of `atlas`, the voxels of `mask`, or the brain in the first run.
    `settings` says which marker codes mean what. `every_scan` also reads all other runs with BOLD.
    """
    root = Path(root)
    recordings = _of_task(_of_subjects(_recordings(root), subjects), task)
    derived = derived_files(root)
    with warnings.catch_warnings(action="ignore", category=RtbciWarning):  # most are passed over
        found = _paired_by_task(recordings, derived)
        labelled = [run.eeg for run in found if _has_labels(run, settings)]
    scanned = [run for run in found if run.bold and every_scan]
    if not labelled and not scanned:
        _check_one_task(recordings, settings)
    wanted = labelled or [run.eeg for run in scanned] or recordings
    chosen = pair_runs([file for file in recordings if file in wanted], derived)
    people, done = [], 0
    progress("Reading runs", done, len(chosen))
    for label, files in groupby(chosen, key=lambda run: run.eeg.entities["sub"]):
        runs = []
        with about(f"sub-{label}"):
            for run in _read_runs(list(files), mask, atlas, settings):
                runs.append(run)
                progress("Reading runs", done := done + 1, len(chosen))
            others = [r for r in scanned if r.eeg not in wanted and r.eeg.entities["sub"] == label]
            own = next((run.bold.space for run in runs if run.bold), None)
            more = _readable_runs(others, own or mask, None if own else atlas, settings, progress)
        people.append(Subject(f"sub-{label}", tuple(runs), other_runs=more))
    simulated = any(run.recording.simulated for person in people for run in person.runs)
    return Study(tuple(people), _participants(root), simulated)


def read_one_run(eeg: BidsFile, settings: GivenSettings = None) -> Run:
    """One recording, with the tables and the BOLD that its study has for it."""
    return next(_read_runs(pair_runs([eeg], derived_files(eeg.root)), None, None, settings))


def _recordings(root: Path) -> list[BidsFile]:
    if not root.is_dir():
        raise RtbciError(f"{root} is not a folder. Give the top folder of a BIDS study.")
    if not (recordings := find_eeg(root)):
        raise RtbciError(
            f"{root} holds no sub-*/[ses-*/]eeg/sub-*_eeg file ({', '.join(EEG_ENDINGS)}). "
            "Give the top folder of a BIDS study, or the EEG files themselves."
        )
    return recordings


def _of_subjects(recordings: list[BidsFile], names: Collection[str] | None) -> list[BidsFile]:
    if not names:
        return recordings
    labels = {name.removeprefix("sub-") for name in names}
    known = {file.entities["sub"] for file in recordings}
    if labels - known:
        raise RtbciError(
            f"{recordings[0].root} has no EEG of subject {', '.join(sorted(labels - known))}. "
            f"Choose from {', '.join(sorted(known))}."
        )
    return [file for file in recordings if file.entities["sub"] in labels]


def _tasks(recordings: list[BidsFile]) -> list[str]:
    return sorted({file.entities.get("task", "") for file in recordings})


def _of_task(recordings: list[BidsFile], task: str | None) -> list[BidsFile]:
    own = [file for file in recordings if task in (None, file.entities.get("task"))]
    if not own:
        tasks = ", ".join(_tasks(recordings))
        raise RtbciError(f"There is no EEG of task {task!r}. Choose a task from {tasks}.")
    return own


def _paired_by_task(recordings: list[BidsFile], derived: list[BidsFile]) -> list[RunFiles]:
    return [
        run
        for name in _tasks(recordings)
        for run in pair_runs([f for f in recordings if f.entities.get("task", "") == name], derived)
    ]


def _check_one_task(recordings: list[BidsFile], settings: GivenSettings) -> None:
    if len(tasks := _tasks(recordings)) > 1:
        of_tasks = {file.entities.get("task"): file for file in reversed(recordings)}.values()
        hints = [
            unread_codes(
                file.path,
                (),
                table_events(table, RecordingSettings(), _settings_of(file, settings))[1],
            )
            for file in of_tasks
            if (table := file.table("events"))
        ]
        hint = max(hints, key=lambda said: (said.count(" = "), len(said)), default="")
        raise RtbciError(
            f"No events table in {recordings[0].root} has target or nontarget rows, which "
            "calibration needs; --settings can say which codes mean them. Other work needs a "
            f"task: choose from {', '.join(tasks)}. {hint}"
        )


def _has_labels(files: RunFiles, settings: GivenSettings) -> bool:
    tables = listed_flashes(files, _settings_of(files.eeg, settings))
    return any(flash.is_target is not None for table in tables for flash in table)


def _settings_of(eeg: BidsFile, given: GivenSettings) -> RecordingSettings:
    """As for a plain file; but like a sidecar, a folder's settings are inherited."""
    folders = [folder for folder in eeg.path.parents if folder.is_relative_to(eeg.root)]
    places = [eeg.path.with_name(f"{eeg.path.stem}.{FOLDER_SETTINGS}")]
    places += [folder / FOLDER_SETTINGS for folder in folders]
    return find_settings(eeg.path, given or next(filter(Path.is_file, places), None))


def _read_runs(
    runs: Sequence[RunFiles], mask: Path | Space | None, atlas: Path | None, settings: GivenSettings
) -> Iterator[Run]:
    for files in runs:
        scan = read_scan(files.bold, mask, atlas) if files.bold else None
        if scan:
            mask, atlas = scan.bold.space, None
        yield read_run(files, scan, _settings_of(files.eeg, settings))


def _readable_runs(
    runs: Sequence[RunFiles],
    mask: Path | Space | None,
    atlas: Path | None,
    settings: GivenSettings,
    progress: Progress,
) -> tuple[Run, ...]:
    """Runs that the decoder does not need cannot stop its calibration."""
    found: list[Run] = []
    for done, files in enumerate(runs, 1):
        try:
            found += _read_runs([files], mask, atlas, settings)
        except RtbciError as error:
            message = f"The ongoing map goes without {files.eeg.path.name}. {error}"
            warnings.warn(message, RtbciWarning, stacklevel=2)
        if found and found[0].bold:
            mask, atlas = found[0].bold.space, None
        progress("Reading runs without flashes", done, len(runs))
    return tuple(found)


def _participants(root: Path) -> dict[str, dict[str, str]]:
    path = root / "participants.tsv"
    if not path.exists():
        return {}
    rows = read_table(path, ["participant_id"], optional=["age", "sex"]).to_dict("records")
    return {f"sub-{row.pop('participant_id').removeprefix('sub-')}": row for row in rows}
