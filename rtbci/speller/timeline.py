"""A run's steps, one after another: waits, pauses, and the selection that is under way."""

import math
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace

from rtbci.paradigm import keys
from rtbci.paradigm.events import Event, SelectionEnd, SelectionStart
from rtbci.paradigm.preset import Preset
from rtbci.speller.dialogue.interruptions import Interruptions
from rtbci.speller.screen import Screen, Step

POLL_S = 0.05
PIECE_S = 0.2
"""Long waits come in pieces, so that a pause or a stop is obeyed soon."""

_LEAD_OUT_S = 1.2  # the last flash's response must be recorded before the run ends
_DECISION_TIMEOUT_S = 5.0


class Timeline:
    """`active_s` counts the time that has been shown, without pauses.

    `selection` is the latest one's number, and `posterior` what the decoder has made of it so far.
    """

    def __init__(self, preset: Preset, interruptions: Interruptions) -> None:
        self._preset = preset
        self.interruptions = interruptions
        self.active_s, self.selection = 0.0, 0
        self.posterior: Mapping[str, float] = {}
        self.shown_s = math.nan
        """When the last step appeared, on the clock of the presses."""
        self._actions: tuple[tuple[str, str], ...] = ()
        self._answered = 0
        self._unsent: tuple[Event, ...] = ()

    @property
    def is_answered(self) -> bool:
        """Whether the decoder has decided the latest selection."""
        return self._answered >= self.selection

    def note_answer(self, selection: int) -> None:
        """The decoder has decided this selection."""
        self._answered = max(self._answered, selection)

    def begin(self, start: SelectionStart) -> None:
        """Number a new selection, and announce it with the next step."""
        self.selection, self.posterior = self.selection + 1, {}
        self._unsent += (replace(start, selection=self.selection),)

    def send(self, event: Event) -> None:
        """Send an event with the next step."""
        self._unsent += (event,)

    def act(self, key: str, text: str) -> None:
        """Give an action with the next step."""
        self._actions += ((key, text),)

    def end(self, screen: Screen, *, may_guess: bool) -> Iterator[Step]:
        """End the selection: at once if the decoder is waiting for that."""
        is_interrupted = bool(self.interruptions)
        self._unsent += (SelectionEnd(math.nan, self.selection, is_interrupted or not may_guess),)
        if is_interrupted or not self.is_answered:
            yield self.step(screen, POLL_S)

    def await_answer(self, screen: Screen) -> Iterator[Step]:
        """Wait for the last stimuli's evidence, but not for ever."""
        for _ in range(round(_DECISION_TIMEOUT_S / POLL_S)):
            if self.is_answered or self.interruptions:
                return
            yield from self.wait(screen, POLL_S)

    def step(self, screen: Screen, duration_s: float, *events: Event) -> Step:
        """One step, with the events that are still to be sent."""
        self.active_s += duration_s
        if not self.interruptions:
            self.interruptions.went_on(duration_s)
        actions, self._actions = self._actions, ()
        return Step(screen, duration_s, self._take_unsent() + events, actions)

    def wait(self, screen: Screen, duration_s: float) -> Generator[Step, None, bool]:
        """Returns whether the wait ran its course."""
        n_pieces = max(0, math.ceil(duration_s / PIECE_S))
        for _ in range(n_pieces):
            if self.interruptions and not self._unsent:
                break
            yield self.step(screen, duration_s / n_pieces)
        return not self.interruptions

    def sit_out(self, screen: Screen) -> Iterator[Step]:
        """Say why the run waits, for as long as it does."""
        still = replace(screen, cue=None, chosen=None, is_notice=True, asleep=False)
        while (notice := self.interruptions.notice) is not None:
            alarm = self.interruptions.alarm
            self.interruptions.waited(PIECE_S)
            reason = None if alarm else self.interruptions.alarm
            actions = ((keys.LOST, reason),) if reason else ()
            shown = replace(still, message=self._preset.translated(notice))
            yield Step(shown, PIECE_S, self._take_unsent(), actions)

    def lead_out(self, screen: Screen) -> Iterator[Step]:
        """A run's last steps."""
        yield from self.wait(screen, _LEAD_OUT_S)

    def _take_unsent(self) -> tuple[Event, ...]:
        events, self._unsent = self._unsent, ()
        return events
