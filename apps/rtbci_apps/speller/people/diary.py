"""A record of each run, from which a carer can tell a badly placed cap from a weaker response."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, ValidationError

from rtbci.arrays import Floats

NOISY, OFTEN = 1.8, 0.2
"""An electrode is poor at this many times its usual noise, or if faulty for this share of a run."""

_USUAL_RUNS, _FEWEST_TARGETS = 10, 60
_SMALLER, _OTHER_PATTERN = 0.75, 0.8


class Entry(BaseModel):
    """One run. Each electrode has its `noise_uv`, and the share of the time that it was `faulty`.

    `response_uv` (channels, times) is the mean after attended flashes less that after the others,
    and `error_uv` is its standard error.
    """

    format: Literal[1] = 1
    started: str
    typing_s: float
    n_keys: int
    n_taken_back: int
    n_characters: int
    channels: tuple[str, ...]
    noise_uv: list[float]
    faulty: list[float]
    n_targets: int
    response_uv: list[list[float]]
    error_uv: float

    @property
    def size_uv(self) -> float | None:
        """The response's root mean square, less what noise adds; None from too few flashes."""
        if self.n_targets < _FEWEST_TARGETS:
            return None
        return float(np.sqrt(max(np.mean(np.square(self.response_uv)) - self.error_uv**2, 0)))


class Day(BaseModel):
    """`mistakes` is the share of keys that took another back."""

    date: str
    characters_per_minute: float | None
    mistakes: float | None
    size_uv: float | None


class Diary:
    """A line of JSON a run. A damaged line costs only itself."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def add(self, entry: Entry) -> None:
        """Append a run."""
        with self.path.open("a", encoding="utf-8") as file:
            file.write(f"\n{entry.model_dump_json()}")

    def entries(self) -> list[Entry]:
        """All runs, the oldest first."""
        found = []
        for line in self.path.read_bytes().splitlines() if self.path.is_file() else ():
            with suppress(ValidationError):
                found.append(Entry.model_validate_json(line))
        return found


def by_day(entries: Sequence[Entry]) -> list[Day]:
    """Each day's figures."""
    days = []
    for date, group in groupby(entries, lambda entry: entry.started[:10]):
        runs = list(group)
        n_keys, typing_s = sum(run.n_keys for run in runs), sum(run.typing_s for run in runs)
        n_characters = max(sum(run.n_characters for run in runs), 0)
        sizes = [size for run in runs if (size := run.size_uv) is not None]
        day = Day(
            date=date,
            characters_per_minute=60 * n_characters / typing_s if n_keys and typing_s else None,
            mistakes=sum(run.n_taken_back for run in runs) / n_keys if n_keys else None,
            size_uv=float(np.mean(sizes)) if sizes else None,
        )
        days.append(day)
    return days


def noise_ratios(entries: Sequence[Entry]) -> Floats:
    """Each electrode's noise in the last run, over its usual."""
    last = entries[-1]
    usual = np.median([run.noise_uv for run in _before(entries) or [last]], axis=0)
    return np.array(last.noise_uv) / np.maximum(usual, 1e-6)


def poor_electrodes(entries: Sequence[Entry]) -> list[str]:
    """Those of the last run that were noisy, or often faulty."""
    last = entries[-1]
    each = zip(last.channels, noise_ratios(entries), last.faulty, strict=True)
    return [name for name, ratio, faulty in each if ratio > NOISY or faulty > OFTEN]


def verdict(entries: Sequence[Entry]) -> str:
    """What the last run says, against those before it."""
    if not entries:
        return "There is no record yet. It begins with the first typing."
    if poor := poor_electrodes(entries):
        return (
            f"It is the cap: the contact was poor at {', '.join(poor)}. Check hair, gel and cables."
        )
    last, before = entries[-1], [run for run in _before(entries) if run.size_uv]
    if last.size_uv is None or len(before) < 2:
        return "The electrodes were good. There is too little typing yet to compare the response."
    usual = np.mean([run.response_uv for run in before], axis=0)
    error_uv2 = np.mean([run.error_uv**2 for run in before]) / len(before)
    usual_uv = np.sqrt(max(np.mean(usual**2) - error_uv2, 1e-12))
    if last.size_uv < _SMALLER * usual_uv:
        return (
            f"The electrodes were good, and the response had {last.size_uv / usual_uv:.0%} of its "
            "usual size. The person may be tired, unwell, on a new medicine, or seeing less well."
        )
    if np.mean(usual * last.response_uv) < _OTHER_PATTERN * usual_uv * last.size_uv:
        return (
            "It looks like the cap: the response was as large as usual, but at other electrodes. "
            "Check that the cap sits in its place, and that each cable is in its own socket."
        )
    return "The electrodes were good, and the response was as usual."


def _before(entries: Sequence[Entry]) -> list[Entry]:
    return [run for run in entries[:-1] if run.channels == entries[-1].channels][-_USUAL_RUNS:]
