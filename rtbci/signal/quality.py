"""Telling a working electrode from a broken one."""

import numpy as np
from numba import njit

from rtbci.arrays import Floats, Ints
from rtbci.signal.filter import CausalFilter

_FAULTS = (None, "missing", "flat", "railed")
_NOISY_UV = 100.0
_RAIL_SWING_UV = 200.0


def channel_faults(eeg_uv: Floats, rate_hz: float) -> list[str | None]:
    """Each channel's fault in raw EEG (channels, samples): missing, flat, railed, noisy or None.

    Noisy means a robust deviation above 100 µV between 1 and 20 Hz, which a blink does not reach.
    """
    filtered = CausalFilter((1.0, 20.0), rate_hz, len(eeg_uv))(eeg_uv)
    noisy = 1.4826 * np.median(np.abs(filtered), axis=1) > _NOISY_UV
    codes = dead_channels(eeg_uv)
    return [
        _FAULTS[code] or ("noisy" if loud else None)
        for code, loud in zip(codes, noisy, strict=True)
    ]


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
