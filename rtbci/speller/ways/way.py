"""What every way of choosing does."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace

import numpy as np

from rtbci.paradigm.events import SHOWN_CHARACTERS, Flash, SelectionStart
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.preset import Preset
from rtbci.paradigm.schedule import Group
from rtbci.speller.dialogue.question import Question
from rtbci.speller.screen import Screen, Step
from rtbci.speller.timeline import Timeline
from rtbci.speller.ways.rate import Pace


class Way(ABC):
    """Turns a question into stimuli, until it is answered.

    `letters` is the board that the person knows at the start. `pace` is for the driver to keep up.
    """

    def __init__(
        self, pace: Pace, letters: Layout, timeline: Timeline, rng: np.random.Generator
    ) -> None:
        self.pace, self._letters, self._timeline, self._rng = pace, letters, timeline, rng

    @property
    def preset(self) -> Preset:
        """The timing of its stimuli."""
        return self.pace.preset

    @abstractmethod
    def introduce(self, question: Question) -> Generator[Step, None, bool]:
        """The rest in which the person takes the question in. Returns whether it ran its course."""

    @abstractmethod
    def ask(self, question: Question) -> Iterator[Step]:
        """One selection."""

    @abstractmethod
    def cue(self, screen: Screen) -> Generator[Step, None, bool]:
        """One labelled selection of the screen's cue. Returns whether it ran its course."""

    @abstractmethod
    def see(self, posterior: Mapping[str, float]) -> None:
        """The oldest stimulus that was on its way has been scored."""

    @abstractmethod
    def forget(self) -> None:
        """There was a pause, after which the person has to take everything in anew."""

    def _begin(self, question: Question, rows: tuple[tuple[str, ...], ...]) -> None:
        """Announce a selection whose keys stand in these rows."""
        opening = question.opening
        start = SelectionStart(
            onset_s=math.nan,
            selection=0,
            prior=question.prior,
            confidence=max(self.pace.confidence, question.least_confidence),
            rows=rows,
            costly=question.costly,
            text=question.screen.text[-SHOWN_CHARACTERS:] if opening is None else opening,
            edits=question.edits,
            guarded=True,
            idle=question.least_idle,
            # Nobody can tell what a sleeper's EEG is a response to.
            teaching=not question.screen.asleep,
        )
        self._timeline.begin(start)

    def _flash(
        self, screen: Screen, symbols: Group, repetition: int, more_gap_s: float = 0.0
    ) -> Generator[Step, None, bool]:
        """Show a stimulus that stands for `symbols`. Returns whether another should follow."""
        timeline, preset, cue = self._timeline, self.preset, screen.cue
        flash = Flash(
            onset_s=math.nan,
            selection=timeline.selection,
            symbols=symbols,
            is_target=None if cue is None else cue in symbols,
            target=cue,
            duration_s=preset.flash_s,
            repetition=repetition,
        )
        yield timeline.step(screen, preset.flash_s, flash)
        gap_s = self._rng.uniform(*preset.gap_s) + more_gap_s
        has_run = yield from timeline.wait(replace(screen, lit=()), gap_s)
        return has_run and not timeline.is_answered
