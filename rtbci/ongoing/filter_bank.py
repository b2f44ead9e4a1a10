"""All bands' causal filters at once, fast enough for many channels."""

import numpy as np
from numba import njit

from rtbci.arrays import Floats

_ORDER = 3
_MAINS_HZ = (50.0, 60.0)
_NOTCH_Q = 10.0  # wide, for the mains wander and a headset's true rate is not the declared one
_ENOUGH_RATE_HZ = 125.0  # filtered EEG is thinned to no less


class FilterBank:
    """Notches for the mains, then a Butterworth band-pass for each of `bands_hz` (bands, 2).

    Each channel starts as if it had always held its first value, so an offset causes no transient.
    """

    def __init__(self, bands_hz: Floats, rate_hz: float, n_channels: int) -> None:
        from scipy import signal  # slow to import, and every model's class imports this

        notches = [signal.iirnotch(hz, _NOTCH_Q, rate_hz) for hz in _MAINS_HZ if hz < rate_hz / 2]
        self._notches = np.reshape(notches, (-1, 6)).astype(float)
        self._bands = np.array(
            [signal.butter(_ORDER, band, "bandpass", fs=rate_hz, output="sos") for band in bands_hz]
        )
        self._state = np.zeros((1 + len(bands_hz), _ORDER, 2, n_channels))
        self._offsets = np.full(n_channels, np.nan)
        self._stride = max(1, int(rate_hz / _ENOUGH_RATE_HZ))

    def __call__(self, eeg_uv: Floats) -> Floats:
        """From (channels, samples) to (bands, thinned samples, channels).

        A channel with a sample that is not finite comes out as zeros, and then starts afresh.
        """
        if not eeg_uv.shape[1]:
            return np.empty((len(self._bands), 0, len(eeg_uv)))
        if (is_new := np.isnan(self._offsets)).any():
            self._offsets[is_new], self._state[..., is_new] = eeg_uv[is_new, 0], 0
        samples = np.subtract(eeg_uv.T, self._offsets, order="C", dtype=float)
        if (is_lost := ~(np.abs(samples).max(axis=0) < 1e30)).any():
            samples[:, is_lost], self._state[..., is_lost], self._offsets[is_lost] = 0, 0, np.nan
        return _run_bank(self._notches, self._bands, self._state, samples, self._stride)

    def restart(self) -> None:
        """Forget the past, as after a gap."""
        self._offsets[:] = np.nan


@njit(cache=True, nogil=True)
def _run_bank(notches: Floats, bands: Floats, state: Floats, eeg: Floats, stride: int) -> Floats:
    filtered = np.empty((len(bands), (len(eeg) + stride - 1) // stride, eeg.shape[1]))
    _run_sections(notches, state[-1], eeg)
    for band in range(len(bands)):
        own = eeg.copy()
        _run_sections(bands[band], state[band], own)
        for sample in range(filtered.shape[1]):
            for channel in range(eeg.shape[1]):
                filtered[band, sample, channel] = own[sample * stride, channel]
    return filtered


@njit(cache=True, nogil=True, fastmath={"contract"})
def _run_sections(sections: Floats, state: Floats, eeg: Floats) -> None:
    """In place, on (samples, channels). The channels share the processor's vector lanes."""
    for k in range(len(sections)):
        b0, b1, b2, _, a1, a2 = sections[k]
        first, second = state[k, 0], state[k, 1]
        for sample in range(len(eeg)):
            for channel in range(eeg.shape[1]):
                value = eeg[sample, channel]
                out = b0 * value + first[channel]
                first[channel] = b1 * value - a1 * out + second[channel]
                second[channel] = b2 * value - a2 * out
                eeg[sample, channel] = out
