"""What a speller asks its display to show, and for how long."""

from dataclasses import dataclass, replace

from rtbci.paradigm.events import Event, Press
from rtbci.paradigm.layout import Layout


@dataclass(frozen=True)
class Screen:
    """One picture. `cue` is the symbol to attend to, and `chosen` the one just selected."""

    layout: Layout
    lit: tuple[str, ...] = ()
    cue: str | None = None
    chosen: str | None = None
    text: str = ""
    goal: str = ""
    message: str = ""
    resting: bool = True
    """False from a selection's first flash to its last, when only the flashes may change."""
    asleep: bool = False
    is_notice: bool = False
    """Whether the message is to be shown large, over the grid."""
    tail: str = ""
    """The end of the `text`, which lies after the cursor."""
    scroll: int = 0
    """By how many pages the text is scrolled back."""


@dataclass(frozen=True)
class Step:
    """A screen, the events that happen as it appears, and a `View`'s actions."""

    screen: Screen
    duration_s: float
    events: tuple[Event, ...] = ()
    actions: tuple[tuple[str, str], ...] = ()

    def stamped(self, onset_s: float) -> list[Event]:
        """The events, given the time at which the screen appeared. A press has its own."""
        return [e if isinstance(e, Press) else replace(e, onset_s=onset_s) for e in self.events]
