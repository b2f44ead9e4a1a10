"""The scored flashes of one selection, as arrays."""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Bools, Floats
from rtbci.paradigm import keys
from rtbci.paradigm.events import Flash
from rtbci.paradigm.responses import flash_gains, option_flashes

MOST_FLASHES = 2000
"""Past this, a selection forgets its older half."""


class FlashTable:
    """`lit` and `responses` are (flashes, symbols): the second is the share of a full response that
    each flash evokes in someone who attends to that symbol."""

    def __init__(self, distraction: float = 0.0) -> None:
        self._distraction = distraction
        self.epochs: list[Floats] = []
        self._flashes: list[Flash] = []
        self._scores = np.empty((2, MOST_FLASHES))
        self.arrange((), np.zeros((0, 0), bool))

    def arrange(self, symbols: Sequence[str], beside: Bools) -> None:
        """Take these symbols, and which of them stand side by side."""
        self.symbols, self._beside = tuple(symbols), beside
        self._has_decoys = any(map(keys.is_decoy, symbols))
        self._columns = {symbol: column for column, symbol in enumerate(symbols)}
        self._lay_out()

    def add(self, flash: Flash, score: float, epoch: Floats, late_score: float = 0.0) -> None:
        """Take a flash that has been scored."""
        if len(self._flashes) == MOST_FLASHES:
            half = MOST_FLASHES // 2
            del self._flashes[:half], self.epochs[:half]
            self._scores[:, :half] = self._scores[:, half:]
            self._lay_out()
        row = len(self._flashes)
        self._scores[:, row] = score, late_score
        self._flashes.append(flash)
        self.epochs.append(epoch)
        self._fill(row)

    @property
    def scores(self) -> Floats:
        """Each flash's score."""
        return self._scores[0, : len(self._flashes)]

    @property
    def late_scores(self) -> Floats:
        """The same from the late part of each epoch, where that was scored."""
        return self._scores[1, : len(self._flashes)]

    def among_options(self) -> Bools | None:
        """Which flashes lit a real option, where those are rare among a decoy's; or else None."""
        if not self._has_decoys:
            return None
        return option_flashes([flash.symbols for flash in self._flashes])

    def further_neighbours(self, symbol: str) -> Floats:
        """How many keys beside this one each flash lit after the first, if it did not light it."""
        column, lit = self._columns[symbol], self.lit
        return np.maximum(lit[:, self._beside[column]].sum(axis=1) - 1.0, 0) * ~lit[:, column]

    @property
    def onsets_s(self) -> Floats:
        """When each flash came."""
        return np.array([flash.onset_s for flash in self._flashes])

    @property
    def lit(self) -> Bools:
        """Which symbols each flash lit."""
        return self._lit[: len(self._flashes)]

    @property
    def responses(self) -> Floats:
        """The expected responses."""
        return self._answers[: len(self._flashes)]

    def _lay_out(self) -> None:
        shape = MOST_FLASHES, len(self.symbols)
        self._lit, self._answers = np.zeros(shape, bool), np.empty(shape)
        self._last_lit_s = np.full(len(self.symbols), -np.inf)
        for row in range(len(self._flashes)):
            self._fill(row)

    def _fill(self, row: int) -> None:
        flash, lit = self._flashes[row], self._lit[row]
        for symbol in flash.symbols:
            if (column := self._columns.get(symbol)) is not None:
                lit[column] = True
        self._answers[row] = flash_gains(
            lit, float(flash.onset_s), self._last_lit_s, self._beside, self._distraction
        )
