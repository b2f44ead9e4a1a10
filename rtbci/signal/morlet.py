"""The complex Morlet transform of a short epoch, as one matrix product."""

import numpy as np
from numba import njit

from rtbci.arrays import Floats

PARTS = 3
"""A Morlet tensor's last mode: real part, imaginary part, magnitude."""


def morlet_wavelets(times_s: Floats, centres_s: Floats, freqs_hz: Floats, width_s: float) -> Floats:
    """Wavelets (centres, frequencies, 2, times): the real and the imaginary part of each.

    The one at centre c is exp(2 pi i f (c - t) - (c - t)^2 / 2 width^2), so it has 2 pi f width
    cycles. Its squared norm is 2, as in MNE, before the epoch's edges cut it off.
    """
    lags_s = np.subtract.outer(centres_s, times_s)[:, None, :]
    wavelets = np.exp(2j * np.pi * freqs_hz[:, None] * lags_s - (lags_s / width_s) ** 2 / 2)
    wavelets *= np.sqrt(2 * (times_s[1] - times_s[0]) / (np.sqrt(np.pi) * width_s))
    return np.stack([wavelets.real, wavelets.imag], axis=2)


@njit(cache=True, fastmath=True)
def morlet_tensor(epoch: Floats, wavelets: Floats) -> Floats:
    """Transform an epoch (channels, times) into (centres, frequencies, channels, `PARTS`).

    The signed parts carry what is locked to the flash, and the magnitude carries rhythms.
    """
    n_centres, n_freqs, _, n_times = wavelets.shape
    signed = np.dot(wavelets.reshape((-1, n_times)), epoch.T)
    tensor = np.empty((n_centres * n_freqs, len(epoch), PARTS))
    for cell in range(len(tensor)):
        for channel in range(len(epoch)):
            real, imaginary = signed[2 * cell, channel], signed[2 * cell + 1, channel]
            tensor[cell, channel, 0] = real
            tensor[cell, channel, 1] = imaginary
            tensor[cell, channel, 2] = np.sqrt(real * real + imaginary * imaginary)
    return tensor.reshape((n_centres, n_freqs, len(epoch), PARTS))
