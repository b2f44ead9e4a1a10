"""A simulated person who types by a switch."""

from dataclasses import dataclass

import numpy as np

from rtbci.speller.dialogue.boards import way_back
from rtbci.speller.screen import Screen
from rtbci_calibration.simulation.typist import Typist

_QUICKEST_S = 0.15


@dataclass(frozen=True)
class Reactions:
    """They press after `delay_s`, give or take `spread_s`, when their key lights up."""

    delay_s: float = 0.4
    spread_s: float = 0.08
    misses: float = 0.02
    accidents_a_minute: float = 0.2

    def presses_s(
        self, onset_s: float, lasting_s: float, is_lit: bool, rng: np.random.Generator
    ) -> list[float]:
        """Those that a view leads to; `is_lit` says that it has just lit their key."""
        n_accidents = rng.poisson(lasting_s * self.accidents_a_minute / 60)
        found: list[float] = (onset_s + rng.uniform(0, lasting_s, n_accidents)).tolist()
        if is_lit and rng.random() > self.misses:
            found.append(onset_s + max(rng.normal(self.delay_s, self.spread_s), _QUICKEST_S))
        return found


class Hand:
    """Watches the screen, and presses for the keys that write `goal`."""

    def __init__(self, goal: str, seed: int) -> None:
        self._typist, self._rng = Typist(goal), np.random.default_rng(seed)
        self._seen: Screen | None = None
        self._wanted: str | None = None
        self._due_s: list[float] = []

    def presses(self, screen: Screen, now_s: float, lasting_s: float) -> bool:
        """Look at the screen until the next call, in `lasting_s`. Returns whether to press now."""
        seen, self._seen, layout = self._seen, screen, screen.layout
        if seen is None or (seen.text, seen.layout) != (screen.text, layout):
            self._wanted = way_back(layout) or self._typist.wanted(screen.text, layout.symbols)
        is_lit = self._wanted in screen.lit and not (seen and seen.lit == screen.lit)
        due_s = self._due_s + Reactions().presses_s(now_s, lasting_s, is_lit, self._rng)
        self._due_s = [at_s for at_s in due_s if at_s > now_s]
        return len(self._due_s) < len(due_s)
