"""The covariance of background EEG within an epoch.

Background EEG does not know when a flash came, so the covariance of two samples depends only on
their lag (Sosulski and Tangermann 2022). That leaves few enough numbers to estimate well.
"""

import numpy as np

from rtbci.arrays import Floats

_SHRINKAGE = 0.005


def toeplitz_covariance(residuals: Floats) -> Floats:
    """The covariance of epochs (trials, channels, times), flattened in C order."""
    return block_toeplitz(lagged_covariance(residuals))


def lagged_covariance(residuals: Floats) -> Floats:
    """The channel covariance at each lag, (2 x times, channels, channels), negative lags last.

    Each lag's sum is divided by the epoch's length. That tapers it, and keeps the whole matrix
    positive definite.
    """
    n_trials, _, n_times = residuals.shape
    spectra = np.ascontiguousarray(np.fft.rfft(residuals, 2 * n_times).transpose(2, 1, 0))
    cross_spectra = spectra @ spectra.conj().transpose(0, 2, 1)
    return np.fft.irfft(cross_spectra, axis=0) / (n_trials * n_times)


def block_toeplitz(by_lag: Floats) -> Floats:
    """Lay lagged covariances out as one matrix, shrunk a little towards the identity."""
    times = np.arange(len(by_lag) // 2)
    size = len(times) * by_lag.shape[1]
    covariance = by_lag[np.subtract.outer(times, times)].transpose(2, 0, 3, 1).reshape(size, size)
    covariance[np.diag_indices(size)] += _SHRINKAGE * np.trace(covariance) / size
    return covariance
