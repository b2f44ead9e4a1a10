"""Telling a working electrode from a broken one."""

import numpy as np
from numba import njit

from rtbci.arrays import Floats, Ints
from rtbci.signal.filter import CausalFilter

_FAULTS = (None, "missing", "flat", "railed")
_NOISY_UV = 100.0
_RAIL_SWING_UV = 200.0
_MAINS_HZ = (50.0, 60.0)
_HUM_UV = 50.0


def channel_faults(eeg_uv: Floats, rate_hz: float) -> list[str | None]:
    """Each channel's fault in raw EEG (channels, samples): missing, flat, railed, noisy, hum.

    Noisy means a robust deviation above 100 µV between 1 and 20 Hz, which a blink does not reach.
    Hum means over 50 µV RMS at the mains frequency, which an electrode picks up as it loses touch.
    A sound channel has None.
    """
    filtered = CausalFilter((1.0, 20.0), rate_hz, len(eeg_uv))(eeg_uv)
    noisy = 1.4826 * np.median(np.abs(filtered), axis=1) > _NOISY_UV
    codes = dead_channels(eeg_uv)
    return [
        _FAULTS[code] or ("noisy" if loud else "hum" if hum_uv > _HUM_UV else None)
        for code, loud, hum_uv in zip(codes, noisy, mains_hum_uv(eeg_uv, rate_hz), strict=True)
    ]


def mains_hum_uv(eeg_uv: Floats, rate_hz: float) -> Floats:
    """The median over half-seconds, which are short enough for mains that is off its frequency."""
    length = round(rate_hz / 2)
    mains_hz = [hz for hz in _MAINS_HZ if hz < rate_hz / 2]
    if not mains_hz or eeg_uv.shape[1] < length:
        return np.zeros(len(eeg_uv))
    parts = eeg_uv[:, eeg_uv.shape[1] % length :].reshape(len(eeg_uv), -1, length).astype(float)
    parts = np.where(np.abs(parts) < 1e30, parts, 0.0)
    taper = np.hanning(length)
    waves = taper[:, None] * np.exp(2j * np.pi * np.outer(np.arange(length) / rate_hz, mains_hz))
    amplitudes = np.abs((parts - parts.mean(axis=2, keepdims=True)) @ waves).max(axis=2)
    return np.asarray(np.sqrt(2) * np.median(amplitudes, axis=1) / taper.sum())


def dead_channels(eeg_uv: Floats) -> Ints:
    """Non-zero for each channel of raw EEG (channels, samples) that carries no signal."""
    return _fault_codes(np.require(eeg_uv, np.float64, ["C", "W"]))


@njit(cache=True)
def _fault_codes(eeg: Floats) -> Ints:
    codes = np.zeros(len(eeg), np.int64)
    for channel, trace in enumerate(eeg):
        low, high, finite = np.inf, -np.inf, True
        for value in trace:
            low, high = min(low, value), max(high, value)
            finite &= abs(value) < 1e30
        at_rail = 0
        for value in trace:
            at_rail += (value == low) | (value == high)
        if not finite:
            codes[channel] = 1
        elif low == high:
            codes[channel] = 2 if abs(high) < 1e5 else 3
        elif at_rail > len(trace) // 5 and high - low > _RAIL_SWING_UV:
            codes[channel] = 3
    return codes
