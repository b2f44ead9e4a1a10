"""All keys on the screen at once. The person looks at one, and counts its flashes."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import islice
from typing import TypeAlias

import numpy as np

from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.schedule import Group, repetitions
from rtbci.speller.dialogue.question import Question, State
from rtbci.speller.screen import Screen, Step
from rtbci.speller.timeline import Timeline
from rtbci.speller.ways.adaptive_flashes import AdaptiveFlashes
from rtbci.speller.ways.rate import Pace
from rtbci.speller.ways.way import FLASHES_A_REPETITION, EvokingWay

_Flashes: TypeAlias = Iterator[tuple[int, Group]]
"""Each flash's repetition and symbols."""

_LEARNING_REPETITIONS, _SLEEP_REPETITIONS, _ASKING_REPETITIONS = 15, 100, 80


class Grid(EvokingWay):
    """Flashes by the preset's pattern, or one key at a time on a board with decoys."""

    def __init__(
        self, pace: Pace, letters: Layout, timeline: Timeline, rng: np.random.Generator
    ) -> None:
        super().__init__(pace, letters, timeline, rng)
        if self.preset.pattern == "adaptive":  # loads the kernels
            AdaptiveFlashes(letters, {}, 1.0, np.random.default_rng(0)).choose(0.0)

    def ask(self, question: Question) -> Iterator[Step]:
        self._seen = question.screen.layout
        yield from self._select(question, self._flashes(question))

    def cue(self, screen: Screen) -> Generator[Step, None, bool]:
        layout, preset = screen.layout, self.preset
        if not (yield from self._cue_rest(screen)):
            return False
        even = dict.fromkeys(layout.symbols, 1 / len(layout.symbols))
        flashes = self._fixed(layout, preset.calibration_repetitions)
        question = Question(State.TYPING, screen, even, may_guess=preset.guess)
        return (yield from self._select(question, flashes))

    def _select(self, question: Question, flashes: _Flashes) -> Generator[Step, None, bool]:
        self.last_screen = dark = replace(question.screen, resting=False)
        is_unhurried = all(map(keys.is_command, dark.layout.symbols)) and not dark.cue
        self._begin(question, dark.layout.rows)
        for repetition, lit in flashes:
            if not (yield from self._flash(replace(dark, lit=lit), lit, repetition, is_unhurried)):
                break
        has_run = not self._timeline.interruptions
        yield from self._timeline.end(dark, may_guess=question.may_guess)
        return has_run

    def _flashes(self, question: Question) -> _Flashes:
        layout, preset, clarity = question.screen.layout, self.preset, self.pace.clarity
        self._adaptive = None
        if any(map(keys.is_decoy, layout.symbols)):
            is_long = question.state is State.ASLEEP and clarity
            return self._among_decoys(
                layout, _SLEEP_REPETITIONS if is_long else _ASKING_REPETITIONS
            )
        if clarity is None:
            return self._fixed(layout, _LEARNING_REPETITIONS)
        if preset.pattern != "adaptive":
            return self._fixed(layout, preset.repetitions)
        self._adaptive = flashes = AdaptiveFlashes(
            layout, question.prior, clarity, self._rng, self.pace.distraction
        )
        return (
            (1 + number // FLASHES_A_REPETITION, flashes.choose(self._timeline.active_s))
            for number in range(preset.repetitions * FLASHES_A_REPETITION)
        )

    def _fixed(self, layout: Layout, n_repetitions: int) -> _Flashes:
        schedule = islice(repetitions(layout, self.preset.pattern, self._rng), n_repetitions)
        return ((number, group) for number, groups in enumerate(schedule, 1) for group in groups)

    def _among_decoys(self, layout: Layout, n_repetitions: int) -> _Flashes:
        """Each real key as one of three or four flashes: as often as its response recovers."""
        decoys = [key for key in layout.symbols if keys.is_decoy(key)]
        last, *others = (key for key in layout.symbols if key not in decoys)
        for repetition in range(1, n_repetitions + 1):
            n_decoys = self._rng.integers(2, 4) - len(others)
            lit = [decoys[number] for number in self._rng.permutation(len(decoys))[:n_decoys]]
            yield from ((repetition, (key,)) for key in (lit[0], *others, *lit[1:], last))
