"""A map as a few components that can be read: where on the scalp, in which band, and how late."""

from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.ongoing.lags import LAGS_S
from rtbci.ongoing.map import OngoingMap
from rtbci_calibration.linkage.lagged.networks import varimax
from rtbci_calibration.linkage.lagged.priors import Pairs

_MOST = 6
_LEAST_SHARE = 0.05  # of the strongest component's variance


@dataclass(frozen=True, eq=False)
class Component:
    """`loadings` (series,) is the BOLD in percent when its score is one deviation high.

    `spectrum` (bands,) has each band's share of its weights, negative where less power goes with
    that BOLD. `pattern` (channels,) is how its main spatial filter's source shows on the scalp, in
    the strongest band. `response` is its weight at each of `LAGS_S`, with a peak of 1.
    """

    loadings: Floats
    spectrum: Floats
    pattern: Floats
    response: Floats

    @property
    def delay_s(self) -> float:
        """The lag of the peak."""
        return float(LAGS_S[self.response.argmax()])


def components(ongoing: OngoingMap) -> list[Component]:
    """Those that carry the well-predicted series, turned so that each has few of them."""
    weights, figures = ongoing.weights, ongoing.figures
    worth = figures.r.clip(0) * (figures.is_significant | (not figures.is_significant.any()))
    weighted = weights.loadings * (worth / figures.spread.clip(1e-12))
    shares, axes = np.linalg.eigh(weighted @ weighted.T)
    if shares[-1] <= 0:
        return []
    axes = axes[:, shares > _LEAST_SHARE * shares[-1]][:, -_MOST:].T
    axes = varimax(axes @ weighted) @ axes
    order = np.argsort(-np.linalg.norm(axes @ weighted, axis=1))
    signs = [np.sign(row[np.abs(row).argmax()]) for row in axes @ weighted]
    return [_component(ongoing, signs[n] * axes[n]) for n in order]


def _component(ongoing: OngoingMap, axis: Floats) -> Component:
    weights, compression = ongoing.weights, ongoing.compression
    over_lags = weights.core @ axis @ weights.lag_factor.T
    effects = over_lags * ongoing.usual.spread.T[..., None]
    response = np.linalg.svd(effects.reshape(-1, len(LAGS_S)), full_matrices=False)[2][0]
    response /= response[np.abs(response).argmax()]
    matrices = Pairs(compression.factors.shape[2]).matrix((over_lags @ response).T)
    values, filters = np.linalg.eigh(matrices)
    main = np.abs(values).argmax(axis=1)
    shares = np.sum((effects @ response) ** 2, axis=0)
    spectrum = shares / shares.sum() * np.sign(values[np.arange(len(main)), main])
    band = int(shares.argmax())
    pattern = (
        compression.covariance[band] @ compression.factors[band] @ filters[band, :, main[band]]
    )
    pattern /= pattern[np.abs(pattern).argmax()]
    return Component(axis @ weights.loadings, spectrum, pattern, response)
