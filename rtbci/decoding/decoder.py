"""A model at work on one run."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
from threadpoolctl import ThreadpoolController

from rtbci.arrays import Floats
from rtbci.decoding.alignment import ChannelTracker
from rtbci.decoding.erp.fitting import fit_route
from rtbci.decoding.erp.late import LateFilter
from rtbci.decoding.erp.overlap import as_at_calibration
from rtbci.decoding.erp.template_learning import Moments, measure, solve_template
from rtbci.decoding.linked.first_latent import first_latent
from rtbci.decoding.linked.route import Predictor
from rtbci.decoding.model import Model

_MEMORY_TARGETS = 400.0
_FEWEST_EPOCHS = 100  # from which the noise can be estimated
_SCANNER_TARGETS = 60.0  # the most that slow flashes in a scanner tell about a speller's

_Evoked: TypeAlias = tuple[Floats, Floats]
"""The share of a full response that each flash is expected to have evoked, and its onset."""


class Decoder:
    """Runs a model's routes on each epoch. With `adapt`, they follow the EEG and learn.

    One response is learnt for both routes. It is the template of `erp`, and once it has learnt
    anything, also the first block of the linkage. `model` always holds what has been learnt.
    """

    def __init__(self, model: Model, adapt: bool) -> None:
        self.model, self._adapt = model, adapt
        self.latent: Floats | None = None
        """The linkage's latent scores for the last epoch; None for the `erp` decoder."""
        self._predict = Predictor(model.linked) if model.linked else None
        self._readout = model.linked.readout if model.linked else np.empty(0)
        self._learns_block = bool(model.linked and model.linked.target_response())
        self._base = model.erp.moments.faded(2 * _MEMORY_TARGETS) if model.erp else None
        self._recent: Moments | None = None
        self._late: LateFilter | None = None
        self._early: list[tuple[Floats, Floats]] = []
        self._threads = ThreadpoolController()
        self._tracker = ChannelTracker(model.reference)
        self.score(np.ones((len(model.channels), model.spec.n_times)))  # loads the kernels
        self._tracker = ChannelTracker(model.reference)

    def score(self, epoch: Floats) -> float:
        """The log likelihood ratio of target to non-target for an epoch (channels, times)."""
        model, mixture = self.model, self.model.mixture
        aligned = self._tracker.update(epoch) if self._adapt else self._tracker.apply(epoch)
        self._aligned = aligned
        erp, matched = model.erp.score(aligned) if model.erp else (0.0, 0.0)
        score = mixture.offset + mixture.erp * erp
        if model.linked and self._predict:
            self.latent = self._predict(aligned.take(model.linked.rows, axis=0))
            if model.erp and model.learnt.targets and self._learns_block:
                self.latent[0] = first_latent(matched, model.erp.template.separation)
            linked = float(self.latent @ self._readout) + model.linked.svm_intercept
            score += mixture.linked * linked
        return float(score)

    @property
    def late(self) -> LateFilter | None:
        """The filter for the late response; None while there is only a linked route."""
        if (route := self.model.erp) and (self._late is None or self._late.route is not route):
            self._late = LateFilter.of(route)
        return self._late

    def late_score(self) -> float:
        """The last epoch's score from its late part alone."""
        return late.score(self._aligned, self.model.separation) if (late := self.late) else 0.0

    def aligned(self, epochs: Floats) -> Floats:
        """Epochs in microvolts as the routes would see them now."""
        return np.array([self._tracker.apply(epoch) for epoch in epochs])

    @property
    def linear_filter(self) -> Floats:
        """Weights (channels, times) on an aligned epoch that come close to the score."""
        return next(route for route in (self.model.erp, self._predict) if route).linear_filter

    def learn(self, epochs: Floats, shares: Floats, evoked: _Evoked | None = None) -> None:
        """Update the response from one selection, given each epoch's chance of being a target.

        Old selections fade but the start never does, so mistakes cannot take over. With
        `evoked`, the overlap of the flashes is taken out first, and the scores keep their noise's
        size, on which the next run's first selections rely.
        """
        shares = np.asarray(shares, dtype=float)
        if not self._adapt or not 0.5 < shares.sum() < len(shares) - 0.5:
            return
        with self._threads.limit(limits=1):  # a second thread would wait for the display's core
            self._learn(self.aligned(epochs), shares, evoked)

    def _learn(self, aligned: Floats, shares: Floats, evoked: _Evoked | None) -> None:
        route, spec, learnt = self.model.erp, self.model.spec, self.model.learnt
        mixture = self.model.mixture
        if route and self._base:
            reduced: Floats = route.subspace @ route.cleaned(aligned)
            if evoked:
                reduced = as_at_calibration(reduced, shares, *evoked, route.template.response, spec)
            new = measure(route.template, reduced, shares, np.ones(len(shares)), spec)
            self._recent = self._recent.faded(_MEMORY_TARGETS) + new if self._recent else new
            moments, old = self._base + self._recent, route.template
            template = solve_template(moments, old.whitening, spec, old.factors)
            route = replace(route, template=template, moments=moments)
            if evoked and min(old.separation, template.separation) > 0:
                scale = (old.separation / template.separation) ** 0.5
                mixture = replace(mixture, erp=scale * mixture.erp)
        elif self.model.linked and (known := self.model.linked.target_response()):
            self._early.append((aligned, shares))
            if sum(len(each) for each, _ in self._early) < _FEWEST_EPOCHS:
                return
            aligned, shares = map(np.concatenate, zip(*self._early, strict=True))
            known = known[0], min(known[1], _SCANNER_TARGETS)
            trust = np.ones(len(shares))
            route = fit_route(aligned, shares, trust, spec, known, self.model.reference)
            self._base, self._early = route.moments, []
        else:
            return
        learnt = replace(learnt, targets=learnt.targets + float(shares.sum()))
        self.model = replace(self.model, erp=route, learnt=learnt, mixture=mixture)
