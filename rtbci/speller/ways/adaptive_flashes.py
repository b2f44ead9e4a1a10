"""Choosing each flash so that it tells as much as it can (compare Mainsah et al. 2018).

A flash tells more, the more the response to it differs among the keys that are still likely. So it
is built key by key to make that variance large, less what the flashes whose scores are still on
their way will already have told.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numba import njit

from rtbci.arrays import Bools, Floats
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.responses import NEIGHBOUR_GAIN, flash_gains, grid_neighbours, recovered

MOST_LIT_SHARE = 0.25

_LEAST_SINCE_S = 0.33  # sooner, a key's weaker response is not worth the next one that it weakens
_FLATTENING = 0.8  # an unlikely key's response tells more than its share of the variance
_MOST_IDLE = 0.3
_MOST_PENDING = 16


class AdaptiveFlashes:
    """The flashes of one selection. `clarity` is a full response in deviations of a score.

    Without `beside`, no key is another's neighbour.
    """

    def __init__(
        self,
        layout: Layout,
        prior: Mapping[str, float],
        clarity: float,
        rng: np.random.Generator,
        distraction: float = 0.0,
        *,
        beside: bool = True,
    ) -> None:
        self._symbols, self._clarity, self._rng = layout.symbols, clarity, rng
        self._beside = grid_neighbours(layout.symbols, layout.rows if beside else ())
        self._last_lit_s = np.full(len(layout.symbols), -np.inf)
        self._posterior, self._distraction = prior, distraction
        self._pending: list[Floats] = []
        self._stimuli: Sequence[Sequence[str]] = ()
        self._lit: Bools = np.zeros((0, 0), bool)

    def see(self, posterior: Mapping[str, float]) -> None:
        """The oldest flash that was on its way has been scored."""
        self._posterior = posterior or self._posterior
        del self._pending[:1]

    def choose(self, now_s: float) -> tuple[str, ...]:
        """The symbols to light now."""
        weights, told = self._weights_and_told()
        most = max(1, int(MOST_LIT_SHARE * len(weights)))
        lit = _best_flash(
            weights, told, now_s - self._last_lit_s, self._beside, most, self._distraction
        )
        self._pending.append(
            flash_gains(lit, float(now_s), self._last_lit_s, self._beside, self._distraction)
        )
        return tuple(symbol for symbol, is_lit in zip(self._symbols, lit, strict=True) if is_lit)

    def pick(self, now_s: float, stimuli: Sequence[Sequence[str]]) -> int:
        """The index of the best of these stimuli, each of which stands for some symbols."""
        weights, told = self._weights_and_told()
        if stimuli != self._stimuli:
            self._stimuli, self._lit = (
                stimuli,
                np.array([np.isin(self._symbols, s) for s in stimuli]),
            )
        lit, since_s = self._lit, now_s - self._last_lit_s
        gains = lit * np.array([recovered(s) for s in since_s])
        worth = gains**2 @ weights - (gains @ weights) ** 2 - np.sum((gains @ told) ** 2, axis=1)
        too_soon = lit @ (weights * (since_s < _LEAST_SINCE_S)) > lit @ weights / 2
        best = int(np.argmax(worth - too_soon))
        self._pending.append(
            flash_gains(lit[best], float(now_s), self._last_lit_s, self._beside, 0.0)
        )
        return best

    def _weights_and_told(self) -> tuple[Floats, Floats]:
        """Each key's weight, and what the flashes on their way will tell of it."""
        posterior = np.array([self._posterior.get(symbol, 0.0) for symbol in self._symbols])
        idle = min(max(1 - posterior.sum(), 0.0), _MOST_IDLE)
        weights = (posterior + 1e-12 * posterior.max() + 1e-300) ** _FLATTENING
        weights *= self._rng.uniform(0.9, 1.1, len(weights))  # so that equal keys get new partners
        weights *= (1 - idle) / weights.sum()
        pending = np.reshape(self._pending[-_MOST_PENDING:], (-1, len(weights)))
        centred = (pending - (pending @ weights)[:, None]) * weights
        covariance = centred @ pending.T + np.eye(len(pending)) / max(self._clarity, 0.1) ** 2
        told = np.ascontiguousarray(np.linalg.solve(np.linalg.cholesky(covariance), centred).T)
        return weights, told


@njit(cache=True, fastmath={"reassoc", "contract"})
def _best_flash(
    weights: Floats, told: Floats, since_s: Floats, beside: Bools, most: int, distraction: float
) -> Bools:
    """Greedily maximise w . g^2 - (w . g)^2 - |told' g|^2 over a flash's responses g."""
    n_keys, n_pending = told.shape
    lit, gains, known = np.zeros(n_keys, np.bool_), np.zeros(n_keys), np.zeros(n_pending)
    mean, best, rested_s = 0.0, -1.0, min(_LEAST_SINCE_S, since_s.max())
    changes, moved = np.empty(n_keys), np.empty(n_pending)
    for _ in range(most):
        chosen, square = -1, np.sum(weights * gains * gains)
        for key in range(n_keys):
            if lit[key] or since_s[key] < rested_s:
                continue
            _lighting(key, gains, lit, since_s, beside, distraction, changes)
            new_mean, value, moved[:] = mean, square, known
            for other in range(n_keys):
                if changes[other] != 0:
                    new_mean += weights[other] * changes[other]
                    value += weights[other] * changes[other] * (2 * gains[other] + changes[other])
                    for flash in range(n_pending):
                        moved[flash] += told[other, flash] * changes[other]
            value -= new_mean**2 + np.sum(moved * moved)
            if value > best:
                best, chosen = value, key
        if chosen < 0:
            break
        _lighting(chosen, gains, lit, since_s, beside, distraction, changes)
        gains += changes
        lit[chosen], mean = True, np.sum(weights * gains)
        for flash in range(n_pending):
            known[flash] = np.sum(told[:, flash] * gains)
    return lit


@njit(cache=True)
def _lighting(
    key: int,
    gains: Floats,
    lit: Bools,
    since_s: Floats,
    beside: Bools,
    distraction: float,
    changes: Floats,
) -> None:
    """Write into `changes` what lighting one more key does to the responses."""
    for other in range(len(gains)):
        changes[other] = 0.0
        if beside[key, other] and not lit[other]:
            changes[other] = distraction if gains[other] else NEIGHBOUR_GAIN
    changes[key] = recovered(since_s[key]) - gains[key]
