"""What the dialogue asks, whatever way it is then put to the person."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from rtbci.speller.screen import Screen


class State(StrEnum):
    """Where the dialogue stands. A decoder that is `LEARNING` cannot yet tell who attends."""

    TYPING = "typing"
    LEARNING = "learning"
    CONFIRMING = "confirming"
    ASLEEP = "asleep"
    PAUSED = "paused"
    LOST = "lost"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Question:
    """The options are the keys of the `screen`'s layout, each with its `prior`.

    A mistake's cost is in the other fields. The `costly` keys cannot be taken back, so they are
    chosen only when beyond doubt. No key is chosen below the posterior `least_confidence`. When the
    stimuli run out, the likeliest key is taken only if the question `may_guess`.
    `n_new_words` is what there is to read beside the keys. The prior that nobody will answer is at
    least `least_idle`. For a replay, the first question has the `opening`, and each has the `edits`
    that the speller has made since the last.
    """

    state: State
    screen: Screen
    prior: Mapping[str, float]
    costly: tuple[str, ...] = ()
    least_confidence: float = 0.0
    may_guess: bool = False
    n_new_words: int = 0
    least_idle: float = 0.0
    opening: str | None = None
    edits: tuple[str, ...] = ()
