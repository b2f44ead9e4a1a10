"""Deconvolving a few series at a time, in parallel, with finished blocks kept on disk."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciWarning
from rtbci.progress import Progress
from rtbci_calibration.checkpoint import Checkpoint, content_key
from rtbci_calibration.hemodynamics.balloon import DEFAULT_PARAMETERS
from rtbci_calibration.hemodynamics.delay import delayed, expected_delay_s
from rtbci_calibration.hemodynamics.estimation import most_probable_points
from rtbci_calibration.hemodynamics.search_space import PRIOR_SD, SearchSpace
from rtbci_calibration.hemodynamics.state_space import Settings, Timeline, smooth_input
from rtbci_calibration.hemodynamics.timeline import USUAL_STEP_S
from rtbci_calibration.parallel import parallel_results

Arrays: TypeAlias = dict[str, np.ndarray]
"""The fields of a `Deconvolution` with series last, and the `points` of the search space."""

_BLOCK_SERIES = 64
# Raise the number whenever results change, so that old checkpoints are passed over.
_METHOD = "cubature deconvolution 3"
_LARGEST_SD_PERCENT = 1.0
_IMPOSSIBLE_PERCENT = 100.0
# Input x seconds within one step. Alone, it would treble the flow.
_IMPOSSIBLE_IMPULSE = 5.0


def deconvolved_blocks(
    bold: Floats,
    timeline: Timeline,
    delay_s: float | None,
    points: Floats | None,
    folder: Path | None,
    progress: Progress,
) -> Iterator[tuple[slice, Arrays]]:
    """Each block's columns and result: first the stored ones, then the rest as they are finished.

    The `points` that another run of the same series gave spare the search, which is most of the
    work. Only this process touches the folder, so a cluster needs no shared disk.
    """
    series, checkpoint = bold.shape[1], None if folder is None else Checkpoint(Path(folder))
    points = empty_block(0, series)["points"] if points is None else points
    missing, failed = [], 0
    for start in range(0, series, _BLOCK_SERIES):
        columns = slice(start, start + _BLOCK_SERIES)
        job = bold[:, columns], points[:, columns]
        key = content_key(f"{_METHOD} {delay_s}", *job, *timeline) if checkpoint else ""
        if checkpoint and (stored := checkpoint.load(key)):
            failed += stored["diverged"].sum()
            yield columns, stored
        else:
            missing.append((columns, key, job))
    work = partial(_deconvolve_block, timeline, delay_s)
    results = parallel_results(work, [job for *_, job in missing], progress, "Deconvolving BOLD")
    for (columns, key, _), result in zip(missing, results, strict=True):
        if checkpoint:
            checkpoint.save(key, result)
        failed += result["diverged"].sum()
        yield columns, result
    if failed:
        warnings.warn(
            f"The deconvolution diverged in {failed:,} of {series:,} series, which were set "
            "to zero. Look there for spikes, missing values, or voxels outside the brain.",
            RtbciWarning,
            stacklevel=3,
        )


def empty_block(steps: int, series: int) -> Arrays:
    """The result for series of which nothing is known."""
    return {
        "neuronal": np.zeros((steps, series), np.float32),
        "parameters": np.tile(np.array(DEFAULT_PARAMETERS)[:, None], series),
        "noise_sd": np.zeros(series),
        "neuronal_sd": np.zeros(series),
        "diverged": np.zeros(series, bool),
        "delay_s": np.zeros(series),
        "points": np.full((len(PRIOR_SD), series), np.nan),
    }


@np.errstate(all="ignore")
def _deconvolve_block(
    timeline: Timeline, delay_s: float | None, job: tuple[Floats, Floats]
) -> Arrays:
    bold = job[0] - job[0].mean(axis=0, dtype=np.float64)
    result = empty_block(len(timeline.stimulus), bold.shape[1])
    result["diverged"] = ~(np.abs(bold).max(axis=0) < _IMPOSSIBLE_PERCENT)
    spread = bold.std(axis=0)
    usable = np.flatnonzero(~result["diverged"] & (spread > 1e-6))
    if not usable.size:
        return result

    # The model's signal saturates near 10%. A larger swing means more venous blood in the voxel,
    # which scales the output and leaves the dynamics alone.
    gain = np.maximum(1, spread[usable] / _LARGEST_SD_PERCENT)
    scaled, points = (bold[:, usable] / gain).astype(np.float32), job[1][:, usable]
    space = SearchSpace(scaled, timeline)
    if (unknown := np.flatnonzero(np.isnan(points[0]))).size:
        points[: space.size, unknown] = most_probable_points(scaled, space, unknown, timeline)
    settings = space.settings(points[: space.size], np.arange(len(usable)))
    neuronal, deviation = smooth_input(scaled, settings, timeline)
    largest = (np.abs(neuronal) + deviation).max(axis=0)
    sound = largest * min(timeline.step_s, USUAL_STEP_S) < _IMPOSSIBLE_IMPULSE
    result["diverged"][usable] = ~sound
    delays_s = np.full(len(usable), delay_s or 0.0)
    if delay_s is None and not space.informed:
        delays_s = expected_delay_s(scaled, timeline.step_s * timeline.steps_per_tr)
    neuronal = delayed(neuronal, -delays_s / timeline.step_s)
    estimates = {
        "neuronal": gain * (neuronal - neuronal.mean(axis=0)),
        "parameters": settings[:3],
        "noise_sd": gain * Settings(*settings).noise_sd,
        "neuronal_sd": gain * np.median(deviation, axis=0),
        "delay_s": delays_s,
        "points": points,
    }
    for name, values in estimates.items():
        result[name][..., usable[sound]] = values[..., sound]
    return result
