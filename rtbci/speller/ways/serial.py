"""Ways that present one stimulus at a time, and so need no gaze."""

from abc import abstractmethod
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.schedule import Group
from rtbci.speller.dialogue.question import Question, State
from rtbci.speller.screen import Screen, Step
from rtbci.speller.ways.adaptive_flashes import AdaptiveFlashes
from rtbci.speller.ways.way import FLASHES_A_REPETITION, EvokingWay

MOST_STIMULI = 8
"""As many as a person can tell apart. One is kept for the way back from a group."""

_IDLE_AT_FIRST = 0.93  # the evidence is weak, so it would take minutes to show that nobody is there


class Stimulus(NamedTuple):
    """It is `shown` as these keys, and stands for `symbols`."""

    shown: Group
    symbols: Group


def grouped(layout: Layout) -> Layout:
    """The board as groups: its rows, without gaps. On a small board, each key is its own."""
    if len(layout.symbols) <= MOST_STIMULI:
        return Layout(tuple((key,) for key in layout.symbols))
    rows = (tuple(key for key in row if key != keys.WORD_SLOT) for row in layout.rows)
    most = MOST_STIMULI - 1
    return Layout(tuple(row[n : n + most] for row in rows for n in range(0, len(row), most)))


class Serial(EvokingWay):
    """All the keys of a board stay in one selection, whichever of them a stimulus stands for. So no
    step is ever final, and the doubt that one leaves is there in the next."""

    def introduce(self, question: Question) -> Generator[Step, None, bool]:
        screen = replace(question.screen, layout=grouped(question.screen.layout))
        return (yield from self._rest(question, screen))

    def ask(self, question: Question) -> Iterator[Step]:
        self._seen, timeline = question.screen.layout, self._timeline
        whole = replace(question.screen, layout=grouped(self._seen), resting=False)
        self._adaptive = adaptive = AdaptiveFlashes(
            self._seen, question.prior, self.pace.clarity or 1.0, self._rng, beside=False
        )
        is_unhurried = all(map(keys.is_command, self._seen.symbols))
        if question.opening is not None:
            question = replace(question, least_idle=max(question.least_idle, _IDLE_AT_FIRST))
        self._begin(question, whole.layout.rows, in_one_place=True)
        screen = whole
        for number in range(self.preset.repetitions * FLASHES_A_REPETITION):
            screen = yield from self._arrange(whole, screen, timeline.posterior or question.prior)
            if timeline.interruptions or timeline.is_answered:
                break
            stimuli = self._stimuli(whole.layout, screen.layout)
            shown, symbols = stimuli[adaptive.pick(timeline.active_s, [s.symbols for s in stimuli])]
            repetition = 1 + number // FLASHES_A_REPETITION
            if not (
                yield from self._flash(
                    replace(screen, lit=shown), symbols, repetition, is_unhurried
                )
            ):
                break
        self.last_screen = screen
        yield from timeline.end(screen, may_guess=False)

    def cue(self, screen: Screen) -> Generator[Step, None, bool]:
        """The cue's group among the groups, and the next time, the cue among its group."""
        preset, symbols, groups = self.preset, screen.layout.symbols, grouped(screen.layout)
        own = next(row for row in groups.rows if screen.cue in row)
        is_second = self._timeline.selection % 2 and len(own) > 2
        screen = replace(
            screen, layout=Layout(tuple((key,) for key in own)) if is_second else groups
        )
        if not (yield from self._cue_rest(screen)):
            return False
        even = dict.fromkeys(symbols, 1 / len(symbols))
        self._begin(Question(State.TYPING, screen, even), groups.rows, in_one_place=True)
        dark = replace(screen, resting=False)
        for repetition, row in self._in_turn(screen.layout.rows, preset.calibration_repetitions):
            if not (yield from self._flash(replace(dark, lit=row), row, repetition)):
                break
        has_run = not self._timeline.interruptions
        yield from self._timeline.end(dark, may_guess=False)
        return has_run

    def _arrange(
        self, whole: Screen, screen: Screen, posterior: Mapping[str, float]
    ) -> Generator[Step, None, Screen]:
        """The screen for the next stimulus, and the time to take it in if it is a new one."""
        yield from ()
        return screen

    @abstractmethod
    def _stimuli(self, groups: Layout, shown: Layout) -> list[Stimulus]:
        """Those that can come while this layout is `shown`."""

    def _in_turn(self, rows: Sequence[Group], n_repetitions: int) -> Iterator[tuple[int, Group]]:
        """Each once a repetition, and none twice running."""
        last = -1
        for repetition in range(1, n_repetitions + 1):
            order = self._rng.permutation(len(rows))
            order = np.roll(order, 1) if order[0] == last else order
            last = order[-1]
            yield from ((repetition, rows[index]) for index in order)
