"""One selection, from its first flash to its symbol."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.learning.lesson import Lesson
from rtbci.limits import MAX_SYMBOLS
from rtbci.paradigm.events import Flash, SelectionStart
from rtbci.paradigm.responses import grid_neighbours, neighbours
from rtbci.selection.evidence import NO_BELIEF, Odds
from rtbci.selection.flash_table import FlashTable
from rtbci.selection.score_model import ScoreModel
from rtbci.selection.sources import EvokedResponses, ResponsesUnderGaze, Source
from rtbci.selection.stopping import Stopping

COSTLY_CONFIDENCE = 0.997

_FEWEST_FLASHES = 5  # fewer cannot tell a response to one key from a response to all
_UNSURE_CONFIDENCE = 0.8
_MOST_EPOCHS = 600


@dataclass(frozen=True)
class Selection:
    """`symbol` is None if nothing was chosen. `confidence` is the likeliest symbol's posterior,
    and `flashes` counts those that were used."""

    number: int
    symbol: str | None
    confidence: float
    flashes: int


class OpenSelection:
    """Takes flashes until the stopping rule is met.

    `start` either announces the symbols, or gives their prior once they are known. They are then
    learnt from the flashes, and nothing is chosen early until all of them must have had their
    turn. With no `scores` to go by, flashes are only collected. `belief` goes on following the
    flashes after a choice.
    """

    def __init__(
        self,
        number: int,
        stopping: Stopping,
        start: SelectionStart | Callable[[Sequence[str]], Floats],
        idle_prior: float,
        scores: ScoreModel | None,
    ) -> None:
        self.number, self.flashes = number, FlashTable(scores.distraction if scores else 0.0)
        self.announcement = start if isinstance(start, SelectionStart) else None
        self.under_gaze: ResponsesUnderGaze | None = None
        self.was_cancelled = self._lacks_prior = False
        self.belief = NO_BELIEF
        self.result: Selection | None = None
        self.is_announced = self._knows_symbols = isinstance(start, SelectionStart)
        self._stopping, self._scores, self._start = stopping, scores, start
        self._sources: list[Source] = [EvokedResponses(self.flashes, scores)] if scores else []
        self._groups: Counter[frozenset[str]] = Counter()
        self._lines: set[tuple[str, ...]] = set()
        self._times_lit: Counter[str] = Counter()
        self.odds, self._n_flashes = Odds((), np.empty(0), idle_prior), 0
        if isinstance(start, SelectionStart):
            symbols = list(start.prior)
            self.flashes.arrange(
                symbols, grid_neighbours(symbols, () if start.in_one_place else start.rows)
            )
            self._expect(list(start.prior.values()))

    @property
    def is_guarded(self) -> bool:
        """Whether it was announced with the safeguards."""
        return bool(self.announcement and self.announcement.guarded)

    def allow_for_gaze(self, late: ScoreModel, gaze: Floats) -> None:
        """An idle person's eyes may be on the keys. Each flash must then bring its late score."""
        if self._scores:
            self.under_gaze = ResponsesUnderGaze(self.flashes, self._scores, late, gaze)
            self._sources[0] = self.under_gaze

    def add(
        self, flash: Flash, log_ratio: float | None, epoch: Floats | None, late_ratio: float = 0.0
    ) -> Selection | None:
        """Count a flash, whose score and epoch are None if it was dropped. May stop early."""
        if not flash.symbols:
            return None
        self._groups[group := frozenset(flash.symbols)] += 1
        repetition = flash.repetition or self._groups[group]
        if repetition > (self._stopping.repetitions or repetition):
            return None
        self._meet(flash.symbols, repetition)
        if log_ratio is None or epoch is None:
            return None
        self.flashes.add(flash, log_ratio, epoch, late_ratio)
        self._n_flashes += 1
        if self._scores is None:
            return None
        self._believe()
        if self.result or not self._knows_symbols or self._n_flashes < _FEWEST_FLASHES:
            return None
        if not self._stopping.stops_early(self.belief) or self._is_too_costly():
            return None
        # Another program's flashes go on whatever is decided, so giving up would gain nothing.
        is_sure = self._stopping.is_sure(self.belief)
        return self._decide(is_sure) if is_sure or self.is_announced else None

    def close(self, cancelled: bool) -> Selection | None:
        """Decide on what there is, unless that has been done."""
        if self.result:
            return None
        self._ask_prior()
        settled = self._stopping.settles_for(self.belief) and not self._is_too_costly()
        if self._scores is None and self._stopping.repetitions is None:
            settled &= self.belief.confidence >= _UNSURE_CONFIDENCE
        if self.flashes.among_options() is not None:  # a yes or a no is never guessed
            settled &= self._stopping.is_sure(self.belief)
        self.was_cancelled = cancelled
        return self._decide(settled and not cancelled)

    def lesson(self) -> Lesson | None:
        """The latest flashes, also those after an early stop; None if there is no contrast."""
        self._ask_prior()
        table, last = self.flashes, slice(-_MOST_EPOCHS, None)
        if len(table.epochs) < _FEWEST_FLASHES or len(table.symbols) < 2:
            return None
        if self.announcement and not self.announcement.teaching:
            return None
        posterior = np.array([self.belief.posterior.get(symbol, 0.0) for symbol in table.symbols])
        epochs, onsets_s = np.array(table.epochs[last]), table.onsets_s[last]
        lit, responses = table.lit[last].copy(), table.responses[last].copy()
        return Lesson(epochs, onsets_s, lit, responses, self.odds.prior, posterior, self.is_guarded)

    def _is_too_costly(self) -> bool:
        costly = self.announcement.costly if self.announcement else ()
        is_choice = self.belief.symbol in costly and self.belief.attention > 1
        return is_choice and self.belief.confidence < COSTLY_CONFIDENCE

    def _meet(self, symbols: tuple[str, ...], repetition: int) -> None:
        """Where no grid is announced, a lit row or column is taken to list its keys in order."""
        start = self._start
        if (isinstance(start, SelectionStart) and start.rows) or len(self._times_lit) > MAX_SYMBOLS:
            return
        self._times_lit.update(symbols)
        if not self._knows_symbols:
            self._knows_symbols = repetition > 1 or min(self._times_lit.values()) > 2
        known = self.flashes.symbols
        if is_wider := not isinstance(start, SelectionStart) and len(self._times_lit) > len(known):
            known = tuple(sorted(self._times_lit))
        if is_wider or (repetition == 1 and len(self._lines) < MAX_SYMBOLS):
            self._lines.add(symbols)
            self.flashes.arrange(known, neighbours(known, self._lines))
        if is_wider:
            self._expect(np.ones(len(known)))
            self._lacks_prior = True
        if self._knows_symbols:
            self._ask_prior()

    def _ask_prior(self) -> None:
        """Only when the symbols are known: a language is slow to fit to each new alphabet."""
        if self._lacks_prior and callable(self._start):
            self._lacks_prior = False
            self._expect(self._start(self.flashes.symbols))
            self._believe()

    def _believe(self) -> None:
        evidence = [ratios for one in self._sources if (ratios := one.log_ratios()) is not None]
        if evidence:
            self.belief = self.odds.belief(sum(evidence[1:], evidence[0]))

    def _expect(self, shares: Sequence[float] | Floats) -> None:
        prior = np.asarray(shares, dtype=float)
        self.odds = Odds(self.flashes.symbols, prior / prior.sum(), self.odds.idle_prior)

    def _decide(self, chosen: bool) -> Selection:
        symbol = self.belief.symbol if chosen else None
        self.result = Selection(self.number, symbol, self.belief.confidence, self._n_flashes)
        return self.result
