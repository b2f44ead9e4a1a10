"""A whole recording's true sample times, with a word on what its stamps or its counter show."""

import warnings
from pathlib import Path

from rtbci.arrays import Floats
from rtbci.errors import RtbciWarning
from rtbci.intake.timing.package_counter import CountedClock
from rtbci.intake.timing.rate_meter import RateMeter

_RATE_LOOK_S, _RATE_TOLERANCE = 60.0, 0.02


def true_times(path: Path, stamps_s: Floats, rate_hz: float, counts: Floats | None) -> Floats:
    """From each sample's stamp, and its packet's number if the source has a counter."""
    clock, meter = CountedClock(rate_hz), RateMeter()
    times_s = clock.push(stamps_s, counts, last=True)
    meter.add(stamps_s[: round(_RATE_LOOK_S * rate_hz)])
    if clock.n_lost:
        _tell_loss(path, clock.n_lost, len(times_s))
    elif meter.rate_hz and meter.differs_from(rate_hz, _RATE_TOLERANCE):
        warnings.warn(
            f"{path} is declared at {rate_hz:g} Hz, but its stamps give {meter.rate_hz:.1f} Hz. "
            f"Unless samples were lost, put rate_hz = {meter.rate_hz:.0f} in rtbci.toml beside it.",
            RtbciWarning,
            stacklevel=2,
        )
    return times_s


def _tell_loss(path: Path, n_lost: int, n_kept: int) -> None:
    warnings.warn(
        f"By its counter, {path} lost {n_lost:,} samples ({n_lost / (n_lost + n_kept):.1%}), and "
        "has gaps there. Bring a headset's receiver closer, away from other radios.",
        RtbciWarning,
        stacklevel=3,
    )
