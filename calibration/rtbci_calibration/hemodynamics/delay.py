"""How much later than the Balloon model a BOLD series follows its input, judged without events.

The Balloon model answers at once and peaks after about 3 s. Measured responses start up to 2 s
later, as the signal travels to the vessels. That stage also smooths, so a series that is sampled
fast and is rich in fast waves rules it out. Where the spectrum cannot tell, the middle of the range
errs least.
"""

from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import softmax

from rtbci.arrays import Floats
from rtbci_calibration.hemodynamics.balloon import frequency_response
from rtbci_calibration.hemodynamics.search_space import BLIND_BOUNDS
from rtbci_calibration.hemodynamics.spectrum import frequency_bands

DELAYS_S = np.linspace(0, 2, 5)

_MEMORIES_S = (0.0, 0.3, 1.0, 2.5, 5.0)
_SIGNAL_TO_NOISE = np.geomspace(0.05, 300, 16)
_SLOWEST_HZ, _FASTEST_HZ = 0.01, 2.0  # drift was filtered out below, and no response lies above


def expected_delay_s(bold: Floats, tr_s: float) -> Floats:
    """The posterior mean delay of each series of (volumes, series), by Whittle's likelihood.

    A series' spectrum is modelled as c (1 + k |H|^2 / ((1 + (w m)^2) (1 + (w d / 2)^2)^2)), for a
    Balloon H, an input of memory m, and a delay d. All but c are averaged over a grid.
    """
    bands, spectra = _model_spectra(len(bold), tr_s)
    counts, power = bands.sum(axis=1), bands @ np.abs(np.fft.rfft(bold, axis=0)) ** 2
    misfit = (np.log(spectra) @ counts)[..., None] + counts.sum() * np.log((1 / spectra) @ power)
    return DELAYS_S @ softmax(-misfit, axis=(0, 1)).sum(axis=1)


def delayed(values: Floats, steps: Floats | float) -> Floats:
    """Each column of (steps, series) later by its own number of steps. The ends are held."""
    if not np.any(steps):
        return values
    rows, lags = np.arange(len(values)), np.broadcast_to(steps, values.shape[1])
    pairs = zip(values.T, lags, strict=True)
    return np.transpose([np.interp(rows - lag, rows, column) for column, lag in pairs])


@lru_cache(4)
def _model_spectra(volumes: int, tr_s: float) -> tuple[Floats, Floats]:
    """Bands (bands, frequencies) that sum a periodogram, and spectra (delays, models, bands)."""
    bands, hertz = frequency_bands(volumes, tr_s, _SLOWEST_HZ)
    aliases_hz = np.abs(hertz[:, None] + np.array([-1, 0, 1]) / tr_s)
    radians = 2 * np.pi * aliases_hz[..., None]
    balloons = np.array(list(product(*(np.geomspace(*bounds, 3) for bounds in BLIND_BOUNDS))))
    gains = frequency_response(radians, *balloons.T)
    gains[aliases_hz > _FASTEST_HZ] = 0
    shapes = np.array(
        [
            (gains / (1 + (radians * m) ** 2) / (1 + (radians * d / 2) ** 2) ** 2).sum(axis=1).T
            for d, m in product(DELAYS_S, _MEMORIES_S)
        ]
    )
    shapes /= np.average(shapes, -1, bands.sum(axis=1))[..., None]
    spectra = 1 + shapes[:, :, None] * _SIGNAL_TO_NOISE[:, None]
    return bands, spectra.reshape(len(DELAYS_S), -1, len(bands))
