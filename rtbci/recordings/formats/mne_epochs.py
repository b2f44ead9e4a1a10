"""MNE's epochs, laid out as a recording so that they are filtered and cut as live EEG is."""

import math
from pathlib import Path

import mne
import numpy as np
from scipy.signal import resample_poly

from rtbci.arrays import Floats, Ints
from rtbci.errors import RtbciError
from rtbci.intake.markers.codes import usual_pause_s
from rtbci.intake.markers.marker import Marker
from rtbci.intake.settings import RecordingSettings
from rtbci.limits import MIN_RATE_HZ
from rtbci.recordings.checks import check_size
from rtbci.recordings.formats.mne_events import marker_text
from rtbci.recordings.recording import Recording
from rtbci.recordings.source import Source
from rtbci.signal.epochs import DEFAULT_EPOCH

_LATEST_START_S, _EARLIEST_END_S = 0.1, 0.5
_MARGIN_S = 0.03
_GAP_S = 0.1
_SAME = 1e-3  # of an epoch's deviation, which leaves room for single precision


def epochs_source(epochs: mne.BaseEpochs, name: str) -> Source:
    """Overlapping epochs give back the EEG that they were cut from, whatever their baselines.

    Where they do not agree, as after detrending or resampling, each stands by itself.
    """
    data_uv = epochs.get_data(verbose="error") * 1e6  # this drops the rejected ones
    if epochs.tmin > _LATEST_START_S or epochs.tmax < _EARLIEST_END_S or not len(data_uv):
        raise RtbciError(
            f"{name} has {len(data_uv)} epochs from {epochs.tmin:g} to {epochs.tmax:g} s, which "
            "leaves out the response. Cut them from -0.2 to 0.8 s, or give the continuous EEG."
        )
    rate_hz, types = float(epochs.info["sfreq"]), epochs.get_channel_types()
    order = np.argsort(epochs.events[:, 0], kind="stable")
    onsets_s = (epochs.events[order, 0] - epochs.events[:, 0].min()) / epochs._raw_sfreq
    data_uv, scheme = data_uv[order], RecordingSettings()
    starts = np.rint(onsets_s * rate_hz).astype(int)
    if pieces := _joined(data_uv, starts):
        onsets_s = starts / rate_hz
    else:
        room_s = (
            max(epochs.tmax, DEFAULT_EPOCH.stop_s) - min(epochs.tmin, 0) + 2 * _MARGIN_S + _GAP_S
        )
        scheme = RecordingSettings(pause_s=usual_pause_s(onsets_s.tolist()) + room_s)
        onsets_s = onsets_s + room_s * np.arange(len(onsets_s))
        pieces = list(enumerate(data_uv))
    laid = [_laid(piece, onsets_s[first], epochs, rate_hz) for first, piece in pieces]
    rate_hz *= math.ceil(MIN_RATE_HZ / rate_hz)
    eeg_uv, stamps_s = (np.concatenate(part, axis=-1) for part in zip(*laid, strict=True))
    check_size(Path(name), len(eeg_uv), len(stamps_s), rate_hz)
    # A trigger channel repeats the events of every neighbour.
    kept = [n for n, kind in enumerate(types) if kind != "stim"]
    names = tuple(epochs.ch_names[n] for n in kept)
    eeg = Recording(eeg_uv[kept], rate_hz, names, (), name, stamps_s)
    return Source(
        eeg,
        _markers(epochs, order, onsets_s),
        scheme,
        types=[types[n] for n in kept],
        bad_channels=epochs.info["bads"],
        is_continuous=False,
    )


def _joined(data_uv: Floats, starts: Ints) -> list[tuple[int, Floats]]:
    """Each stretch of overlapping epochs after its first one's index; none if they disagree."""
    n_times, stretches = data_uv.shape[2], [(0, [data_uv[0]])]
    previous = data_uv[0]
    for n, step in enumerate(np.diff(starts), 1):
        if step >= n_times:
            stretches.append((n, [previous := data_uv[n]]))
            continue
        difference = previous[:, step:] - data_uv[n, :, : n_times - step]
        if np.any(np.ptp(difference, axis=1) > _SAME * data_uv[n].std(axis=1)):
            return []
        previous = data_uv[n] + difference[:, :1]
        stretches[-1][1].append(previous[:, n_times - step :])
    ends = [*(starts[first - 1] for first, _ in stretches[1:]), starts[-1]]
    joined = [(first, np.hstack(parts)) for first, parts in stretches]
    gaps = np.array([starts[first] for first, _ in stretches[1:]]) - ends[:-1] - n_times
    return joined if np.all(gaps > n_times) else []


def _laid(
    piece_uv: Floats, onset_s: float, epochs: mne.BaseEpochs, rate_hz: float
) -> tuple[Floats, Floats]:
    """The samples and their stamps, held at both ends for as long as a flash's epoch needs."""
    before = math.ceil(max(0, epochs.tmin + _MARGIN_S) * rate_hz)
    after = math.ceil(max(0, DEFAULT_EPOCH.stop_s + _MARGIN_S - epochs.tmax) * rate_hz)
    piece_uv = np.pad(piece_uv, ((0, 0), (before, after)), mode="edge")
    if (factor := math.ceil(MIN_RATE_HZ / rate_hz)) > 1:
        piece_uv = resample_poly(piece_uv, factor, 1, axis=1, padtype="edge")
    steps = np.arange(piece_uv.shape[1]) / factor - before
    return piece_uv, onset_s + epochs.tmin + steps / rate_hz


def _markers(epochs: mne.BaseEpochs, order: Ints, onsets_s: Floats) -> dict[str, list[Marker]]:
    """By the names of `event_id`, and by their numbers."""
    names = {code: name for name, code in epochs.event_id.items()}
    codes, times_s = epochs.events[order, 2].tolist(), onsets_s.tolist()
    rows: list[dict[str, object]] = [{}] * len(codes)
    if epochs.metadata is not None:
        rows = epochs.metadata.iloc[order].to_dict("records")
    texts = [marker_text(names[code], row) for code, row in zip(codes, rows, strict=True)]
    return {
        "event_id": list(map(Marker, times_s, texts)),
        "events": list(map(Marker, times_s, map(str, codes))),
    }
