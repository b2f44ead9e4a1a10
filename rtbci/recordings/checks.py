"""Refusing recordings that are past the limits, or whose times cannot be right."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtbci import limits
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.paradigm.events import Flash
from rtbci.recordings.recording import Recording

_SLOWEST_FLASHES_S = 3.0


def check_channel_count(path: Path, n_channels: int) -> None:
    """Refuse before anything is allocated for that many channels."""
    if not 1 <= n_channels <= limits.MAX_CHANNELS:
        raise RtbciError(
            f"{path} declares {n_channels:,} channels, and rtbci takes 1 to "
            f"{limits.MAX_CHANNELS}. Check the header, or export only the EEG channels."
        )


def check_size(path: Path, n_channels: int, n_samples: int, rate_hz: float) -> None:
    """Refuse a recording past the limits, before its samples are loaded."""
    check_channel_count(path, n_channels)
    if not limits.MIN_RATE_HZ <= rate_hz <= limits.MAX_RATE_HZ:
        raise RtbciError(
            f"{path} is sampled at {rate_hz:g} Hz, and rtbci takes {limits.MIN_RATE_HZ:g} to "
            f"{limits.MAX_RATE_HZ:g} Hz. Check the declared rate, or record at another."
        )
    if n_samples < 1:
        raise RtbciError(f"{path} holds no EEG samples. Check that it was copied whole.")
    if n_channels * n_samples > limits.MAX_RECORDING_VALUES:
        raise RtbciError(
            f"{path} holds {n_channels} x {n_samples:,} values, and the limit is "
            f"{limits.MAX_RECORDING_VALUES:,}. Split it into runs, or lower its rate."
        )


def check_claim(path: Path, claimed_bytes: int, held_bytes: int) -> None:
    """Refuse a header that claims more than its file holds."""
    if not 0 <= claimed_bytes <= held_bytes:
        raise RtbciError(
            f"The header of {path} claims {claimed_bytes:,} bytes where the file holds "
            f"{held_bytes:,}: it is cut short or damaged. Copy or export it again."
        )


def check_event_count(path: Path, n_events: int) -> None:
    """Refuse more markers than any experiment sends."""
    if n_events > limits.MAX_EVENTS:
        raise RtbciError(
            f"{path} has {n_events:,} markers, and the limit is {limits.MAX_EVENTS:,}. "
            "Check that its triggers are not a signal, or split it into runs."
        )


def check_markers(path: Path, texts: Sequence[str]) -> None:
    """Refuse too many markers, or one that is too long."""
    check_event_count(path, len(texts))
    if (longest := max(map(len, texts), default=0)) > limits.MAX_MARKER_BYTES:
        raise RtbciError(
            f"{path} has a marker of {longest:,} characters, and the limit is "
            f"{limits.MAX_MARKER_BYTES:,}. If it is in a stream of notes, name the stream of "
            'flashes in rtbci.toml, as markers = "its name".'
        )


def check_flash_rate(path: Path, times_s: Sequence[float]) -> None:
    """Refuse flashes that come too fast."""
    onsets_s = np.sort(times_s)
    most = limits.MAX_MARKERS_PER_S
    if np.any(onsets_s[most:] - onsets_s[:-most] < 1):
        raise RtbciError(
            f"{path} has more than {most} flashes within a second. Check the onsets' unit and "
            "which codes are taken for flashes."
        )


def check_flashes(path: Path, flashes: Sequence[Flash], eeg: Recording) -> None:
    """Refuse flashes that light too much, or miss the EEG altogether."""
    onsets_s = np.sort([flash.onset_s for flash in flashes])
    symbols = {symbol for flash in flashes for symbol in flash.symbols}
    if any(len(flash.symbols) > limits.MAX_SYMBOLS for flash in flashes) or (
        max(map(len, symbols), default=0) > limits.MAX_SYMBOL_CHARACTERS
    ):
        raise RtbciError(
            f"A flash of {path} lights more than {limits.MAX_SYMBOLS} symbols, or one of more than "
            f"{limits.MAX_SYMBOL_CHARACTERS} characters. Separate short symbols with spaces."
        )
    first_s, last_s = eeg.times_s.min(), eeg.times_s.max()
    outside = np.count_nonzero((onsets_s < first_s) | (onsets_s > last_s))
    if outside == len(flashes):
        raise RtbciError(
            f"The flashes of {path} run from {onsets_s[0]:.1f} to {onsets_s[-1]:.1f} s and its EEG "
            f"from {first_s:.1f} to {last_s:.1f} s. Put both on one clock, in seconds."
        )
    if outside:
        message = f"{outside} of the {len(flashes)} flashes of {path} lie outside its EEG."
        warnings.warn(message, RtbciWarning, stacklevel=2)


def check_onset_unit(path: Path, onsets: Sequence[float], eeg: Recording) -> None:
    """Refuse a table's onsets if they outlast the EEG as seconds but fit it in another unit."""
    duration_s = float(np.ptp(eeg.times_s))
    if len(onsets) < 2 or max(onsets) <= duration_s:
        return
    interval = float(np.median(np.diff(onsets)))
    units = (("milliseconds", "ms", 1000.0), ("samples", "samples", eeg.rate_hz))
    fitting = [unit for unit in units if max(onsets) / unit[2] <= duration_s] or units
    if interval > _SLOWEST_FLASHES_S:
        cure = " or ".join(f'onset_unit = "{unit[1]}"' for unit in fitting)
        raise RtbciError(
            f"The onsets in {path} run to {max(onsets):g} in steps of {interval:g}, but the EEG "
            f"lasts {duration_s:.1f} s: they look like {' or '.join(unit[0] for unit in fitting)}. "
            f"Write them in seconds, or put {cure} in rtbci.toml beside the recording."
        )
