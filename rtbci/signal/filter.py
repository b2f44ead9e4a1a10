"""The causal band-pass filter."""

import numpy as np
from numba import njit

from rtbci.arrays import Floats


class CausalFilter:
    """A second-order Butterworth band-pass whose output does not depend on chunk size.

    Each channel starts as if it had always held its first value, so a DC offset causes no
    transient. A sample that is not finite comes out as NaN, and its channel starts afresh.
    """

    def __init__(self, band_hz: tuple[float, float], rate_hz: float, n_channels: int) -> None:
        self._sections = band_pass_sections(band_hz, rate_hz)
        self._state = np.zeros((n_channels, len(self._sections), 2))
        self._offsets = np.full(n_channels, np.nan)

    def __call__(self, eeg: Floats) -> Floats:
        """Filter the next samples, (channels, samples)."""
        samples = np.require(eeg, np.float64, ["C", "W"])
        return _run_sections(self._sections, self._state, self._offsets, samples)

    def restart(self) -> None:
        """Forget the past, as after a gap."""
        self._offsets[:] = np.nan


def band_pass_sections(band_hz: tuple[float, float], rate_hz: float) -> Floats:
    """What SciPy's butter(2, ..., output="sos") gives, whose import takes most of a second."""
    if not 0 < band_hz[0] < band_hz[1] < rate_hz / 2:
        raise ValueError(f"{band_hz} Hz is no band below half of {rate_hz:g} Hz")
    low, high = np.tan(np.pi * np.array(band_hz) / rate_hz)
    centre = (high - low) / 2 * np.exp(0.75j * np.pi)
    poles = centre + np.array([1, -1]) * np.sqrt(centre**2 - low * high)
    poles = poles[np.argsort(-np.abs(poles))]
    gain, poles = (high - low) ** 2 / np.prod(np.abs(1 - poles) ** 2), (1 + poles) / (1 - poles)
    zeros = [gain * np.array([1, 2, 1]), [1, -2, 1]]
    return np.column_stack([zeros, np.ones(2), -2 * poles.real, np.abs(poles) ** 2])


@njit(cache=True)
def _run_sections(sections: Floats, state: Floats, offsets: Floats, eeg: Floats) -> Floats:
    filtered = np.empty_like(eeg)
    for channel in range(eeg.shape[0]):
        delay = state[channel]
        for sample in range(eeg.shape[1]):
            value = eeg[channel, sample]
            if not abs(value) < 1e30:
                filtered[channel, sample] = offsets[channel] = np.nan
                continue
            if np.isnan(offsets[channel]):
                offsets[channel] = value
                delay[:] = 0.0
            value -= offsets[channel]
            for k in range(len(sections)):
                out = sections[k, 0] * value + delay[k, 0]
                delay[k, 0] = sections[k, 1] * value - sections[k, 4] * out + delay[k, 1]
                delay[k, 1] = sections[k, 2] * value - sections[k, 5] * out
                value = out
            filtered[channel, sample] = value
    return filtered
