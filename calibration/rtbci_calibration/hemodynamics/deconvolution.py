"""From BOLD to neuronal input by a cubature smoother (after Havlicek et al. 2011)."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from rtbci.arrays import Bools, Floats
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.limits import MAX_BOLD_VALUES, MAX_TR_S, MAX_VOLUMES, MIN_TR_S, MIN_VOLUMES
from rtbci.progress import Progress, silent
from rtbci_calibration.checkpoint import Checkpoint, content_key
from rtbci_calibration.hemodynamics.balloon import DEFAULT_PARAMETERS, impulse_response
from rtbci_calibration.hemodynamics.estimation import estimate_settings
from rtbci_calibration.hemodynamics.state_space import Settings, Timeline, smooth_input
from rtbci_calibration.parallel import parallel_results

MAX_STEPS_PER_TR = 10
_USUAL_STEP_S = 0.25
_BLOCK_SERIES = 64
# Raise the number whenever results change, so that old checkpoints are passed over.
_METHOD = "cubature deconvolution 1"
_LARGEST_SD_PERCENT = 1.0
_IMPOSSIBLE_PERCENT = 100.0
# Input x seconds within one step. Alone, it would treble the flow.
_IMPOSSIBLE_IMPULSE = 5.0

_Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Deconvolution:
    """The neuronal input behind each BOLD series of one run, and the haemodynamics between them."""

    neuronal: Floats
    """(steps, series): the input from k * step_s to the next step, relative to the run's mean."""
    step_s: float
    steps_per_tr: int
    parameters: Floats
    """(series, 3): signal decay in 1/s, flow feedback in 1/s^2, and transit time in s."""
    noise_sd: Floats
    """(series,): the noise in the BOLD, in percent."""
    neuronal_sd: Floats
    """(series,): the typical posterior standard deviation of one value of `neuronal`."""
    diverged: Bools
    """(series,): where no estimate was reached; the input is then zero, the parameters default."""

    def impulse_response(self, duration_s: float) -> Floats:
        """Each series' BOLD in percent (steps, series) per unit of input x seconds."""
        return impulse_response(duration_s, self.step_s, self.parameters)

    def window_means(self, onsets_s: Floats, duration_s: Floats | float) -> Floats:
        """The mean input (windows, series) from each onset on; NaN for windows outside the run."""
        overlaps = _overlaps(onsets_s, duration_s, self.step_s, len(self.neuronal))
        with np.errstate(invalid="ignore"):
            return (overlaps @ self.neuronal) / overlaps.sum(axis=1)[:, None]

    def at_volumes(self) -> Floats:
        """The mean input (volumes, series) over the TR that is centred on each volume."""
        tr_s = self.step_s * self.steps_per_tr
        volumes = np.arange(len(self.neuronal) // self.steps_per_tr)
        return self.window_means((volumes - 0.5) * tr_s, tr_s)


def deconvolve(
    bold_percent: Floats,
    tr_s: float,
    *,
    stimulus: Floats | None = None,
    steps_per_tr: int | None = None,
    checkpoint: Path | None = None,
    progress: Progress = silent,
) -> Deconvolution:
    """Estimate the input, haemodynamics and noise of each series of one run (volumes, series).

    Row k is taken at k * tr_s and should be free of drift. The estimate is blind unless `stimulus`
    (events, 2) gives onsets and durations in seconds; then each event's amplitude is still left
    to the data. By default a step lasts at most 0.25 s, with at most 10 steps per TR. Finished
    blocks of series are kept in the folder `checkpoint`, and not computed again.

    The smoother looks ahead, so runs for training and for testing need separate calls.
    """
    bold = np.asarray(bold_percent, dtype=np.float32)
    timeline = _timeline(bold.shape, tr_s, stimulus, steps_per_tr)
    series = bold.shape[1]
    blocks = [bold[:, start : start + _BLOCK_SERIES] for start in range(0, series, _BLOCK_SERIES)]
    whole = _empty_result(len(timeline.stimulus), series)
    for index, result in _block_results(blocks, timeline, checkpoint, progress):
        for name, values in whole.items():
            values[..., index * _BLOCK_SERIES : (index + 1) * _BLOCK_SERIES] = result[name]
    if (failed := np.flatnonzero(whole["diverged"])).size:
        warnings.warn(
            f"The deconvolution diverged in {len(failed):,} of {series:,} series, which were set "
            "to zero. Look there for spikes, missing values, or voxels outside the brain.",
            RtbciWarning,
            stacklevel=2,
        )
    whole["parameters"] = whole["parameters"].T
    return Deconvolution(step_s=timeline.step_s, steps_per_tr=timeline.steps_per_tr, **whole)


def _timeline(
    shape: tuple[int, ...], tr_s: float, stimulus: Floats | None, steps_per_tr: int | None
) -> Timeline:
    if len(shape) != 2 or not MIN_VOLUMES <= shape[0] <= MAX_VOLUMES or shape[1] == 0:
        raise RtbciError(
            f"The BOLD has shape {shape}. "
            f"Give (volumes, series), with {MIN_VOLUMES} to {MAX_VOLUMES:,} volumes."
        )
    if not MIN_TR_S <= tr_s <= MAX_TR_S:
        raise RtbciError(f"The TR is {tr_s:g}. Give {MIN_TR_S:g} to {MAX_TR_S:g} seconds.")
    if steps_per_tr is None:
        steps_per_tr = min(math.ceil(tr_s / _USUAL_STEP_S - 1e-6), MAX_STEPS_PER_TR)
    if steps_per_tr not in range(1, MAX_STEPS_PER_TR + 1):
        raise RtbciError(f"{steps_per_tr} steps per TR cannot be. Give 1 to {MAX_STEPS_PER_TR}.")
    steps, step_s = shape[0] * int(steps_per_tr), tr_s / steps_per_tr
    if steps * shape[1] > MAX_BOLD_VALUES:
        raise RtbciError(
            f"{shape[1]:,} series of {steps:,} steps pass the limit of {MAX_BOLD_VALUES:,} values. "
            "Use a smaller mask, an atlas, or fewer steps per TR."
        )
    boxcar = np.zeros(steps) if stimulus is None else _boxcar(stimulus, step_s, steps)
    return Timeline(boxcar, step_s, int(steps_per_tr))


def _boxcar(stimulus: Floats, step_s: float, steps: int) -> Floats:
    events = np.asarray(stimulus, dtype=np.float64)
    if events.shape[1:] != (2,) or not np.isfinite(events).all() or (events[:, 1] < 0).any():
        raise RtbciError(
            "The stimulus must have a row for each event: its onset, and a duration that is not "
            "negative, both in seconds."
        )
    boxcar = _overlaps(events[:, 0], events[:, 1], step_s, steps).sum(axis=0, dtype=np.float64)
    if np.ptp(boxcar) < 1e-4:
        raise RtbciError(
            f"The stimulus never starts or stops within the run's {steps * step_s:g} s. "
            "Give onsets in seconds from the first volume, or leave the events out."
        )
    if outside := np.count_nonzero((events[:, 0] >= steps * step_s) | (events.sum(axis=1) < 0)):
        warnings.warn(
            f"{outside} of {len(events)} events lie outside the run's {steps * step_s:g} s and "
            "were left out. Check the TR, and that onsets are seconds from the first volume.",
            RtbciWarning,
            stacklevel=4,
        )
    return boxcar


def _overlaps(
    onsets_s: Floats, duration_s: Floats | float, step_s: float, steps: int
) -> sparse.csr_array:
    """The share of each step that each window covers: (windows, steps). An instant is a step."""
    starts = np.asarray(onsets_s, dtype=np.float64) / step_s
    lengths = np.where(np.asarray(duration_s) > 0, np.asarray(duration_s) / step_s, 1)
    starts, ends = np.clip([starts, starts + lengths], 0, steps)
    counts = (np.ceil(ends) - np.floor(starts)).astype(int)
    rows = np.repeat(np.arange(len(starts)), counts)
    columns = np.arange(len(rows)) + (np.floor(starts) - (counts.cumsum() - counts))[rows]
    shares = np.minimum(columns + 1, ends[rows]) - np.maximum(columns, starts[rows])
    return sparse.csr_array(
        (shares, (rows, columns.astype(int))), shape=(len(starts), steps), dtype=np.float32
    )


def _block_results(
    blocks: Sequence[Floats], timeline: Timeline, folder: Path | None, progress: Progress
) -> Iterator[tuple[int, _Arrays]]:
    """Each block's number and result: first the stored ones, then the rest as they are finished.

    Only this process touches the folder, so a cluster needs no shared disk.
    """
    checkpoint = None if folder is None else Checkpoint(Path(folder))
    keys = [content_key(_METHOD, block, *timeline) for block in blocks] if checkpoint else []
    missing = []
    for index in range(len(blocks)):
        if checkpoint and (stored := checkpoint.load(keys[index])):
            yield index, stored
        else:
            missing.append(index)
    work = partial(_deconvolve_block, timeline=timeline)
    results = parallel_results(work, [blocks[i] for i in missing], progress, "Deconvolving BOLD")
    for index, result in zip(missing, results, strict=True):
        if checkpoint:
            checkpoint.save(keys[index], result)
        yield index, result


def _empty_result(steps: int, series: int) -> _Arrays:
    return {
        "neuronal": np.zeros((steps, series), np.float32),
        "parameters": np.tile(np.array(DEFAULT_PARAMETERS)[:, None], series),
        "noise_sd": np.zeros(series),
        "neuronal_sd": np.zeros(series),
        "diverged": np.zeros(series, bool),
    }


@np.errstate(all="ignore")
def _deconvolve_block(bold: Floats, timeline: Timeline) -> _Arrays:
    result = _empty_result(len(timeline.stimulus), bold.shape[1])
    bold = bold - bold.mean(axis=0, dtype=np.float64)
    result["diverged"] = ~(np.abs(bold).max(axis=0) < _IMPOSSIBLE_PERCENT)
    usable = np.flatnonzero(~result["diverged"] & (bold.std(axis=0) > 1e-6))
    if not usable.size:
        return result

    # The model's signal saturates near 10%. A larger swing means more venous blood in the voxel,
    # which scales the output and leaves the dynamics alone.
    gain = np.maximum(1, bold[:, usable].std(axis=0) / _LARGEST_SD_PERCENT)
    scaled = (bold[:, usable] / gain).astype(np.float32)
    settings = estimate_settings(scaled, timeline)
    neuronal, deviation = smooth_input(scaled, settings, timeline)
    largest = (np.abs(neuronal) + deviation).max(axis=0)
    sound = largest * min(timeline.step_s, _USUAL_STEP_S) < _IMPOSSIBLE_IMPULSE
    result["diverged"][usable] = ~sound
    estimates = {
        "neuronal": gain * (neuronal - neuronal.mean(axis=0)),
        "parameters": settings[:3],
        "noise_sd": gain * Settings(*settings).noise_sd,
        "neuronal_sd": gain * np.median(deviation, axis=0),
    }
    for name, values in estimates.items():
        result[name][..., usable[sound]] = values[..., sound]
    return result
