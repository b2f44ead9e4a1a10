"""A run of selections, and what each one tells about the next."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from rtbci.arrays import Floats
from rtbci.paradigm import keys
from rtbci.paradigm.events import SelectionStart
from rtbci.paradigm.responses import IDLE_PRIOR, flash_gains
from rtbci.selection.evidence import Belief, Odds, key_ratios, tamed
from rtbci.selection.gaze import Gaze
from rtbci.selection.open_selection import OpenSelection
from rtbci.selection.score_model import ScoreModel
from rtbci.selection.stopping import Stopping

Prior: TypeAlias = Callable[[Sequence[str], Sequence[str]], Floats]
"""From the symbols chosen so far and those on offer, to a probability for each on offer."""

CLEAR = 0.9
"""The posterior from which a selection may correct the text, or teach."""

_IDLE_PRIOR_RANGE, _IDLE_STEP = (0.03, 0.995), 0.6
_FEWEST_TO_FOLLOW = 8
_MOST_OPEN = 50  # choices that can still be corrected


class Chooser:
    """Opens selections with their priors. `symbols` has each one's symbol as it is now known.

    People are idle, and spell, for several selections running. So the prior that nobody attends
    follows the last posteriors: typing gets quicker, and an idle time harder to disturb.
    `separation` is that of the scores, or None while there are none to go by.
    """

    def __init__(
        self, stopping: Stopping, prior: Prior | None = None, separation: float | None = 3.0
    ) -> None:
        self.symbols: list[str | None] = []
        self.scores = None if separation is None else ScoreModel.of_ratios(separation)
        self._stopping, self._prior = stopping, prior
        self._idle_prior = IDLE_PRIOR
        self._is_watched, self._gaze = False, Gaze()
        self._open: dict[int, Odds] = {}
        ratios = key_ratios(np.zeros(2), np.eye(2), ScoreModel.of_ratios(1.0))  # loads the kernels
        Odds(("A", "B"), np.full(2, 0.5), 0.5).belief(ratios)
        tamed(np.zeros(2), 1.0, 1.0)
        flash_gains(np.zeros(2, bool), 0.0, np.zeros(2), np.zeros((2, 2), bool), 0.0)

    def announced(self, start: SelectionStart, late_share: float = 0.0) -> OpenSelection:
        """A selection whose symbols and prior are given. `late_share` is that of the decoder."""
        stopping = replace(self._stopping, confidence=start.confidence or self._stopping.confidence)
        self._idle_prior = max(self._idle_prior, start.idle)
        self.scores = scores = (
            self.scores.guarded() if self.scores and start.guarded else self.scores
        )
        selection = OpenSelection(start.selection, stopping, start, self._idle_prior, scores)
        if scores and late_share and start.guarded and start.rows and not start.in_one_place:
            late = self._gaze.late_scores(scores, late_share)
            selection.allow_for_gaze(late, self._gaze.shares(start, late, self._idle_prior))
        return selection

    def unannounced(self, number: int) -> OpenSelection:
        """A selection known only from its flashes."""
        return OpenSelection(number, self._stopping, self._expect, self._idle_prior, self.scores)

    def note(self, selection: OpenSelection) -> None:
        """Take note of a choice. A command, and all that it may have acted on, is final."""
        symbol = selection.result.symbol if selection.result else None
        self._is_watched = selection.is_announced
        # Someone who watched the text and saw nothing come has tried again, so that stays empty.
        if symbol is not None or not (selection.is_announced or selection.was_cancelled):
            self._open[len(self.symbols)] = selection.odds
        if len(self._open) > _MOST_OPEN:
            del self._open[min(self._open)]
        self.symbols.append(symbol)
        if symbol is not None and keys.is_command(symbol):
            self._open.clear()
        elif symbol == keys.BACKSPACE and self._is_watched:
            self._close_taken_back()

    def _close_taken_back(self) -> None:
        """The person saw a key and took it back. Without it, their backspace would take another."""
        n_owed = 0
        for position in reversed(range(len(self.symbols))):
            if self.symbols[position] is not None:
                self._open.pop(position, None)
                n_owed += 1 if self.symbols[position] == keys.BACKSPACE else -1
            if not n_owed:
                return

    def reconsider(self, position: int, log_ratios: Floats) -> None:
        """Put a choice right by new evidence, if that is clear."""
        if position in self._open:
            self.correct(position, self._open[position].belief(log_ratios))

    def correct(self, position: int, belief: Belief) -> None:
        """Put a choice right, if what is now believed is clear."""
        if position not in self._open:
            return
        if belief.idle >= CLEAR:
            self.symbols[position] = None
        elif belief.confidence >= CLEAR and belief.symbol and self._may_add(belief.symbol):
            self.symbols[position] = belief.symbol

    def _may_add(self, symbol: str) -> bool:
        """Whoever watched the text has not seen a backspace act, and may have sent another."""
        return not (keys.is_command(symbol) or (symbol == keys.BACKSPACE and self._is_watched))

    def remember(self, selection: OpenSelection) -> None:
        """Learn from a selection that is over what to expect of the next."""
        belief, table = selection.belief, selection.flashes
        if not belief.posterior:
            return
        moved = self._idle_prior + _IDLE_STEP * (belief.idle - self._idle_prior)
        self._idle_prior = float(np.clip(moved, *_IDLE_PRIOR_RANGE))
        if self.scores and len(table.scores) >= _FEWEST_TO_FOLLOW:
            responses = table.responses @ [belief.posterior.get(s, 0.0) for s in table.symbols]
            scores = tamed(table.scores, self.scores.gain, self.scores.noise)
            if selection.is_guarded and belief.symbol and belief.confidence >= CLEAR:
                n_further = table.further_neighbours(belief.symbol)
                self.scores = self.scores.distracted(scores, responses, n_further)
            self.scores = self.scores.after(scores, responses, belief.idle < 1 - CLEAR)
        self._follow_gaze(selection)

    def _follow_gaze(self, selection: OpenSelection) -> None:
        start, table, source = selection.announcement, selection.flashes, selection.under_gaze
        if start and source and selection.result and (symbol := selection.result.symbol):
            evoked = table.responses[:, table.symbols.index(symbol)]
            self._gaze = self._gaze.after(symbol, start, source.late, table.late_scores, evoked)

    def _expect(self, symbols: Sequence[str]) -> Floats:
        if self._prior is None:
            return np.ones(len(symbols))
        return self._prior([symbol for symbol in self.symbols if symbol], symbols)
