"""What happens on the screen. Times are seconds on the clock of the EEG's stamps."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

SHOWN_CHARACTERS = 200
"""How much of the end of the text a selection announces."""


@dataclass(frozen=True)
class Flash:
    """A set of symbols lit at once.

    `symbols` is empty in label-only recordings. `is_target` and `target` are labels, None when
    unknown; only calibration and evaluation read them. `repetition` counts from 1, and is needed
    only where the lit sets change from one repetition to the next, as on a checkerboard.
    """

    onset_s: float
    selection: int = 1
    symbols: tuple[str, ...] = ()
    is_target: bool | None = None
    target: str | None = None
    duration_s: float | None = None
    repetition: int | None = None


@dataclass(frozen=True)
class SelectionStart:
    """Announces a selection with all that decides it, so that a replay decides alike.

    `prior` gives each symbol on the screen its probability, and `confidence` is the posterior at
    which to stop. Without this event, the symbols are learnt from the flashes. `rows` says which
    symbols stand side by side. The `costly` ones are chosen only when beyond doubt. `text` is
    the end of what has been typed, and `edits` are keys that the speller itself has pressed since
    the last selection; no decision depends on those two.

    A `guarded` selection has the safeguards for somebody who depends on the speller. The others
    are decided as they always were, so that a stored run keeps its text. The prior that nobody
    attends is at least `idle`. Nothing is learnt from one that is not `teaching`. Keys that come
    `in_one_place` have no neighbours, and are all under the eyes alike.
    """

    onset_s: float
    selection: int
    prior: Mapping[str, float]
    confidence: float | None = None
    rows: tuple[tuple[str, ...], ...] = ()
    costly: tuple[str, ...] = ()
    text: str = ""
    edits: tuple[str, ...] = ()
    guarded: bool = False
    idle: float = 0.0
    teaching: bool = True
    in_one_place: bool = False


@dataclass(frozen=True)
class SelectionEnd:
    """No more flashes will come for a selection. A cancelled one forces no choice."""

    onset_s: float
    selection: int
    cancelled: bool = False


@dataclass(frozen=True)
class Press:
    """The person's switch. `keys` are what the speller made of it, which a replay presses too."""

    onset_s: float
    selection: int = 1
    keys: tuple[str, ...] = ()


Event: TypeAlias = Flash | SelectionStart | SelectionEnd | Press
