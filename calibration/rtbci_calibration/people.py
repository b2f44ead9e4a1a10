"""Whose recordings are whose, where no BIDS layout says so."""

import re
from collections.abc import Iterable
from pathlib import Path

from rtbci.errors import RtbciError
from rtbci.recordings.read import recordings_in
from rtbci_calibration.scanner.bids.pairing import find_eeg

_SUBJECT = re.compile(r"(?<![A-Za-z0-9])sub-[A-Za-z0-9]+")


def subject_of(path: Path) -> str | None:
    """The `sub-` label in a recording's name, or else in that of its folder."""
    found = _SUBJECT.search(path.name) or _SUBJECT.fullmatch(path.absolute().parent.name)
    return found[0] if found else None


def is_bids(folder: Path) -> bool:
    """Whether this is the top of a BIDS study, and not just a folder of people."""
    return (folder / "dataset_description.json").is_file() or bool(find_eeg(folder))


def people_in(folder: Path) -> dict[str, list[Path]]:
    """Each person's recordings: by their `sub-` label, or else by the folder that holds them.

    It is empty unless that tells two people apart, or one by a label.
    """
    people: dict[str, list[Path]] = {}
    paths = recordings_in(folder) if folder.is_dir() else []
    for path in paths:
        top, *below = path.relative_to(folder).parts
        if name := subject_of(path) or (top if below else None):
            people.setdefault(name, []).append(path)
    return people if len(people) > 1 or any(map(_SUBJECT.fullmatch, people)) else {}


def of_task(paths: list[Path], task: str | None) -> list[Path]:
    """The recordings whose name has this `task-` label; all, if none is asked for."""
    own = [path for path in paths if task is None or f"task-{task}" in re.split(r"[_.]", path.name)]
    if not own:
        raise RtbciError(f"No recording in {paths[0].parent} is of task {task!r}. Check --task.")
    return own


def chosen(names: Iterable[str], asked: Iterable[str] | None) -> list[str]:
    """Those of the names that were asked for, with or without `sub-`; all if none was."""
    labels = {name.removeprefix("sub-") for name in asked or ()}
    return [name for name in names if not labels or name.removeprefix("sub-") in labels]
