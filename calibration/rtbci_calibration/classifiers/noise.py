"""The covariance of background EEG within an epoch."""

import numpy as np

from rtbci.arrays import Floats


def toeplitz_covariance(residuals: Floats) -> Floats:
    """Stationary covariance of epochs (trials, channels, times), flattened in C order.

    Background EEG does not know when a flash came, so the covariance of two samples depends only
    on their lag (Sosulski and Tangermann 2022). Dividing each lag's sum by the epoch's length
    tapers it, which keeps the matrix positive definite.
    """
    n_trials, n_channels, n_times = residuals.shape
    spectra = np.fft.rfft(residuals, 2 * n_times).transpose(2, 1, 0)
    by_lag = np.fft.irfft(spectra @ spectra.conj().transpose(0, 2, 1), axis=0) / (
        n_trials * n_times
    )
    lags = np.subtract.outer(np.arange(n_times), np.arange(n_times))
    covariance = by_lag[lags].transpose(2, 0, 3, 1).reshape(n_channels * n_times, -1)
    covariance[np.diag_indices_from(covariance)] += 0.01 * np.trace(covariance) / len(covariance)
    return covariance
