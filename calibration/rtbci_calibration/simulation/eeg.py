"""A simulated person's EEG as it unfolds: ongoing rhythms and blinks, plus what flashes evoke."""

import math

import numpy as np
from scipy import signal

from rtbci.arrays import Floats
from rtbci_calibration.simulation.anatomy import (
    IS_ALPHA,
    RESPONSE_S,
    TARGET_GAIN,
    Anatomy,
    evoked_waves,
)
from rtbci_calibration.simulation.head import NETWORKS, SOURCES

_RESTING_DRIVE = np.array([0.0, 1.0, 1.0])
_DRIVE_SD = np.array([0.2, 0.25, 0.5])
_ATTENDED_SD = 0.2
_LATENCY_SD_S = 0.015
_ALPHA_DROP = 0.4
_BLINK_S, _BLINK_INTERVAL_S = 0.3, (2.0, 12.0)
_SETTLING_S = 3.0
_TARGET_GAINS = np.array([TARGET_GAIN[network] for network in NETWORKS])
NETWORK_OF_SOURCE = np.array([NETWORKS.index(source.network) for source in SOURCES])


class EegGenerator:
    """Makes EEG piece by piece, from time 0. How it is cut into pieces changes no sample."""

    def __init__(
        self, anatomy: Anatomy, rate_hz: float, lapses: float, rng: np.random.Generator
    ) -> None:
        self.n_made = 0
        self._anatomy, self._rate_hz, self._lapses = anatomy, rate_hz, lapses
        self._noise_rng, self._blink_rng, self._trial_rng = rng.spawn(3)
        self._pink = np.zeros((len(anatomy.pink_sos), len(anatomy.blink_uv), 2))
        self._alpha = np.zeros((len(anatomy.alpha_sos), IS_ALPHA.sum(), 2))
        # Waves yet to finish, by first sample: a row for each source, and one for the eyes.
        self._waves: list[tuple[int, Floats]] = []
        self._next_blink = 0
        self._schedule_blink()
        self._ongoing(round(_SETTLING_S * rate_hz))

    def flash(self, onset_s: float, is_wanted: bool) -> tuple[Floats, bool]:
        """Respond to a flash. Returns each network's drive, and whether the flash was noticed.

        Whatever part of the response lies in EEG that was already made is lost.
        """
        rng = self._trial_rng
        noticed = rng.random() >= self._lapses and is_wanted
        drives = _RESTING_DRIVE + _DRIVE_SD * rng.standard_normal(len(NETWORKS))
        drives += noticed * _TARGET_GAINS * rng.normal(1, _ATTENDED_SD)
        first = math.ceil(onset_s * self._rate_hz)
        times_s = (first + np.arange(round(RESPONSE_S * self._rate_hz))) / self._rate_hz - onset_s
        waves = evoked_waves(times_s, self._anatomy.delay_s + rng.normal(0, _LATENCY_SD_S))
        waves[IS_ALPHA] = _ALPHA_DROP * np.sin(np.pi * times_s / RESPONSE_S) ** 2
        waves *= drives[NETWORK_OF_SOURCE, None]
        self._waves.append((first, np.pad(waves, ((0, 1), (0, 0)))))
        return drives, noticed

    def read(self, n_samples: int) -> Floats:
        """The next samples, (channels, n_samples) in microvolts."""
        start, stop = self.n_made, self.n_made + n_samples
        while self._next_blink < stop:
            self._blink()
        activity = np.zeros((len(SOURCES) + 1, n_samples))
        for first, wave in self._waves:
            begin, end = max(first, start), min(first + wave.shape[1], stop)
            if begin < end:
                activity[:, begin - start : end - start] += wave[:, begin - first : end - first]
        self._waves = [(first, wave) for first, wave in self._waves if first + wave.shape[1] > stop]
        self.n_made = stop
        background, alpha = self._ongoing(n_samples)
        sources, eyes = activity[:-1], activity[-1]
        # An alpha source's wave is no voltage, but how far its rhythm is suppressed.
        sources[IS_ALPHA] = alpha * np.exp(-sources[IS_ALPHA])
        head = self._anatomy
        return (
            head.background_uv @ background
            + head.sources_uv @ sources
            + np.outer(head.blink_uv, eyes)
        )

    def _ongoing(self, n_samples: int) -> tuple[Floats, Floats]:
        n_channels = len(self._anatomy.blink_uv)
        white = self._noise_rng.standard_normal((n_samples, n_channels + IS_ALPHA.sum())).T
        pink, self._pink = signal.sosfilt(self._anatomy.pink_sos, white[:n_channels], zi=self._pink)
        alpha, self._alpha = signal.sosfilt(
            self._anatomy.alpha_sos, white[n_channels:], zi=self._alpha
        )
        return pink, alpha

    def _blink(self) -> None:
        wave = np.zeros((len(SOURCES) + 1, round(_BLINK_S * self._rate_hz)))
        wave[-1] = self._blink_rng.uniform(0.6, 1.4) * np.hanning(wave.shape[1])
        self._waves.append((self._next_blink, wave))
        self._schedule_blink()

    def _schedule_blink(self) -> None:
        self._next_blink += round(self._blink_rng.uniform(*_BLINK_INTERVAL_S) * self._rate_hz)
