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
    STOPPED = "stopped"


@dataclass(frozen=True)
class Question:
    """The options are the keys of the `screen`'s layout, each with its `prior`.

    A mistake's cost is in the other fields. The `costly` keys cannot be taken back, so they are
    chosen only when beyond doubt. No key is chosen below the posterior `least_confidence`. When the
    stimuli run out, the likeliest key is taken only if the question `may_guess`.
    `n_new_words` is what there is to read beside the keys.
    """

    state: State
    screen: Screen
    prior: Mapping[str, float]
    costly: tuple[str, ...] = ()
    least_confidence: float = 0.0
    may_guess: bool = False
    n_new_words: int = 0
