"""The part of the response that needs attention.

A flash under the eyes evokes a visual response whether or not the person wants that key, and it is
over after some 250 ms (Treder and Blankertz 2010). This filter reads only what comes later.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from rtbci.arrays import Floats
from rtbci.decoding.erp.route import ErpRoute
from rtbci.decoding.erp.template import precision
from rtbci.decoding.noise import block_toeplitz

_LATE_S = 0.275  # the causal filter delays the EEG by about 25 ms


@dataclass(frozen=True, eq=False)
class LateFilter:
    """`weights` (rank, times) are zero early on. `share` is its part of the route's separation."""

    route: ErpRoute
    weights: Floats
    share: float

    @classmethod
    def of(cls, route: ErpRoute) -> "LateFilter":
        """The matched filter for the late samples of the route's template."""
        response = route.template.response
        is_late = np.broadcast_to(route.spec.times_s > _LATE_S, response.shape)
        noise = block_toeplitz(route.moments.by_lag)[np.ix_(is_late.ravel(), is_late.ravel())]
        weights = np.zeros(response.shape)
        weights[is_late] = linalg.cho_solve(linalg.cho_factor(noise), response[is_late])
        return cls(route, weights, float(np.sum(weights * response)) / route.template.separation)

    def score(self, aligned: Floats, separation: float) -> float:
        """An epoch's log likelihood ratio, given the whole response's held-out separation."""
        route, template = self.route, self.route.template
        reduced = route.subspace @ route.cleaned(aligned)
        match = np.vdot(self.weights, reduced - template.baseline)
        match *= precision(reduced, template.whitening) * (separation / template.separation) ** 0.5
        return float(match) - self.share * separation / 2
