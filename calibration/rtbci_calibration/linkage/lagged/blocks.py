"""A target's own block: one band, one delay, and the spatial filter that goes with them."""

import numpy as np
from scipy.special import logsumexp

from rtbci.arrays import Floats
from rtbci_calibration.linkage.lagged.evidence import Directions
from rtbci_calibration.linkage.lagged.priors import Pairs, Sites, lag_factor, responses

_STRENGTHS = np.logspace(-1.5, 0.75, 6)
_ODDS_OF_A_BLOCK = 1.0
_WORTH_FOCUSING = 0.05  # of posterior probability
_FOCUSINGS = 3


class BlockSearch:
    """Averages over every band and delay by its evidence, for `sums` (rows, space, bands, rank)."""

    def __init__(self, sums: Floats, space: Sites | Pairs, overcount: float) -> None:
        self._space, self._n_rows, self._overcount = space, len(sums), overcount
        self._curves = lag_factor().T @ responses()
        delayed = np.ascontiguousarray((sums @ self._curves).transpose(2, 3, 1, 0))
        self._grams = delayed @ delayed.mT
        self._choices = [Directions.of(self._grams, root, len(sums)) for root in space.roots()]

    def fit(self, products: Floats, squares: Floats, focus: bool) -> tuple[Floats, Floats]:
        """The mean weights (space, bands, rank, targets), and each target's log Bayes factor.

        `products` of the sums with the targets have the weights' shape. With `focus`, likely blocks
        learn their own spatial prior.
        """
        products = np.einsum("sbrt,rd->bdst", products, self._curves, optimize=True)
        scores = [choice.weights.mT @ products for choice in self._choices]
        weighed = [
            choice.weigh(own, squares, self._n_rows, _STRENGTHS, self._overcount)
            for choice, own in zip(self._choices, scores, strict=True)
        ]
        log_odds = np.array([evidence for evidence, _ in weighed])
        log_odds -= np.log(log_odds[..., 0].size)
        for_any = logsumexp(log_odds, axis=(0, 1, 2, 3))
        chances = np.exp(log_odds - np.logaddexp(for_any, -np.log(_ODDS_OF_A_BLOCK)))
        weights = np.zeros_like(products)
        for choice, own, (_, kept), chance in zip(
            self._choices, scores, weighed, chances, strict=True
        ):
            weights += choice.weights @ (np.einsum("gbdt,gbdk->bdkt", chance, kept) * own)
        likely = chances.sum(axis=(0, 1))
        for band, delay, target in np.argwhere(focus & (likely > _WORTH_FOCUSING)):
            cell = band, delay, slice(None), target
            gram, chance = self._grams[band, delay], likely[band, delay, target]
            own = self._focused(weights[cell] / chance, gram, products[cell], squares[target])
            weights[cell] = chance * own
        return np.einsum("bdst,rd->sbrt", weights, self._curves, optimize=True), for_any

    def _focused(self, weights: Floats, gram: Floats, products: Floats, squares: Floats) -> Floats:
        for _ in range(_FOCUSINGS):
            if (root := self._space.focused(weights)) is None:
                break
            choice = Directions.of(gram, root, self._n_rows)
            scores = choice.weights.T @ products
            evidence, kept = choice.weigh(
                scores[:, None], squares, self._n_rows, _STRENGTHS, self._overcount
            )
            weights = choice.weights @ (kept[evidence.argmax()] * scores)
        return weights
