"""A first model from selections without labels, until it is good enough to go on as any other."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from statistics import NormalDist

import numpy as np
from scipy.special import logit, softmax

from rtbci.arrays import Floats
from rtbci.decoding.alignment import ChannelReference
from rtbci.decoding.erp.fitting import fit_route
from rtbci.decoding.erp.route import ErpRoute
from rtbci.decoding.learning.key_search import search_keys
from rtbci.decoding.learning.lesson import Lesson
from rtbci.decoding.learning.response_space import response_space
from rtbci.decoding.linked.first_latent import to_log_ratio
from rtbci.decoding.model import Learnt, Mixture, Model
from rtbci.decoding.names import reads_erp, reads_linkage
from rtbci.paradigm.responses import IDLE_PRIOR
from rtbci.signal.epochs import EpochSpec

_FEWEST_EPOCHS, _MOST_EPOCHS, _MOST_SELECTIONS = 40, 2400, 40
_AGREEMENT = 3.0  # as a log Bayes factor; below it nothing is typed
_SURE_SELECTIONS = 4
_SURE_POWER = 250.0  # the targets' summed separation, at which a template has settled
_IDLE_LOG_ODDS = logit(IDLE_PRIOR)
_BORROWED_TARGETS = 5.0
_OPTIMISM = 1.2  # a template's separation on the epochs that it came from, over that on new ones


class SelfCalibration:
    """Keeps the latest selections, and decodes them all afresh with each new one.

    `lent` is another person's linkage on this person's channels, or a pooled model. Its response is
    where learning starts. `model` is the best so far. `has_agreed` says that it is more than a
    guess, and `is_sure` says when to go on without this.
    """

    def __init__(
        self,
        channels: Sequence[str],
        rate_hz: float,
        decoder: str,
        spec: EpochSpec,
        lent: Model | None,
    ) -> None:
        self.model, self.has_agreed, self.is_sure = lent, False, False
        self._channels, self._rate_hz, self._decoder = tuple(channels), rate_hz, decoder
        self._lent, self._spec = lent, spec
        self._lessons: dict[int, Lesson] = {}
        self._known: Floats | None = None
        if lent:
            self._rows = np.array([self._channels.index(name) for name in lent.channels])
        if lent and lent.linked and (known := lent.linked.target_response()):
            self._known = known[0]
        elif lent and lent.erp and not lent.linked:
            self._known = lent.erp.response

    def take(self, position: int, lesson: Lesson) -> dict[int, Floats]:
        """Each kept selection's log likelihood ratios by its position; none while they disagree."""
        self._lessons[position] = lesson
        lessons = list(self._lessons.values())
        epochs = np.concatenate([each.epochs for each in lessons])
        if len(epochs) < _FEWEST_EPOCHS:
            return {}
        reference = ChannelReference.fit(epochs[:: 1 + len(epochs) // 400])
        aligned, known = [reference.conditioned(e.epochs) for e in lessons], self._spread(reference)
        steady = [own[each.steady] for own, each in zip(aligned, lessons, strict=True)]
        space = response_space(steady, [e.responses[e.steady] for e in lessons], self._spec, known)
        ratios, agreement = search_keys(space, [each.prior for each in lessons])
        posteriors = [
            softmax(np.append(np.log(each.prior + 1e-300) + ratio, _IDLE_LOG_ODDS))[:-1]
            for each, ratio in zip(lessons, ratios, strict=True)
        ]
        found = dict(zip(self._lessons, ratios, strict=True)) if agreement >= _AGREEMENT else {}
        shares = np.concatenate([e.lit @ p for e, p in zip(lessons, posteriors, strict=True)])
        if shares.sum() >= 2:
            start = None if known is None else (known, _BORROWED_TARGETS)
            trust = np.ones(len(shares))
            route = fit_route(np.concatenate(aligned), shares, trust, self._spec, start, reference)
            self.model = self._as_model(route, float(shares.sum()))
            n_clear = sum(posterior.max() > 0.99 for posterior in posteriors)
            is_enough = shares.sum() * self.model.separation >= _SURE_POWER
            self.has_agreed = bool(found)
            self.is_sure = self.has_agreed and n_clear >= _SURE_SELECTIONS and is_enough
        self._make_room(dict(zip(self._lessons, map(np.sum, posteriors), strict=True)))
        return found

    def _spread(self, reference: ChannelReference) -> Floats | None:
        """The lender's response, guessed on the channels that they lacked."""
        if self._known is None:
            return None
        shared = np.isin(np.arange(len(self._channels)), self._rows)
        return reference.filler(shared)[:, self._rows] @ self._known

    def _make_room(self, attended: dict[int, float]) -> None:
        """Selections that nobody attended go first, then the oldest."""
        for position in sorted(attended, key=lambda position: attended[position] > 0.5):
            n_epochs = sum(len(each.epochs) for each in self._lessons.values())
            if n_epochs <= _MOST_EPOCHS and len(self._lessons) <= _MOST_SELECTIONS:
                return
            del self._lessons[position]

    def _as_model(self, route: ErpRoute, n_targets: float) -> Model:
        separation, linked = route.template.separation, None
        mixture = Mixture(1.0, 0.0, 0.0)
        if self._lent and self._lent.linked and reads_linkage(self._decoder):
            linked = self._lent.linked
            encoder = replace(linked.encoder, reference=route.reference.of_channels(self._rows))
            linked = replace(linked, encoder=encoder, rows=self._rows)
        if not reads_erp(self._decoder):
            mixture = Mixture(0.0, *to_log_ratio(separation))
        auc = NormalDist().cdf((separation / _OPTIMISM / 2) ** 0.5)
        return Model(
            decoder=self._decoder,
            channels=self._channels,
            rate_hz=self._rate_hz,
            held_out={"auc": auc, "estimated": True},
            settings={"rtbci": version("rtbci"), "calibration": "learnt while spelling"}
            | ({"linkage": "borrowed"} if self._lent and self._lent.linked else {}),
            simulated=bool(self._lent and self._lent.simulated),
            spec=self._spec,
            erp=route,
            linked=linked,
            mixture=mixture,
            learnt=Learnt(n_targets),
        )
