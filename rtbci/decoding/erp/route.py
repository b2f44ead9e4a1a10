"""The `erp` decoder: a template and a tangent-space scorer on aligned, cleaned epochs."""

from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.alignment import ChannelReference
from rtbci.decoding.conditioning import soft_clip
from rtbci.decoding.erp.tangent import TangentScorer
from rtbci.decoding.erp.template import LATENCIES_S, Template
from rtbci.decoding.erp.template_learning import Moments
from rtbci.signal.epochs import EpochSpec

_TANGENT_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class ErpRoute:
    """`whitening` (channels, channels) leads to the space in which artefacts are clipped at `clip`,
    and `subspace` (rank, channels) from there to the template's channels.

    A route that was learnt while spelling has no `tangent`.
    """

    spec: EpochSpec
    reference: ChannelReference
    whitening: Floats
    clip: float
    subspace: Floats
    template: Template
    moments: Moments
    tangent: TangentScorer | None

    def cleaned(self, aligned: Floats) -> Floats:
        """Whiten the channels and clip again: without shared noise, a pop stands out."""
        return soft_clip(self.whitening @ aligned, self.clip)

    def score(self, aligned: Floats) -> tuple[float, float]:
        """An aligned epoch's score, and the template's own log likelihood ratio."""
        clean = self.cleaned(aligned)
        matched = self.template.score(self.subspace @ clean)
        if self.tangent is None:
            return matched, matched
        return matched + _TANGENT_SHARE * (self.tangent.score(clean) - matched), matched

    def scores(self, epochs: Floats) -> Floats:
        """What a frozen decoder gives for each of many epochs in microvolts."""
        return np.array([self.score(epoch)[0] for epoch in self.reference.conditioned(epochs)])

    @property
    def response(self) -> Floats:
        """The target response (channels, times) as it lies in an aligned epoch."""
        return np.linalg.solve(
            self.whitening, np.linalg.pinv(self.subspace) @ self.template.response
        )

    @property
    def linear_filter(self) -> Floats:
        """The template as weights (channels, times) on an aligned epoch, with nothing clipped."""
        weights = self.template.filters[len(LATENCIES_S) // 2].reshape(len(self.subspace), -1)
        return (self.subspace @ self.whitening).T @ weights
