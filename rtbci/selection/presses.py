"""Presses of a switch as uncertain evidence (compare Broderick and MacKay 2009).

A person means to press whenever their key lights up. They do so after a delay of their own, or miss
it, and now and then press by accident. All four are learnt from the keys that they choose.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from rtbci.arrays import Bools, Floats

_MEMORY = 60.0  # presses
_LEAST_SPREAD_S, _MISSES_RANGE = 0.06, (0.03, 0.5)
_FREEDOM = 4  # of the delay's t distribution, as a press is sometimes very late
_PATIENCE = 2.0  # deviations of the delay, for which a press is waited


@dataclass(frozen=True)
class Timing:
    """The delay's mean and deviation, the share of `misses`, and the rate of `accidents_hz`.

    They count for as much as `n_presses`.
    """

    delay_s: float = 0.7
    spread_s: float = 0.35
    misses: float = 0.15
    accidents_hz: float = 0.03
    n_presses: float = 3.0

    @property
    def window_s(self) -> float:
        """How long a key should stay lit."""
        return self.delay_s + _PATIENCE * self.spread_s


@dataclass
class Presses:
    """One selection's highlights and presses, as known at `now_s`. A source of evidence."""

    timing: Timing
    now_s: float = -math.inf
    onsets_s: list[float] = field(default_factory=list)
    lit: list[Bools] = field(default_factory=list)
    presses_s: list[float] = field(default_factory=list)

    def log_ratios(self) -> Floats | None:
        """Each highlight of the wanted key is either missed so far, or is what a press was for."""
        if not self.onsets_s:
            return None
        lit = np.array(self.lit, float)
        return np.log(self._unpressed()) @ lit + np.log1p(self._odds() @ lit).sum(axis=0)

    def learnt(self, key: int) -> Timing:
        """The timing, now that the key at this index is known to have been wanted."""
        old, own = self.timing, np.array(self.lit)[:, key]
        odds = self._odds() * own
        shares = odds / (1 + odds.sum(axis=1, keepdims=True))
        n_meant, delays_s = float(shares.sum()), self._delays_s()
        n_before = min(old.n_presses, _MEMORY)
        total = n_before + n_meant
        weights = shares * (_FREEDOM + 1) / (_FREEDOM + self._deviations() ** 2)
        moved_s = float(np.sum(weights * (delays_s - old.delay_s))) / (
            n_before + float(weights.sum())
        )
        delay_s = old.delay_s + moved_s
        squares = n_before * old.spread_s**2 + float(np.sum(weights * (delays_s - delay_s) ** 2))
        # Rarer events need a longer memory.
        n_missed, n_lit = max(own.sum() - n_meant, 0), 10 + n_before
        lasted_s, known_s = self.now_s - self.onsets_s[0], 60 + 5 * n_before
        n_accidents = len(self.presses_s) - n_meant
        return Timing(
            delay_s=delay_s,
            spread_s=max(math.sqrt(squares / total), _LEAST_SPREAD_S),
            misses=float(
                np.clip((n_lit * old.misses + n_missed) / (n_lit + own.sum()), *_MISSES_RANGE)
            ),
            accidents_hz=max(
                (known_s * old.accidents_hz + n_accidents) / (known_s + lasted_s), 0.005
            ),
            n_presses=total,
        )

    def _delays_s(self) -> Floats:
        return np.subtract.outer(np.array(self.presses_s), np.array(self.onsets_s))

    def _unpressed(self) -> Floats:
        timing = self.timing
        due = ndtr((self.now_s - np.array(self.onsets_s) - timing.delay_s) / timing.spread_s)
        return 1 - (1 - timing.misses) * due

    def _deviations(self) -> Floats:
        return (self._delays_s() - self.timing.delay_s) / self.timing.spread_s

    def _odds(self) -> Floats:
        """That each press (rows) was for each highlight, against an accident and a miss.

        A highlight that an earlier press was probably for is not likely to get another.
        """
        timing, tails = (
            self.timing,
            (1 + self._deviations() ** 2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2),
        )
        density = (self._delays_s() > 0) * 0.375 / timing.spread_s * tails
        odds = (1 - timing.misses) * density / (timing.accidents_hz * self._unpressed())
        for press, own in enumerate(odds):
            odds[press + 1 :] *= 1 - own / (1 + own.sum())
        return odds
