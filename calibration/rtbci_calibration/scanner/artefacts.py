"""From EEG as it was recorded in a scanner to EEG that a decoder can use."""

import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import mne
import numpy as np
from scipy import signal

from rtbci.arrays import Floats
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.recordings.mne_files import recording_from_raw
from rtbci.recordings.recording import Recording
from rtbci_calibration.scanner.gradient import MIN_VOLUMES, has_gradient, remove_gradient
from rtbci_calibration.scanner.pulse import find_heartbeats, remove_pulse

_LEAST_RATE_HZ = 500
_BLOCK_VALUES = 1 << 24
_PROBED_VOLUMES = 24
_HEARTBEAT = re.compile(r"pulse artifact/R|qrs|heartbeat|r.?peak", re.IGNORECASE)


@dataclass(frozen=True)
class Cleaned:
    """EEG without events that begins `start_s` into the file, and the artefacts taken out."""

    recording: Recording
    start_s: float
    removed: tuple[str, ...]


def clean(
    raw: mne.io.BaseRaw, volumes_s: Floats | None, marks: Mapping[str, Floats], name: str
) -> Cleaned:
    """Remove the gradient and pulse artefacts where there are any, and downsample fast EEG.

    With a gradient artefact, only the scan is kept: around it may lie dummy volumes, which many
    scanners acquire without a trigger. `marks` may hold heartbeats; else the ECG is searched.
    """
    rate_hz = raw.info["sfreq"]
    eeg = recording_from_raw(raw.copy().crop(0, 1 / rate_hz), (), name)
    picks = [raw.ch_names.index(channel) for channel in eeg.channels]
    ecg = list(mne.pick_types(raw.info, ecg=True, exclude=())[:1])
    grid = _gradient_grid(raw, picks, volumes_s)
    start_s = 0.0 if grid is None else grid.span[0] / rate_hz
    factor = max(1, int(rate_hz // _LEAST_RATE_HZ))
    signals_uv, rate_hz = _read(raw, picks + ecg, grid, factor), rate_hz / factor
    eeg_uv, removed = signals_uv[: len(picks)], () if grid is None else ("gradient",)

    beats_s = next((t - start_s for text, t in marks.items() if _HEARTBEAT.search(text)), None)
    if beats_s is None and ecg:
        beats_s = find_heartbeats(signals_uv[-1], rate_hz)
    pulseless_uv = None if beats_s is None else remove_pulse(eeg_uv, rate_hz, beats_s)
    if pulseless_uv is not None:
        eeg_uv, removed = pulseless_uv, (*removed, "pulse")
    elif grid is not None:
        cause = (
            "no ECG channel or heartbeat marks" if beats_s is None else "no wave at its heartbeats"
        )
        message = f"{name} was recorded in a scanner, but has {cause}: no pulse artefact removed."
        warnings.warn(message, RtbciWarning, stacklevel=2)
    return Cleaned(Recording(eeg_uv, rate_hz, eeg.channels, (), name), start_s, removed)


@dataclass(frozen=True)
class _Grid:
    """Volume k begins at sample `first + k * period`."""

    first: float
    period: float
    volumes: int

    @property
    def span(self) -> tuple[int, int]:
        return round(self.first), math.floor(self.first + self.volumes * self.period + 1e-3)


def _gradient_grid(raw: mne.io.BaseRaw, picks: list[int], volumes_s: Floats | None) -> _Grid | None:
    """The whole volumes within the file, if they carry a gradient artefact.

    A line through all triggers places each volume better than its own trigger, which is rounded
    to a sample.
    """
    if volumes_s is None:
        return None
    index = np.arange(len(volumes_s))
    period, first = np.polyfit(index, volumes_s * raw.info["sfreq"], 1)
    starts = first + period * index
    starts = starts[(starts > -0.5) & (starts + period < raw.n_times + 0.5)]
    if len(starts) < MIN_VOLUMES:
        return None
    probed = starts[max(0, (len(starts) - _PROBED_VOLUMES) // 2) :][:_PROBED_VOLUMES]
    pieces = [raw.get_data(picks, round(at), round(at) + int(period) - 1) for at in probed]
    if not has_gradient(1e6 * np.stack(pieces, axis=1)):
        return None
    return _Grid(starts[0], period, len(starts))


def _read(raw: mne.io.BaseRaw, picks: list[int], grid: _Grid | None, factor: int) -> Floats:
    """Microvolts, cleaned at the full rate and then downsampled, a few channels at a time."""
    start, stop = (0, raw.n_times) if grid is None else grid.span
    size = max(1, _BLOCK_VALUES // (stop - start))
    blocks = []
    for at in range(0, len(picks), size):
        try:
            block_uv = 1e6 * raw.get_data(picks[at : at + size], start, stop)
        except (OSError, ValueError, RuntimeError) as error:
            raise RtbciError(f"Cannot read {raw.filenames[0]}: {error}. Copy it again.") from error
        if grid is not None:
            block_uv = remove_gradient(block_uv, grid.period, grid.first - start, grid.volumes)
        if factor > 1:
            block_uv = signal.resample_poly(
                block_uv, 1, factor, axis=1, window=("kaiser", 8.0), padtype="line"
            )
        blocks.append(block_uv)
    return np.concatenate(blocks)
