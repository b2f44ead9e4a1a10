"""Running the ongoing map. Like a session, it knows no stream, window or clock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.limits import MAX_PREDICTION_STEP_S, MIN_PREDICTION_STEP_S
from rtbci.ongoing.baseline import Baseline
from rtbci.ongoing.cores import LogCores
from rtbci.ongoing.frames import FRAME_S, frame_at
from rtbci.ongoing.front_end import FrontEnd
from rtbci.ongoing.lags import count_lags, lag_sums
from rtbci.ongoing.map import OngoingMap

_BLIND_S = 4.0  # without EEG for longer, there is no prediction
_QUALITY_MEMORY_S = 5.0


@dataclass(frozen=True, eq=False)
class Prediction:
    """The BOLD at `onset_s` from the first sample, which is `stamp_s` on the EEG's clock.

    `latent` holds the map's scores, and is not a number while the EEG is lost. `quality` is the
    share of the last seconds' EEG that was there and free of artefacts.
    """

    onset_s: float
    stamp_s: float
    latent: Floats
    quality: float


def sums_at(time_s: float, newest_first: Floats, lag_factor: Floats) -> Floats:
    """The lag sums (pairs, bands, rank) of the departures that are complete at `time_s`.

    A core spans two frames, so its middle lies a frame before its end.
    """
    first_lag_s = max(time_s - FRAME_S * float(frame_at(np.array(time_s))), 0.0) + FRAME_S
    return lag_sums(newest_first, first_lag_s, FRAME_S, lag_factor).transpose(1, 0, 2)


def check_step(every_s: float) -> None:
    """Refuse a time between predictions that is past the limits."""
    if not MIN_PREDICTION_STEP_S <= every_s <= MAX_PREDICTION_STEP_S:
        raise RtbciError(
            f"Predict every {MIN_PREDICTION_STEP_S:g} to {MAX_PREDICTION_STEP_S:g} s, and not "
            f"every {every_s:g} s."
        )


class BoldPredictor:
    """Gives a `Prediction` for each multiple of `every_s`, from earlier samples alone."""

    def __init__(
        self,
        ongoing: OngoingMap,
        channels: Sequence[str],
        rate_hz: float,
        every_s: float = 1.0,
        adapt: bool = True,
    ) -> None:
        check_step(every_s)
        self.map, self.every_s = ongoing, every_s
        self._front = FrontEnd(ongoing.compression, ongoing.channels, channels, rate_hz, adapt)
        self._logarithm, self._baseline = LogCores(), Baseline(ongoing.usual)
        self._past = np.zeros((count_lags(FRAME_S), *ongoing.usual.centre.shape))
        self._n_frames = self._n_predictions = self._n_lost = 0
        self._quality = 1.0

    @property
    def bad_channels(self) -> list[str]:
        """The channels that had no usable signal in the last frame."""
        return [self.map.channels[n] for n in np.flatnonzero(~self._front.tracker.is_good)]

    def push_eeg(self, eeg_uv: Floats, stamps_s: Floats) -> list[Prediction]:
        """Take the next samples (channels, samples), and give the predictions that fall due."""
        due = []
        for core in self._front.push(eeg_uv, stamps_s):
            due += self._predictions(np.inf)
            self._take(self._logarithm(core))
        if len(stamps_s):
            due += self._predictions(self._front.framer.elapsed_s)
        return due

    def _take(self, core: Floats | None) -> None:
        self._past[1:] = self._past[:-1]
        self._past[0] = 0 if core is None else self._baseline.departure(core)
        self._n_frames += 1
        self._n_lost = self._n_lost + 1 if core is None else 0
        weight = 0.0 if core is None else self._baseline.weight
        self._quality += (weight - self._quality) * FRAME_S / _QUALITY_MEMORY_S

    def _predictions(self, until_s: float) -> list[Prediction]:
        """Those up to `until_s` that fall in the open frame."""
        due, weights = [], self.map.weights
        while (onset_s := round(self._n_predictions * self.every_s, 9)) <= until_s + 1e-9:
            if frame_at(np.array(onset_s)) > self._n_frames:
                break
            if self._n_lost * FRAME_S > _BLIND_S:
                latent = np.full(len(weights.loadings), np.nan)
            else:
                latent = weights.latent(sums_at(onset_s, self._past, weights.lag_factor))
            stamp_s = self._front.framer.origin_s + onset_s
            due.append(Prediction(onset_s, stamp_s, latent, self._quality))
            self._n_predictions += 1
        return due


def load_kernels(ongoing: OngoingMap, rate_hz: float) -> None:
    """Run a map on a little noise, so that no EEG ever waits for numba."""
    stamps_s = np.arange(0, _BLIND_S, 1 / rate_hz)
    noise = np.random.default_rng(0).standard_normal((len(ongoing.channels), len(stamps_s)))
    sizes_uv = ongoing.compression.sizes_uv.max(axis=0)[:, None]
    BoldPredictor(ongoing, ongoing.channels, rate_hz).push_eeg(noise * sizes_uv, stamps_s)
