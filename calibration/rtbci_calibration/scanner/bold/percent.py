"""From scanner units to percent signal change, without drift and confounds."""

import warnings
from pathlib import Path

import numpy as np
from scipy.linalg import orth

from rtbci.arrays import Floats
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.files.tables import numbers, read_table

DRIFT_PERIOD_S = 128.0
_BLOCK_VALUES = 1 << 22
_LEAST_BASELINE_SDS = 8.0
_PLAUSIBLE_SD_PERCENT = (0.02, 5.0)
FMRIPREP_MOTION = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z")
_FMRIPREP_TISSUE = ("csf", "white_matter")
_FMRIPREP_SPIKES = ("non_steady_state_outlier", "motion_outlier")


def is_centred(means: Floats, deviations: Floats) -> bool:
    """Whether series with these means and standard deviations have lost their baseline.

    Scanner intensities lie far above zero, but most of an image may be background, which does not.
    """
    return bool(np.mean(means > _LEAST_BASELINE_SDS * deviations) < 0.05)


def read_confounds(path: Path, volumes: int) -> Floats:
    """Nuisance regressors (volumes, k): every column, or a choice from an fMRIPrep table.

    Of fMRIPrep's hundreds of columns we take the six of motion, the means of white matter and
    CSF, and the spikes that mark bad volumes. A missing value becomes its column's mean.
    """
    table = read_table(path)
    if len(table) != volumes:
        raise RtbciError(
            f"{path} has {len(table)} rows below its header, but the BOLD has {volumes} volumes. "
            "Give the confounds of this run, with a header."
        )
    if set(FMRIPREP_MOTION) <= set(table):
        named = FMRIPREP_MOTION + _FMRIPREP_TISSUE
        table = table[[c for c in table if c in named or c.startswith(_FMRIPREP_SPIKES)]]
    columns = [numbers(table, name, path, missing_ok=True) for name in table]
    values = np.ma.masked_invalid(np.column_stack(columns))
    return (values - values.mean(axis=0)).filled(0.0)


def percent_signal(series: Floats, tr_s: float, confounds: Floats | None = None) -> Floats:
    """Percent signal change (volumes, series), float32, with zero mean.

    A linear trend, cosines slower than `DRIFT_PERIOD_S` and the `confounds` (volumes, k) are
    regressed out together. Missing values are interpolated; an empty series becomes zero.
    Input without a baseline is taken to be in percent already, if its size allows.
    """
    percent = np.array(series, dtype=np.float32)
    _fill_gaps(percent)
    nuisance = drift_basis(len(percent), tr_s, confounds)
    means, raw_sd, clean_sd = np.empty((3, percent.shape[1]))
    width = max(1, _BLOCK_VALUES // len(percent))
    for start in range(0, percent.shape[1], width):
        columns = slice(start, start + width)
        block = percent[:, columns].astype(np.float64)
        means[columns], raw_sd[columns] = block.mean(axis=0), block.std(axis=0)
        block -= means[columns]
        block -= nuisance @ (nuisance.T @ block)
        percent[:, columns], clean_sd[columns] = block, block.std(axis=0)
    changing = raw_sd > 0
    if changing.any() and is_centred(means[changing], raw_sd[changing]):
        _rescale(percent, float(np.median(clean_sd[changing])))
        return percent
    if baseless := np.count_nonzero(changing & (means <= raw_sd)):
        warnings.warn(
            f"{baseless:,} BOLD series lack the others' baseline and were set to zero. "
            "Give all series in the same units, and a mask that lies inside the brain.",
            RtbciWarning,
            stacklevel=2,
        )
    percent *= 100 / np.where(means > raw_sd, means, np.inf)
    return percent


def _fill_gaps(series: Floats) -> None:
    gappy = np.flatnonzero(~np.isfinite(series.sum(axis=0, dtype=np.float64)))
    for column in (series[:, index] for index in gappy):
        known = np.flatnonzero(np.isfinite(column))
        column[:] = np.interp(np.arange(len(column)), known, column[known]) if len(known) else 0
    if len(gappy):
        warnings.warn(
            f"{len(gappy)} BOLD series have missing values, which were interpolated.",
            RtbciWarning,
            stacklevel=3,
        )


def drift_basis(volumes: int, tr_s: float, confounds: Floats | None = None) -> Floats:
    """Orthonormal columns (volumes, k) that span the drift, and any `confounds`."""
    phase = (np.arange(volumes) + 0.5) / volumes
    orders = np.arange(int(2 * volumes * tr_s / DRIFT_PERIOD_S) + 1)
    regressors = np.column_stack([phase, np.cos(np.pi * np.outer(phase, orders))])
    if confounds is not None:
        regressors = np.column_stack([regressors, confounds])
    norms = np.linalg.norm(regressors, axis=0)
    basis = orth(regressors[:, norms > 0] / norms[norms > 0], rcond=1e-8)
    if basis.shape[1] > 0.8 * volumes:
        raise RtbciError(
            f"Drift and confounds would use up {basis.shape[1]} of the {volumes} volumes. "
            "Give fewer confounds."
        )
    return basis


def _rescale(centred: Floats, typical_sd: float) -> None:
    if typical_sd > 0 and not _PLAUSIBLE_SD_PERCENT[0] <= typical_sd <= _PLAUSIBLE_SD_PERCENT[1]:
        centred /= typical_sd
        warnings.warn(
            f"The BOLD has no baseline, and a standard deviation of {typical_sd:.3g} cannot be "
            "percent. It was scaled to 1%, so amplitudes are in arbitrary units.",
            RtbciWarning,
            stacklevel=3,
        )
