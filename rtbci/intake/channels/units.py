"""Getting EEG into microvolts, also when its declared unit is wrong."""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats

# mne-lsl gives a power of ten of the volt in place of a name.
_UNITS = {
    1e6: ("v", "volt", "0"),
    1e3: ("mv", "millivolt", "-3"),
    1.0: ("uv", "\N{GREEK SMALL LETTER MU}v", "muv", "microvolt", "-6"),
    1e-3: ("nv", "nanovolt", "-9"),
}
_MICROVOLTS = {name: factor for factor, names in _UNITS.items() for name in names}
_TAKEN_FOR = {1e6: "volts", 1e3: "millivolts", 1e-6: "microvolts labelled as volts"}
_SMALLEST_EEG_UV, _LARGEST_EEG_UV = 0.1, 3e3
_LAG_S = 0.02
_N_WINDOWS, _MOST_VALUES = 32, 1 << 21


def microvolts_per(unit: str) -> float | None:
    """The microvolts in one of `unit`, or None if it is no unit of voltage."""
    return _MICROVOLTS.get(unit.strip().casefold().removesuffix("s"))


def declared_factors(units: Sequence[str]) -> Floats:
    """Each channel's factor to microvolts; 1 where its unit is unknown."""
    return np.array([microvolts_per(unit) or 1.0 for unit in units])


def checked_factors(
    values: Floats, declared: Floats, rate_hz: float
) -> tuple[Floats, str | None] | None:
    """The factors to microvolts once EEG (channels, samples) has had its say, and a remark.

    None while the values are all flat or missing, and say nothing. What is merely too large is
    left to the model, as a loose electrode is as large as nanovolts are.
    """
    if not (as_sent := spread(values, rate_hz)):
        return None
    size_uv = as_sent * float(np.median(declared))
    if _SMALLEST_EEG_UV < size_uv <= _LARGEST_EEG_UV:
        return declared, None
    finding = f"varies by about {size_uv:.2g} µV as declared"
    factor = size_factor(as_sent)
    if as_sent * factor > _LARGEST_EEG_UV:
        return declared, f"{finding}: it may be in nanovolts or converter counts"
    taken = _TAKEN_FOR.get(factor, "microvolts")
    return np.full(len(declared), factor), f"{finding}, so it was taken for {taken}"


def size_factor(size: float) -> float:
    """The factor to microvolts that a `spread` betrays, EEG's being 1 to 1000 µV."""
    if 0 < size <= _SMALLEST_EEG_UV:
        return 1e6 if size <= 5e-4 else 1e3
    return 1e-6 if size > 5e5 else 1.0


def spread(values: Floats, rate_hz: float) -> float:
    """How much the usual channel bends within 40 ms, which offsets and settling hardly change."""
    windows, lag = sample_windows(values, rate_hz), max(1, round(_LAG_S * rate_hz))
    if windows.shape[2] <= 2 * lag:
        return 0.0
    slopes = windows[..., lag:] - windows[..., :-lag]
    bends = slopes[..., lag:] - slopes[..., :-lag]
    # A test signal may be a straight line.
    sizes = np.maximum(np.median(np.abs(bends), axis=2), np.median(np.abs(slopes), axis=2) / 10)
    return float(np.median(sizes[sizes > 0])) if np.any(sizes > 0) else 0.0


def sample_windows(values: Floats, rate_hz: float) -> Floats:
    """Seconds from all over (channels, samples), as (channels, windows, times); flat if broken."""
    length = min(round(rate_hz), values.shape[1])
    count = min(
        _N_WINDOWS, values.shape[1] // length, max(4, _MOST_VALUES // length // max(len(values), 1))
    )
    starts = np.linspace(0, values.shape[1] - length, count).astype(int)
    windows = np.stack([values[:, start : start + length] for start in starts], 1, dtype=float)
    windows[~(np.abs(windows) < 1e30).all(axis=2)] = 0.0
    return windows
