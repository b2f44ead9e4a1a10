"""Getting EEG into microvolts, also when its declared unit is wrong."""

import warnings
from dataclasses import replace

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciWarning
from rtbci.recordings.recording import Recording

# mne-lsl gives a power of ten of the volt in place of a name.
_UNITS = {
    1e6: ("v", "volt", "0"),
    1e3: ("mv", "millivolt", "-3"),
    1.0: ("uv", "\N{GREEK SMALL LETTER MU}v", "muv", "microvolt", "-6"),
    1e-3: ("nv", "nanovolt", "-9"),
}
_MICROVOLTS = {name: factor for factor, names in _UNITS.items() for name in names}
# EEG spreads over 1 to 1000 µV. A spread in one of these ranges betrays another unit.
_WRONG_UNITS = (
    (0.0, 1e-3, "volts", 1e6),
    (1e-3, 0.1, "millivolts", 1e3),
    (5e5, np.inf, "microvolts labelled as volts", 1e-6),
)
_LARGEST_EEG_UV = 5e3


def microvolts_per(unit: str) -> float | None:
    """The microvolts in one of `unit`, or None if it is no unit of voltage."""
    return _MICROVOLTS.get(unit.strip().casefold().removesuffix("s"))


def in_microvolts(eeg: Recording) -> Recording:
    """Rescale, aloud, EEG whose size shows that its unit is not the one declared."""
    spread = _spread(eeg.eeg_uv, round(eeg.rate_hz))
    finding = f"The EEG of {eeg.name} varies by about {spread:.2g} µV as declared"
    cure = "Set eeg_scale in rtbci.toml to choose the factor."
    for low, high, unit, factor in _WRONG_UNITS:
        if low < spread <= high:
            message = f"{finding}, so it was taken for {unit} and multiplied by {factor:g}. {cure}"
            warnings.warn(message, RtbciWarning, stacklevel=2)
            return replace(eeg, eeg_uv=eeg.eeg_uv * factor)
    if spread > _LARGEST_EEG_UV:
        message = f"{finding}: it may be in converter counts, not microvolts. {cure}"
        warnings.warn(message, RtbciWarning, stacklevel=2)
    return eeg


def _spread(eeg: Floats, window: int) -> float:
    """The median absolute deviation within a window, as a median over channels and windows."""
    starts = np.linspace(0, max(eeg.shape[1] - window, 0), 16).astype(int)
    windows = np.concatenate([eeg[:, start : start + window] for start in starts])
    windows = windows[np.isfinite(windows).all(axis=1)]
    spreads = np.median(np.abs(windows - np.median(windows, axis=1, keepdims=True)), axis=1)
    return float(np.median(spreads[spreads > 0])) if np.any(spreads > 0) else 0.0
