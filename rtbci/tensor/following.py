"""The sequential Tucker update of ongoing EEG: one frame moves the channel factor, and is
compressed with it.

A band's frame X (channels, samples) has the core (G U)' X, where U is the factor found at
calibration and G is diagonal: it undoes the gains that the channels have taken on since. A freely
tracked subspace would follow the brain too, and the map would lose its meaning. Everything here
works on X X', so a frame costs the same at any sampling rate.
"""

import numpy as np
from numba import njit

from rtbci.arrays import Bools, Floats

_STEP = 0.7  # of the gains' remaining error, each frame
_LARGEST_LOG_GAIN = 2.0
_LEAST_DOUBT = 0.03  # in a log gain
_FLAT = 1e-8  # of the power at calibration
_DEAD, _BLOWN = 1 / 1000, 300.0  # of the power that the other channels lead one to expect


@njit(cache=True, nogil=True)
def good_channels(covariance: Floats, sizes: Floats) -> Bools:
    """Those whose power in a frame, in their own `sizes`, is like that of the others."""
    n_bands, size = sizes.shape
    levels, live, n_live = np.ones(size), np.empty(size), 0
    for i in range(size):
        for band in range(n_bands):
            levels[i] *= covariance[band, i, i] / sizes[band, i] ** 2 + _FLAT / 10
        levels[i] **= 1 / n_bands
        if levels[i] > _FLAT:
            live[n_live], n_live = levels[i], n_live + 1
    usual, is_good = _median(live[:n_live]) if n_live else 0.0, np.empty(size, np.bool_)
    for i in range(size):
        is_good[i] = max(_FLAT, _DEAD * usual) < levels[i] < _BLOWN * usual
    return is_good


@njit(cache=True, nogil=True)
def add_frame(
    scatter: Floats,
    covariance: Floats,
    sizes: Floats,
    log_gains: Floats,
    ceilings: Floats,
    share: float,
) -> None:
    """Move `scatter` by a `share` of the way to a frame, in the channels' own `sizes`.

    Each band's level is taken out. A frame whose trace is then above the band's ceiling, once the
    gains are undone, has a burst in a few channels and is scaled down.
    """
    n_bands, size = sizes.shape
    for band in range(n_bands):
        log_level = trace = 0.0
        for i in range(size):
            power = covariance[band, i, i] / sizes[band, i] ** 2
            log_level += np.log(power + 1e-8) / size
            trace += power * np.exp(-2 * log_gains[i])
        weight = share * min(np.exp(-log_level), ceilings[band] / trace)
        scales = 1 / sizes[band]
        for i in range(size):
            for j in range(size):
                new = weight * scales[i] * scales[j] * covariance[band, i, j]
                scatter[band, i, j] = (1 - share) * scatter[band, i, j] + new


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def gain_signs(scatter: Floats, neighbours: Floats, log_gains: Floats) -> Floats:
    """(2 bands, channels): in each band, two logarithms that rise with a channel's gain.

    One is its size, the other its slope on what `neighbours` predict for it from the other
    channels. `scatter` (bands, channels, channels) is first divided by the gains.
    """
    n_bands, size = scatter.shape[:2]
    signs, undo = np.empty((2 * n_bands, size)), np.exp(-log_gains)
    for band in range(n_bands):
        undone = _scaled(scatter[band], undo)
        cross = np.dot(neighbours[band], undone)
        for i in range(size):
            predicted = 0.0
            for j in range(size):
                predicted += cross[i, j] * neighbours[band, i, j]
            slope = cross[i, i] / predicted if predicted > 0 else 1.0
            signs[2 * band, i] = np.log(min(max(slope, 0.05), 20.0))
            signs[2 * band + 1, i] = np.log(undone[i, i]) / 2
    return signs


@njit(cache=True, nogil=True)
def update_gains(signs: Floats, log_gains: Floats, is_good: Bools) -> float:
    """Move `log_gains` by the `signs`' change since calibration, and say how far to trust them.

    A gain changes all signs alike. A change in the brain, or noise in a channel, changes only some,
    so the trust (0 to 1) is the gains' size against the disagreement between their signs.
    """
    n_signs, size = signs.shape
    for row in range(n_signs):
        level = _median(signs[row].copy())
        for i in range(size):
            signs[row, i] -= level
    clearness, doubt, level = np.empty(size), np.empty(size), 0.0
    for i in range(size):
        error = _median(signs[:, i].copy())
        doubt[i] = _LEAST_DOUBT**2
        for row in range(n_signs):
            doubt[i] += (signs[row, i] - error) ** 2 / n_signs
        log_gains[i] += _STEP * error * is_good[i]
        level += log_gains[i] / size
    for i in range(size):
        log_gains[i] = min(max(log_gains[i] - level, -_LARGEST_LOG_GAIN), _LARGEST_LOG_GAIN)
        clearness[i] = log_gains[i] ** 2 / doubt[i]
    odds = _median(clearness) ** 2
    return odds / (1 + odds)


@njit(cache=True, nogil=True)
def compress(covariance: Floats, factors: Floats) -> Floats:
    """(bands, rank, rank): the covariance of each band's core."""
    cores = np.empty((len(factors), factors.shape[2], factors.shape[2]))
    for band in range(len(factors)):
        np.dot(factors[band].T, np.dot(covariance[band], factors[band]), cores[band])
    return cores


@njit(cache=True, nogil=True)
def log_pairs(cores: Floats, shrinkage: float) -> Floats:
    """(bands, pairs): the matrix logarithm of each core's covariance, drawn towards its mean power.

    It holds the upper triangle, scaled to keep lengths. The log power of any spatial filter is
    nearly linear in it (Sabbagh et al. 2020).
    """
    n_bands, rank, _ = cores.shape
    pairs = np.empty((n_bands, rank * (rank + 1) // 2))
    for band in range(n_bands):
        values, vectors = np.linalg.eigh(cores[band])
        floor = shrinkage * values.sum() / rank + 1e-30
        for k in range(rank):
            values[k] = np.log(max(values[k], 0.0) + floor)
        pair = 0
        for i in range(rank):
            for j in range(i, rank):
                total = 0.0
                for k in range(rank):
                    total += vectors[i, k] * values[k] * vectors[j, k]
                pairs[band, pair] = total if i == j else total * np.sqrt(2.0)
                pair += 1
    return pairs


@njit(cache=True, nogil=True)
def _scaled(matrix: Floats, scales: Floats) -> Floats:
    result = np.empty(matrix.shape)
    for i in range(len(scales)):
        for j in range(len(scales)):
            result[i, j] = matrix[i, j] * scales[i] * scales[j]
    return result


@njit(cache=True, nogil=True)
def _median(values: Floats) -> float:
    """Sorts `values` in place, by insertion: NumPy's median takes seconds to compile."""
    for i in range(1, len(values)):
        value, j = values[i], i
        while j > 0 and values[j - 1] > value:
            values[j] = values[j - 1]
            j -= 1
        values[j] = value
    return (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2
