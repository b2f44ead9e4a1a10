"""From a selection's scores to a posterior over the symbols, and over nobody attending at all.

Whatever all flashes evoke alike is an unknown offset of the scores, and is integrated out. So a
key's evidence is its contrast with the other keys. The response's size is integrated out too.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from rtbci.arrays import Floats
from rtbci.selection.score_model import GAIN_SPREAD, ScoreModel

TRUST = 0.92
"""The share of its log ratio that a key is given. Real scores have heavier tails than the model."""

_MOST_DEVIATIONS = 3.0  # so that one artefact cannot decide a selection
_MOST_IN_ALL = 600.0  # its exponential is still a float
# How far the offset may have moved, in deviations of the noise, and how likely each is.
_MOVES = np.array([0.2, 1.0, 20.0])
_OF_A_KNOWN_OFFSET, _OF_A_NEW_OFFSET = np.array([0.9, 0.08, 0.02]), np.array([0.3, 0.5, 0.2])
_LEAST_OVERLAP_SUM, _LEAST_SHORT_SUM = 0.4, 0.15
_SHORT_FLASHES = 80  # beyond these, a small error in the noise adds up, and more slack is needed


@dataclass(frozen=True)
class Belief:
    """The `posterior` over symbols and the probability `idle` that none is attended add up to 1.

    `symbol` is the likeliest, and `confidence` its posterior. `attention` is the likelihood ratio
    of attending to not attending: what the EEG says, whatever the prior of that.
    """

    posterior: dict[str, float]
    idle: float
    symbol: str | None
    confidence: float
    attention: float


NO_BELIEF = Belief({}, 1.0, None, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Odds:
    """What is expected before any flash: each symbol's `prior`, and that nobody is attending."""

    symbols: tuple[str, ...]
    prior: Floats
    idle_prior: float

    def belief(self, log_ratios: Floats) -> Belief:
        """Bayes' rule, from each symbol's log likelihood ratio of attended to nobody attending."""
        idle_odds = self.idle_prior / (1 - self.idle_prior)
        shares, best, attention = _posterior(self.prior, log_ratios, idle_odds)
        posterior = dict(zip(self.symbols, shares.tolist(), strict=True))
        idle, symbol = idle_odds / (attention + idle_odds), self.symbols[best]
        return Belief(posterior, idle, symbol, posterior[symbol], attention)


@njit(cache=True)
def _posterior(prior: Floats, log_ratios: Floats, idle_odds: float) -> tuple[Floats, int, float]:
    weights = prior * np.exp(log_ratios - max(log_ratios.max() - _MOST_IN_ALL, 0.0))
    attention = weights.sum()
    return weights / (attention + idle_odds), int(weights.argmax()), attention


def key_ratios(scores: Floats, responses: Floats, model: ScoreModel) -> Floats:
    """Each key's log likelihood ratio, if attending to it gives `responses` (flashes, keys)."""
    is_new = model.offset is None
    return TRUST * _key_ratios(
        scores,
        responses,
        -0.4 * model.gain if model.offset is None else model.offset,
        _OF_A_NEW_OFFSET if is_new else _OF_A_KNOWN_OFFSET,
        (model.gain, model.gain_variance + (GAIN_SPREAD * model.gain) ** 2),
        (model.noise, model.n_flashes),
        np.array(model.overlaps),
        model.is_guarded,
    )


@njit(cache=True)
def tamed(scores: Floats, gain: float, noise: float) -> Floats:
    """Scores clipped to what a target or a non-target can give, wherever their middle lies."""
    middle, reach = np.median(scores), _MOST_DEVIATIONS * math.sqrt(noise)
    return np.minimum(np.maximum(scores, middle - reach - gain / 2), middle + gain + reach)


@njit(cache=True, fastmath=True)
def _key_ratios(
    raw: Floats,
    responses: Floats,
    offset: float,
    move_priors: Floats,
    gain: tuple[float, float],
    noise: tuple[float, float],
    overlaps: Floats,
    is_guarded: bool,
) -> Floats:
    """With R the noise's correlation, a key with responses g has the mean offset + gain R g.

    R then cancels from all but the norm g'Rg and the offset's precision (Ungerboeck 1974).
    """
    (n, n_keys), (size, size_var), (variance, n_known) = (
        responses.shape,
        gain,
        noise,
    )
    scores = tamed(raw, size, variance) - offset
    totals, matches, norms = np.zeros(n_keys), np.zeros(n_keys), np.zeros(n_keys)
    squares = np.zeros(n_keys)
    for i in range(n):
        row = responses[i]
        for k in range(n_keys):
            totals[k] += row[k]
            matches[k] += row[k] * scores[i]
            squares[k] += row[k] * row[k]
            norms[k] += row[k] * row[k]
        for lag in range(min(i, len(overlaps))):
            earlier, twice = responses[i - 1 - lag], 2 * overlaps[lag]
            for k in range(n_keys):
                norms[k] += twice * row[k] * earlier[k]
    is_short = is_guarded and n <= _SHORT_FLASHES
    least = _LEAST_SHORT_SUM if is_short else _LEAST_OVERLAP_SUM
    mean, overlap = scores.mean(), max(1 + 2 * overlaps.sum(), least)
    if is_guarded:  # measured overlaps may claim that the mean, or some rhythm, has no noise
        for k in range(n_keys):
            of_mean = totals[k] ** 2 / n
            of_rest = norms[k] - of_mean * (1 + 2 * overlaps.sum())
            norms[k] = of_mean * overlap + max(of_rest, _LEAST_OVERLAP_SUM * (squares[k] - of_mean))
    explained = 0.0
    for k in range(n_keys):
        contrast = max(matches[k] - totals[k] * mean, 0.0)
        explained = max(explained, contrast**2 / (norms[k] + 1e-9))
    # Scores that scatter more than usual, beyond what any key explains, count for less.
    scatter, n_known = n * scores.var() - explained, min(n_known, 40.0)
    variance = max(variance, (n_known * variance + scatter) / (n_known + n))
    ratios, idle = np.full(n_keys, -1e300), -1e300
    for move in range(len(_MOVES)):
        spread = _MOVES[move] ** 2 + overlap / n
        unknown = _MOVES[move] ** 2 / spread
        weight = math.log(move_priors[move] / math.sqrt(spread)) - mean**2 / (2 * variance * spread)
        idle = np.logaddexp(idle, weight)
        for k in range(n_keys):
            match = (matches[k] - unknown * totals[k] * mean) / variance
            norm = max(norms[k] - unknown * totals[k] ** 2 * overlap / n, 0.0) / variance
            # With this, TRUST is a bet on a smaller response, and the ratio stays a fair one.
            norm *= TRUST if is_short else 1.0
            ratio = (size_var * match**2 + 2 * size * match - size**2 * norm) / (
                1 + size_var * norm
            )
            ratios[k] = np.logaddexp(ratios[k], weight + (ratio - math.log1p(size_var * norm)) / 2)
    return ratios - idle
