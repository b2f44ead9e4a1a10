"""The delay from a buffer swap to its light in the EEG stream: measuring it, and keeping it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import typer
from pydantic import BaseModel, Field

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.files.toml import dump_toml, load_toml

# The stream's own delay counts too, so the light may even seem to come before the swap.
EARLIEST_S, LATEST_S = -0.1, 0.25
SOUND = "sound"
"""In place of a monitor's name."""
_MIN_CONTRAST = 8.0


@dataclass(frozen=True)
class Offset:
    """The median delay, its interquartile range, and the flashes that it rests on."""

    delay_s: float
    spread_s: float
    n_flashes: int


def measure_offset(light: Floats, stamps_s: Floats, onsets_s: Floats) -> Offset:
    """Find where a photodiode's signal, of either polarity, first gets half way to its peak."""
    delays_s = [
        delay_s
        for onset_s in onsets_s
        if (delay_s := _delay_s(light, stamps_s - onset_s)) is not None
    ]
    if len(delays_s) < max(3, 0.8 * len(onsets_s)):
        raise RtbciError(
            f"The channel saw {len(delays_s)} of {len(onsets_s)} flashes. Tape the photodiode over "
            "the patch at the screen's left edge, or for sound, lead the output to the amplifier's "
            "trigger box. Check that --channel names its channel."
        )
    low, median, high = np.percentile(delays_s, [25, 50, 75])
    return Offset(float(median), float(high - low), len(delays_s))


def _delay_s(light: Floats, times_s: Floats) -> float | None:
    dark = light[(times_s >= EARLIEST_S - 0.1) & (times_s < EARLIEST_S)]
    window = (times_s >= EARLIEST_S) & (times_s <= LATEST_S)
    if len(dark) < 4 or not window.any():
        return None
    change = np.abs(light[window] - np.median(dark))
    if not change.max() > _MIN_CONTRAST * np.std(dark):
        return None
    first = int(np.argmax(change >= change.max() / 2))
    edge = slice(max(first - 1, 0), first + 1)
    return float(np.interp(change.max() / 2, change[edge], times_s[window][edge]))


class _Entry(BaseModel):
    monitor: str
    stream: str
    offset_s: float = Field(ge=EARLIEST_S, le=LATEST_S)


class _Stored(BaseModel):
    format: Literal[1] = 1
    offsets: list[_Entry] = []


def offsets_path() -> Path:
    """The file in the user's settings folder, or in RTBCI_CONFIG_DIR."""
    return Path(os.environ.get("RTBCI_CONFIG_DIR") or typer.get_app_dir("rtbci")) / "offsets.toml"


def stored_offset_s(monitor: str, stream: str) -> float:
    """The offset measured with this monitor and this EEG stream, or 0."""
    return _load().get((monitor, stream), 0.0)


def store_offset(monitor: str, stream: str, offset_s: float) -> None:
    """Keep an offset, beside those of other monitors and streams."""
    offsets = _load() | {(monitor, stream): offset_s}
    entries = [_Entry(monitor=m, stream=s, offset_s=value) for (m, s), value in offsets.items()]
    dump_toml(offsets_path(), _Stored(offsets=entries))


def _load() -> dict[tuple[str, str], float]:
    stored = load_toml(offsets_path(), _Stored) if offsets_path().exists() else _Stored()
    return {(entry.monitor, entry.stream): entry.offset_s for entry in stored.offsets}
