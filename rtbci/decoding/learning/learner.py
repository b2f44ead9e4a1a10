"""The decoder of one run, and all that it learns from the selections."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from rtbci.arrays import Floats
from rtbci.decoding.alignment import ChannelTracker
from rtbci.decoding.decoder import Decoder
from rtbci.decoding.erp.fitting import fit_route
from rtbci.decoding.learning.delay import DelayFinder, DelayOnTrial
from rtbci.decoding.learning.lesson import Lesson
from rtbci.decoding.learning.self_calibration import SelfCalibration
from rtbci.decoding.learning.start import Start
from rtbci.decoding.model import Model
from rtbci.decoding.names import reads_erp
from rtbci.signal.epochs import EpochSpec

_ATTENDED = 0.95  # below this, a selection would teach what noise happened to look like
_CLARITY_KEPT = 0.85  # by a linear filter, in another sitting
_LONGEST_DELAY_S = 0.3


class Learner:
    """Scores epochs of `channels`, and learns after each selection unless `adapt` is off."""

    def __init__(self, start: Start, channels: Sequence[str], rate_hz: float) -> None:
        self._adapt, self._threads = start.adapt, ThreadpoolController()
        self.is_self_taught = (start.model is None or start.is_pooled) and start.adapt
        first, self.name = start.first_model(channels, rate_hz), start.name
        self._pooled = start.model if start.is_pooled else None
        takes_all = self.is_self_taught and reads_erp(self.name)
        self.channels = tuple(channels) if takes_all or first is None else first.channels
        self.spec = start.spec
        self._calibration: SelfCalibration | None = None
        if self.is_self_taught:
            self._calibration = SelfCalibration(self.channels, rate_hz, self.name, self.spec, first)
        self._delay = DelayFinder(self.spec)
        self._trial: DelayOnTrial | None = None
        self._use(first)
        if start.adapt:
            _load_kernels(self.spec)

    @property
    def model(self) -> Model | None:
        """All that has been learnt; until the selections agree, None or the pooled model."""
        is_known = self._calibration is None or self._calibration.has_agreed
        if not (self._decoder and is_known):
            return self._pooled
        model = self._decoder.model
        return _delayed(model, self._trial.before_s) if self._trial else model

    @property
    def separation(self) -> float | None:
        """Its model's, if that can be trusted from the first flash."""
        return model.separation if self.is_sure and (model := self.model) else None

    @property
    def late_share(self) -> float:
        """The late response's share of the separation; 0 if it is not known."""
        return late.share if self._decoder and (late := self._decoder.late) else 0.0

    def late_score(self) -> float:
        """The last epoch's score from its late part alone."""
        return self._decoder.late_score() if self._decoder else 0.0

    @property
    def is_sure(self) -> bool:
        """Whether its scores can be trusted flash by flash."""
        return self._calibration is None

    @property
    def delay_s(self) -> float:
        """How much later than at calibration the responses come."""
        return self._decoder.model.learnt.delay_s if self._decoder else 0.0

    def score(self, epoch: Floats) -> tuple[float, Floats | None]:
        """An epoch's log likelihood ratio, and the linkage's latent scores if there is one."""
        if self._decoder is None:
            return 0.0, None
        score = self._decoder.score(epoch if self._rows is None else epoch[self._rows])
        return score, self._decoder.latent

    def take(self, position: int, lesson: Lesson) -> dict[int, Floats]:
        """Learn. Returns, by position, the log likelihood ratios of selections decoded afresh."""
        with self._threads.limit(limits=1):  # a second thread would wait for the display's core
            if calibration := self._calibration:
                found = calibration.take(position, lesson)
                self._calibration = None if calibration.is_sure else calibration
                self._use(calibration.model)
                return found
            return self._follow(self._decoder, position, lesson) if self._decoder else {}

    def _follow(self, decoder: Decoder, position: int, lesson: Lesson) -> dict[int, Floats]:
        if not self._adapt:
            return {}
        model, is_attended = decoder.model, bool(lesson.posterior.sum() >= _ATTENDED)
        if self._trial:
            return self._try_delay(decoder, self._trial, is_attended)
        clarity = _CLARITY_KEPT * model.separation**0.5
        aligned = decoder.aligned(lesson.epochs)
        self._delay.take(position, lesson, aligned, decoder.linear_filter, clarity)
        if found := self._delay.found():
            delay_s = float(np.clip(self.delay_s + found[0], -_LONGEST_DELAY_S, _LONGEST_DELAY_S))
            self._trial = DelayOnTrial(self.delay_s, found[1]) if lesson.is_guarded else None
            decoder.model = _delayed(model, delay_s)
            return {} if self._trial else found[1]
        if is_attended and not self._delay.is_suspected:
            evoked = lesson.responses @ lesson.posterior, lesson.onsets_s
            shares = lesson.lit @ lesson.posterior
            decoder.learn(lesson.epochs, shares, evoked if lesson.is_guarded else None)
        return {}

    def _try_delay(
        self, decoder: Decoder, trial: DelayOnTrial, is_attended: bool
    ) -> dict[int, Floats]:
        if (holds := trial.holds(is_attended)) is None:
            return {}
        self._trial = None
        if not holds:
            decoder.model = _delayed(decoder.model, trial.before_s)
        return trial.ratios if holds else {}

    def _use(self, model: Model | None) -> None:
        self._decoder = Decoder(model, self._adapt) if model else None
        is_whole = model is None or model.channels == self.channels
        self._rows = None if is_whole or not model else [*map(self.channels.index, model.channels)]


def _delayed(model: Model, delay_s: float) -> Model:
    return replace(model, learnt=replace(model.learnt, delay_s=delay_s))


@cache
def _load_kernels(spec: EpochSpec) -> None:
    """Learn from noise once, so that no score ever waits for numba."""
    epochs = np.random.default_rng(0).standard_normal((24, 2, spec.n_times))
    route = fit_route(epochs, np.arange(24) % 2.0, np.ones(24), spec)
    route.score(ChannelTracker(route.reference).update(epochs[0]))
