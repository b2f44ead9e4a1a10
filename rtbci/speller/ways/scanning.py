"""Choosing by a switch alone: the person presses it whenever their key lights up."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from rtbci.arrays import Bools, Floats
from rtbci.paradigm import keys
from rtbci.paradigm.events import Press
from rtbci.paradigm.layout import Layout
from rtbci.selection.evidence import Odds
from rtbci.selection.open_selection import COSTLY_CONFIDENCE
from rtbci.selection.presses import Presses, Timing
from rtbci.speller.dialogue.question import Question
from rtbci.speller.screen import Screen, Step
from rtbci.speller.timeline import POLL_S, Timeline
from rtbci.speller.ways.rate import Pace
from rtbci.speller.ways.way import Way

_IDLE_PRIOR = 0.05
_MOST_HIGHLIGHTS, _MOST_UNPRESSED = 40, 8
_SLOWEST_S = 6.0


class Scanning(Way):
    """Each highlight holds half of the posterior, so a press, or none, tells about one bit.

    It needs no session. `presses` are for the driver to add to, and `answer` gets each symbol.
    """

    def __init__(
        self,
        pace: Pace,
        letters: Layout,
        timeline: Timeline,
        rng: np.random.Generator,
        answer: Callable[[str | None], None],
    ) -> None:
        super().__init__(pace, letters, timeline, rng)
        self.presses: deque[float] = deque()
        self.timing = Timing(pace.preset.flash_s / 2, pace.preset.flash_s / 4)
        self._answer = answer

    @property
    def least_completion(self) -> float:
        return self.preset.reading_s / (self.preset.pause_s + 3 * self.timing.window_s)

    def ask(self, question: Question) -> Iterator[Step]:
        timeline, dark = self._timeline, replace(question.screen, resting=False)
        self._seen, self.last_screen, symbols = dark.layout, dark, dark.layout.symbols
        prior = np.array([question.prior[key] for key in symbols])
        odds = Odds(symbols, prior / prior.sum(), max(question.least_idle, _IDLE_PRIOR))
        evidence, belief = Presses(self.timing), odds.belief(np.zeros(len(symbols)))
        self._begin(question, dark.layout.rows)
        self.presses.clear()
        chosen, n_unpressed = None, 0
        while chosen is None and not timeline.interruptions:
            if len(evidence.lit) == _MOST_HIGHLIGHTS or n_unpressed == _MOST_UNPRESSED:
                break
            lit = _half(np.array([belief.posterior[key] for key in symbols]))
            shown = tuple(key for key, is_lit in zip(symbols, lit, strict=True) if is_lit)
            n_pressed = yield from self._highlight(replace(dark, lit=shown), lit, evidence)
            n_unpressed = 0 if n_pressed else n_unpressed + 1
            if (log_ratios := evidence.log_ratios()) is not None:
                belief = odds.belief(log_ratios)
            timeline.posterior = belief.posterior
            needed = (
                COSTLY_CONFIDENCE if belief.symbol in question.costly else self.preset.confidence
            )
            if n_pressed and belief.confidence >= needed:
                chosen = belief.symbol
            for at_s in evidence.presses_s[len(evidence.presses_s) - n_pressed :]:
                is_last = chosen and at_s == evidence.presses_s[-1]
                timeline.send(
                    Press(at_s, timeline.selection, (chosen,) if is_last and chosen else ())
                )
            if chosen is None:
                yield from timeline.wait(dark, self.preset.gap_s[0])
        if chosen and not keys.is_decoy(chosen):
            self.timing = evidence.learnt(symbols.index(chosen))
        timeline.note_answer(timeline.selection)
        self._answer(chosen)
        yield from timeline.end(dark, may_guess=False)

    def _highlight(
        self, screen: Screen, lit: Bools, evidence: Presses
    ) -> Generator[Step, None, int]:
        """Until a press that is not too soon to be for it. Returns the number of presses."""
        timeline, timing, n_before = self._timeline, self.timing, len(evidence.presses_s)
        soonest_s = max(timing.delay_s - 2 * timing.spread_s, 0.1)
        for number in range(math.ceil(min(timing.window_s, _SLOWEST_S) / POLL_S)):
            yield timeline.step(screen, POLL_S)
            if number == 0:
                evidence.onsets_s.append(timeline.shown_s)
                evidence.lit.append(lit)
            evidence.presses_s += [self.presses.popleft() for _ in range(len(self.presses))]
            last_s = max(evidence.presses_s, default=-math.inf)
            if timeline.interruptions or last_s > evidence.onsets_s[-1] + soonest_s:
                break
        evidence.now_s = timeline.shown_s + POLL_S
        return len(evidence.presses_s) - n_before


def _half(posterior: Floats) -> Bools:
    """The likeliest keys that make up half of the posterior, or the one that has more."""
    shares, lit, total = posterior / posterior.sum(), np.zeros(len(posterior), bool), 0.0
    for key in np.argsort(-shares, kind="stable"):
        if total == 0 or (total + shares[key] / 2 < 0.5 and shares[key] > 0.002):
            lit[key], total = True, total + shares[key]
    return lit
