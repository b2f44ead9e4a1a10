"""Fitting the sliding front end. It looks at the EEG alone."""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.ongoing.baseline import Baseline, UsualCore
from rtbci.ongoing.cores import Compression, LogCores, powers
from rtbci.ongoing.frames import BANDS_HZ, FRAME_S, HIGHEST_SHARE, Framer
from rtbci.ongoing.front_end import FrontEnd
from rtbci.recordings.recording import Recording
from rtbci.signal.channels import pick_channels
from rtbci.tensor.following import add_frame

RANK = 8
"""Of the channel mode. More rows add more noise than sources."""

_CALM_SHARE = 0.8  # of the frames; the rest may hold artefacts
_MOST_VALUES = 1 << 24  # of the frames that are held at once
_FEWEST_FRAMES = 20
_SILENT = 1e-6  # of the other channels' power
_CHUNK_S = 30
_MAD_TO_SD = 1.4826


def live_channels(recordings: Sequence[Recording], channels: Sequence[str]) -> tuple[str, ...]:
    """Those that carry a signal in most of the recordings."""
    sizes = []
    for recording in recordings:
        rows = pick_channels(channels, recording.channels, recording.name)
        thinned = recording.eeg_uv[rows, :: max(1, recording.eeg_uv.shape[1] // 2000)]
        sizes.append(np.median(np.nan_to_num(np.diff(thinned).astype(float) ** 2), axis=1))
    typical = np.median(sizes, axis=0)
    live = tuple(np.array(channels)[typical > _SILENT * np.median(typical)].tolist())
    if not live:
        raise RtbciError("Every EEG channel is flat, so there is nothing to map. Check the files.")
    return live


def fit_compression(
    recordings: Sequence[Recording],
    channels: Sequence[str],
    bands: Sequence[tuple[float, float]] = BANDS_HZ,
    rank: int = RANK,
) -> Compression:
    """Each band's leading spatial components, in the calm frames of all recordings alike."""
    top_hz = HIGHEST_SHARE * min(recording.rate_hz for recording in recordings)
    bands_hz = np.array([band for band in bands if band[1] <= top_hz])
    most = max(
        _FEWEST_FRAMES, _MOST_VALUES // (len(bands_hz) * len(channels) ** 2 * len(recordings))
    )
    runs = [found for one in recordings if len(found := _sampled(one, channels, bands_hz, most))]
    if sum(map(len, runs)) < _FEWEST_FRAMES:
        raise RtbciError("The runs hold almost no usable EEG. Check for gaps and flat channels.")
    levels = [np.median(powers(run).sum(axis=-1), axis=0) for run in runs]
    for run, level in zip(runs, levels, strict=True):  # or the largest EEG would decide alone
        run *= (np.median(levels, axis=0) / level)[:, None, None]
    frames = np.concatenate(runs)
    variances = np.median(powers(frames), axis=0)
    sizes_uv = np.sqrt(np.maximum(variances, _SILENT * np.median(variances, axis=1, keepdims=True)))
    relative = powers(frames) / sizes_uv**2
    traces = relative.sum(axis=-1) / np.exp(np.log(relative + 1e-8).mean(axis=-1))
    ceilings, scatter = np.quantile(traces, _CALM_SHARE, axis=0), np.zeros(frames.shape[1:])
    for count, frame in enumerate(frames, 1):
        add_frame(scatter, frame, sizes_uv, np.zeros(len(channels)), ceilings, 1 / count)
    factors = np.array([_factor(frames[:, band], rank) for band in range(len(bands_hz))])
    return Compression(bands_hz, sizes_uv, scatter, ceilings, factors)


def cores_of(
    recording: Recording, compression: Compression, channels: Sequence[str]
) -> list[Floats | None]:
    """Each frame's core, just as a live run would get it."""
    front = FrontEnd(compression, channels, recording.channels, recording.rate_hz)
    chunks = recording.chunks(round(_CHUNK_S * recording.rate_hz))
    return list(map(LogCores(), (core for chunk in chunks for core in front.push(*chunk))))


def usual_core(runs: Sequence[Sequence[Floats | None]]) -> UsualCore:
    """The spread is that within a run."""
    cores = [np.array(own) for run in runs if (own := [c for c in run if c is not None])]
    if not cores:
        raise RtbciError("The runs hold no usable EEG. Check for gaps and flat channels.")
    deviations = np.concatenate([np.abs(run - np.median(run, axis=0)) for run in cores])
    spread = _MAD_TO_SD * np.median(deviations, axis=0)
    floor = 0.1 * spread.mean(axis=1, keepdims=True) + 1e-9  # for a row that no signal reaches
    return UsualCore(np.median(np.concatenate(cores), axis=0), np.maximum(spread, floor))


def departures(cores: Sequence[Floats | None], usual: UsualCore) -> Floats:
    """(frames, bands, pairs); zero for a frame that was lost."""
    baseline, nothing = Baseline(usual), 0 * usual.centre
    rows = [nothing if core is None else baseline.departure(core) for core in cores]
    return np.reshape(rows, (-1, *nothing.shape))


def _sampled(recording: Recording, channels: Sequence[str], bands_hz: Floats, most: int) -> Floats:
    """At most so many covariances, evenly spread over the recording."""
    rows = pick_channels(channels, recording.channels, recording.name)
    framer, rate_hz = Framer(bands_hz, recording.rate_hz, len(rows)), recording.rate_hz
    step = 1 + int(recording.eeg_uv.shape[1] / rate_hz / FRAME_S / most)
    found = [
        frame.covariance
        for eeg_uv, stamps_s in recording.chunks(round(_CHUNK_S * rate_hz))
        for frame in framer.push(eeg_uv[rows], stamps_s)
        if frame.number % step == 0 and frame.covariance is not None
    ]
    return np.array([one for one in found if powers(one).sum(axis=-1).min() > 0])


def _factor(frames: Floats, rank: int) -> Floats:
    sizes = powers(frames).sum(axis=-1)
    values, vectors = np.linalg.eigh(frames[sizes <= np.quantile(sizes, _CALM_SHARE)].mean(axis=0))
    # An average reference leaves a direction with nothing in it, which must not be blown up.
    return (vectors / np.sqrt(np.maximum(values, 0.01 * np.median(values[-rank:]))))[
        :, : -rank - 1 : -1
    ]
