"""Simpler predictors of the same BOLD, on the same folds: ridge, the task, and head motion."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import signal, stats
from sklearn.utils.extmath import randomized_svd

from rtbci.arrays import Floats
from rtbci.ongoing.cores import powers
from rtbci.ongoing.frames import FRAME_S, Framer, frame_at
from rtbci.ongoing.front_end import ChannelPicks
from rtbci_calibration.hemodynamics.hrf import peaking_at
from rtbci_calibration.ongoing.folds import Fold, Predict, centred, correlations
from rtbci_calibration.ongoing.scans import Scan, without_drift
from rtbci_calibration.scanner.circumstances import Task

_LAG_S, _N_LAGS = 2.0, 9
_LARGEST_SDS = 4.0
_MOST_COLUMNS = 400  # ridge shrinks the principal components after these to almost nothing
_PENALTIES = np.logspace(-3, 2.5, 12)
_INNER_FOLDS = 4
_SERIES_TO_CHOOSE_BY = 500
_PEAKS_S = (3.0, 5.0, 8.0)
_FINE_S = 0.1
_SHORTEST_S = 0.2


def ridge_r(designs: Mapping[Scan, Floats], folds: Sequence[Fold]) -> Floats:
    """Each series' held-out r from ridge regression on a design (volumes, columns) of each scan."""
    whole = np.concatenate([centred(design) for design in designs.values()])
    if whole.shape[1] > _MOST_COLUMNS:
        axes = randomized_svd(whole, min(_MOST_COLUMNS, len(whole)), n_iter=1, random_state=0)[2]
        designs = {scan: design @ axes.T for scan, design in designs.items()}
    steady = {scan: without_drift(design, scan.tr_s) for scan, design in designs.items()}

    def fitted(fold: Fold) -> Predict:
        x = [centred(steady[scan][rows]).astype(float) for scan, rows in fold.train]
        weights = _ridge(np.vstack(x), np.vstack([centred(s.bold[rows]) for s, rows in fold.train]))
        return lambda scan, rows: steady[scan][rows].astype(np.float32) @ weights

    return correlations((fold, fitted(fold)) for fold in folds)


def band_power_design(scan: Scan, channels: Sequence[str], bands_hz: Floats) -> Floats:
    """The usual peer's: each channel's log power in each band, at lags up to 18 s."""
    recording = scan.run.recording
    framer, picks = (
        Framer(bands_hz, recording.rate_hz, len(channels)),
        ChannelPicks(channels, recording.channels),
    )
    lost = np.full((len(bands_hz), len(channels)), np.nan)
    power = np.array(
        [
            lost if frame.covariance is None else powers(frame.covariance).copy()
            for eeg_uv, stamps_s in recording.chunks(round(30 * recording.rate_hz))
            for frame in framer.push(picks.of(eeg_uv), stamps_s)
        ]
    )
    logs = np.ma.masked_invalid(np.log(power.reshape(len(power), -1) + 1e-12))
    scaled = ((logs - logs.mean(axis=0)) / logs.std(axis=0)).filled(0.0)
    width = round(_LAG_S / FRAME_S)
    means = signal.lfilter(np.ones(width), width, scaled.clip(-_LARGEST_SDS, _LARGEST_SDS), axis=0)
    return _lagged(means, frame_at(scan.times_s).astype(int) - 1, width)


def task_designs(scans: Sequence[Scan]) -> dict[Scan, Floats] | None:
    """Each kind of event, through a quick, a usual and a slow response. None without a task."""
    tasks = {scan: _task_of(scan) for scan in scans}
    if not (kinds := sorted({kind for task in tasks.values() for kind in task})):
        return None
    lags_s = np.arange(0, 32, _FINE_S)
    responses = [peaking_at(lags_s, peak_s) for peak_s in _PEAKS_S]
    designs = {}
    for scan, task in tasks.items():
        start_s = float(scan.run.recording.times_s[0])
        fine_s, columns = np.arange(-lags_s[-1], scan.times_s[-1] + 1, _FINE_S), []
        for kind in kinds:
            onsets_s, lengths_s = task.get(kind, np.empty((0, 2))).T
            ends_s = np.sort(onsets_s + np.maximum(lengths_s, _SHORTEST_S))
            begun, ended = (
                np.searchsorted(at, fine_s + start_s) for at in (np.sort(onsets_s), ends_s)
            )
            for response in responses:
                evoked = signal.lfilter(response * _FINE_S, 1, begun - ended)
                columns.append(np.interp(scan.times_s, fine_s, evoked))
        designs[scan] = np.column_stack(columns)
    sizes = np.concatenate(list(designs.values())).std(axis=0).clip(1e-9)
    return {scan: design / sizes for scan, design in designs.items()}


def motion_designs(scans: Sequence[Scan]) -> dict[Scan, Floats] | None:
    """The framewise displacement at lags up to 16 s. None unless every run tells it."""
    designs = {}
    for scan in scans:
        if (moved_mm := scan.run.motion_mm) is None or not np.ptp(moved_mm):
            return None
        scaled = stats.zscore(moved_mm).clip(-_LARGEST_SDS, _LARGEST_SDS)[:, None]
        width = max(1, round(_LAG_S / scan.tr_s))
        means = signal.lfilter(np.ones(width), width, scaled, axis=0)
        designs[scan] = _lagged(means, np.arange(len(scaled))[scan.volumes], width)
    return designs


def _task_of(scan: Scan) -> Task:
    flashes = [flash for flash in scan.run.recording.flashes if flash.is_target is not None]
    if not flashes:
        return scan.run.task
    events = np.array([(flash.onset_s, flash.duration_s or 0.0) for flash in flashes])
    is_target = np.array([flash.is_target for flash in flashes])
    return {"target": events[is_target], "nontarget": events[~is_target]}


def _lagged(values: Floats, newest: np.ndarray, step: int) -> Floats:
    rows = newest[:, None] - step * np.arange(_N_LAGS)
    lagged = values.astype(np.float32)[rows.clip(0)] * (rows >= 0)[..., None]
    return lagged.reshape(len(newest), -1)


def _ridge(x: Floats, y: Floats) -> Floats:
    """The weights, under the one penalty that best predicts consecutive parts from the others."""
    gram = x.T @ x
    penalties = _PENALTIES * max(np.trace(gram) / len(gram), 1e-12)
    some = y[:, :: 1 + y.shape[1] // _SERIES_TO_CHOOSE_BY].astype(float)
    some /= some.std(axis=0).clip(1e-12)
    products, errors = x.T @ some, np.zeros(len(penalties))
    for rows in np.array_split(np.arange(len(x)), _INNER_FOLDS):
        values, vectors = np.linalg.eigh(gram - x[rows].T @ x[rows])
        held, scores = x[rows] @ vectors, vectors.T @ (products - x[rows].T @ some[rows])
        for n, penalty in enumerate(penalties):
            errors[n] += np.sum((some[rows] - held / (values + penalty) @ scores) ** 2)
    solver = np.linalg.solve(gram + penalties[errors.argmin()] * np.eye(len(gram)), x.T)
    return solver.astype(np.float32) @ y
