"""The likelihood of a blind estimate's settings, from a series' spectrum (Whittle 1953).

With no stimulus the model is stationary, and nearly linear at the size to which series are
scaled. A band's mean periodogram P and the model's spectrum S then give the negative
log-likelihood sum(n (ln S + P / S)) over bands of n frequencies, with no pass of the filter.
"""

from functools import lru_cache

import numpy as np

from rtbci.arrays import Floats, Ints
from rtbci_calibration.hemodynamics.balloon import frequency_response
from rtbci_calibration.hemodynamics.state_space import Settings, Timeline

_BANDS_PER_E_FOLD = 12


class Periodograms:
    """Those of the series (volumes, series), in bands of growing width."""

    def __init__(self, bold: Floats, timeline: Timeline) -> None:
        tr_s = timeline.step_s * timeline.steps_per_tr
        bands, hertz = frequency_bands(len(bold), tr_s)
        self._timeline, self._counts = timeline, bands.sum(axis=1)
        self._power = (bands @ np.abs(np.fft.rfft(bold, axis=0)) ** 2).T / self._counts / len(bold)
        aliases = [-1, 0, 1] if timeline.steps_per_tr > 1 else [0]
        self._radians = 2 * np.pi * np.abs(hertz + np.array(aliases)[:, None] / tr_s)

    def likelihood(self, settings: Floats, series: Ints) -> tuple[Floats, Floats, Floats]:
        """Cost (series,), and per nudge its gradient (series, k) and information (series, k, k).

        `settings` is (8, 1 + k, series): the trial point, then each of its nudges.
        """
        log_spectra = np.log(self._spectra(Settings(*settings.mT[..., None, None])))
        ratios = self._power[series] / np.exp(log_spectra[:, 0])
        slopes = log_spectra[:, 1:] - log_spectra[:, :1]
        gradient = (slopes @ (self._counts * (1 - ratios))[..., None])[..., 0]
        information = (slopes * self._counts) @ slopes.mT
        return (log_spectra[:, 0] + ratios) @ self._counts, gradient, information

    def _spectra(self, given: Settings) -> Floats:
        """The input is held for a step, and the BOLD is sampled once in `steps_per_tr`."""
        radians, step = self._radians, self._radians * self._timeline.step_s
        gains = frequency_response(radians, given.decay_hz, given.feedback_hz2, given.transit_s)
        memory = 1 + given.persistence**2 - 2 * given.persistence * np.cos(step)
        evoked = gains * np.sinc(step / (2 * np.pi)) ** 2 * given.background_sd**2 / memory
        return evoked.sum(axis=-2) / self._timeline.steps_per_tr + given.noise_sd[..., 0] ** 2


@lru_cache(8)
def frequency_bands(volumes: int, tr_s: float, slowest_hz: float = 1e-9) -> tuple[Floats, Floats]:
    """Bands (bands, frequencies) that sum a periodogram from `slowest_hz` up, and their centres."""
    hertz = np.fft.rfftfreq(volumes, tr_s)
    numbers = np.round(_BANDS_PER_E_FOLD * np.log(hertz.clip(slowest_hz)))
    used = hertz >= slowest_hz
    bands = ((numbers == np.unique(numbers[used])[:, None]) & used).astype(float)
    return bands, bands @ hertz / bands.sum(axis=1)
