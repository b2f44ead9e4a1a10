"""What else went on during a scan: the task, and the head's motion. A map is compared with both."""

import warnings
from pathlib import Path
from typing import TypeAlias

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.files.tables import numbers, read_table
from rtbci_calibration.scanner.bold.percent import FMRIPREP_MOTION
from rtbci_calibration.scanner.bold.series import Bold

Task: TypeAlias = dict[str, Floats]
"""For each kind of event, the onsets on the EEG's clock and the durations: (events, 2) seconds."""

_DISPLACEMENTS = ("framewise_displacement", "FramewiseDisplacement")
_HEAD_RADIUS_MM = 50.0  # Power et al. 2012
_MOST_KINDS = 50


def read_task(path: Path, shift_s: float, bold: Bold) -> Task:
    """The events of a table, without single marks, triggers and heartbeats."""
    try:
        table = read_table(path, required=("onset",), optional=("duration", "trial_type"))
        onsets_s = numbers(table, "onset", path, missing_ok=True) + shift_s
        lasting = "duration" in table
        lengths_s = numbers(table, "duration", path, missing_ok=True) if lasting else 0 * onsets_s
    except RtbciError as error:
        _warn(f"{error} The map is not compared with the task.")
        return {}
    events = np.column_stack([onsets_s, np.nan_to_num(lengths_s).clip(0)])
    kinds = table["trial_type"].to_numpy(str) if "trial_type" in table else np.full(len(table), "")
    if len(set(kinds)) > _MOST_KINDS:  # each event has a name of its own
        kinds = np.full(len(table), "")
    task = {}
    for kind in sorted(set(kinds)):
        own = events[(kinds == kind) & np.isfinite(onsets_s)]
        is_mark = len(own) < 2 or len(own) >= 0.9 * len(bold.percent)
        if len(own) and (not is_mark or own[:, 1].max() > 2 * bold.tr_s):
            task[str(kind)] = own
    return task


def read_motion(path: Path, bold: Bold) -> Floats | None:
    """The framewise displacement at each row of `bold`, if a table of confounds tells it."""
    try:
        table = read_table(path)
        if given := next((name for name in _DISPLACEMENTS if name in table), None):
            moved_mm = numbers(table, given, path, missing_ok=True)
        elif set(FMRIPREP_MOTION) <= set(table):
            pose = np.array([numbers(table, n, path, missing_ok=True) for n in FMRIPREP_MOTION])
            steps = np.abs(np.diff(pose, prepend=pose[:, :1]))
            moved_mm = steps[:3].sum(axis=0) + _HEAD_RADIUS_MM * steps[3:].sum(axis=0)
        else:
            return None
        if len(moved_mm) != len(bold.onsets_s):
            raise RtbciError(f"{path} has {len(moved_mm)} rows for {len(bold.onsets_s)} volumes.")
    except RtbciError as error:
        _warn(f"{error} The map is not compared with head motion.")
        return None
    return np.interp(bold.times_s, bold.onsets_s, np.nan_to_num(moved_mm))


def _warn(message: str) -> None:
    warnings.warn(message, RtbciWarning, stacklevel=3)
