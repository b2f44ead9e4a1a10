"""What sets one simulated person's EEG apart: where the sources are, and how strong."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from rtbci.arrays import Floats
from rtbci_calibration.simulation.head import CENTRE_MM, EYES, SOURCES, lead_field

RESPONSE_S = 0.9
TARGET_GAIN = {"oddball": 1.0, "visual": 0.4, "alpha": 0.0}
"""How much more a network is driven by an attended flash than by any other."""

_BACKGROUND_DIPOLES = 200
_BACKGROUND_UV, _ELECTRODE_UV, _ALPHA_UV, _BLINK_UV = 10.0, 2.5, 7.0, 130.0
_SEPARATION = (1.8, 2.05)
_P300_DELAY_S_PER_YEAR = 0.001


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Scalp patterns in microvolts, and the filters that colour white noise to unit variance.

    `sources_uv` is (channels, sources), `blink_uv` (channels,), and `background_uv`
    (channels, channels) a square root of the 1/f noise's covariance.
    """

    positions_mm: Floats
    sources_uv: Floats
    blink_uv: Floats
    background_uv: Floats
    pink_sos: Floats
    alpha_sos: Floats
    delay_s: float


IS_ALPHA = np.array([source.network == "alpha" for source in SOURCES])


def draw_anatomy(
    rng: np.random.Generator, age: int, n_channels: int, rate_hz: float, shift_mm: float
) -> Anatomy:
    """A person whose evoked responses are as hard to detect, on this cap, as real people's.

    Sizes are set with the cap in its place, so that a shift changes only the electrodes.
    """
    positions_mm, directions = _dipoles(rng)
    gains = lead_field(positions_mm, directions, 0.0)
    n = len(SOURCES)
    sizes = np.r_[np.where(IS_ALPHA, _ALPHA_UV, 1.0), _BLINK_UV] / abs(gains[:, : n + 1]).max(
        axis=0
    )
    noise_size = _BACKGROUND_UV / np.median(np.linalg.norm(gains[:, n + 1 :], axis=1))
    pink, alpha = _pink(rate_hz), _resonance(rng.uniform(9, 11.5), rate_hz)
    delay_s = _P300_DELAY_S_PER_YEAR * (age - 35) + rng.uniform(-0.015, 0.015)

    def under(cap: Floats) -> Anatomy:
        patterns, noise = cap[:n_channels, : n + 1] * sizes, cap[:n_channels, n + 1 :] * noise_size
        root = np.linalg.cholesky(noise @ noise.T + _ELECTRODE_UV**2 * np.eye(n_channels))
        return Anatomy(
            positions_mm[:n], patterns[:, :n], patterns[:, n], root, pink, alpha, delay_s
        )

    # A decoder falls further short of the ideal observer, the more channels it has to learn.
    wanted = rng.uniform(*_SEPARATION) * max(1, n_channels / 16) ** 0.12
    sizes[:n][~IS_ALPHA] *= wanted / _separation(under(gains), rate_hz)
    return under(lead_field(positions_mm, directions, shift_mm) if shift_mm else gains)


def evoked_waves(times_s: Floats, delay_s: float) -> Floats:
    """Each source's response (sources, times) to a unit drive, with the oddball's delayed."""
    waves = np.zeros((len(SOURCES), len(times_s)))
    for wave, source in zip(waves, SOURCES, strict=True):
        own_s = times_s - (delay_s if source.network == "oddball" else 0)
        for height, latency_s, width_s in source.waves:
            wave += height * np.exp(-0.5 * ((own_s - latency_s) / width_s) ** 2)
    return waves


def _dipoles(rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The sources, the eyes, and then the dipoles of the background."""
    positions_mm = np.array([source.position_mm for source in (*SOURCES, EYES)], dtype=float)
    directions = np.array([source.direction for source in (*SOURCES, EYES)], dtype=float)
    positions_mm[:-1] += rng.uniform(-5, 5, (len(SOURCES), 3))
    directions[:-1] += rng.uniform(-0.25, 0.25, (len(SOURCES), 3))
    outward, turned = rng.standard_normal((2, _BACKGROUND_DIPOLES, 3))
    outward[:, 2] = abs(outward[:, 2]) - 0.3
    outward *= rng.uniform(50, 75, (len(outward), 1)) / np.linalg.norm(outward, axis=1)[:, None]
    return np.r_[positions_mm, CENTRE_MM + outward], np.r_[directions, turned]


def _pink(rate_hz: float) -> Floats:
    """Poles and zeros in turn, a factor of three apart, make power fall as 1/f."""
    poles, zeros = -2 * np.pi * np.array([0.3, 2.7, 24.3]), -2 * np.pi * np.array([0.9, 8.1])
    return _unit_variance(signal.zpk2sos(*signal.bilinear_zpk(zeros, poles, 1, rate_hz)))


def _resonance(peak_hz: float, rate_hz: float) -> Floats:
    band_hz = (peak_hz - 1, peak_hz + 1)
    return _unit_variance(signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos"))


def _unit_variance(sos: Floats) -> Floats:
    sos[0, :3] /= np.sqrt(np.mean(abs(signal.sosfreqz(sos, 1 << 14)[1]) ** 2))
    return sos


def _separation(anatomy: Anatomy, rate_hz: float) -> float:
    """The d' of an ideal observer for one flash: d'^2 = mean over f of S(f)^H C(f)^-1 S(f).

    S is the spectrum of the attended minus the ignored response, and C the noise's cross-spectrum.
    """
    n = round(2 * rate_hz)
    extra = [TARGET_GAIN[source.network] for source in SOURCES]
    difference = anatomy.sources_uv * extra @ evoked_waves(np.arange(n) / rate_hz, anatomy.delay_s)
    bins = np.arange(1, 41)  # 0.5 to 20 Hz
    spectra = np.fft.rfft(difference).T[bins, :, None]
    noise = sum(
        abs(signal.sosfreqz(sos, bins / n, fs=1)[1][:, None, None]) ** 2 * (root @ root.T)
        for sos, root in (
            (anatomy.pink_sos, anatomy.background_uv),
            (anatomy.alpha_sos, anatomy.sources_uv[:, IS_ALPHA]),
        )
    )
    return float(np.sqrt(2 / n * np.vdot(spectra, np.linalg.solve(noise, spectra)).real))
