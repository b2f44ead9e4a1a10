"""A run's EEG as the map sees it at each volume, beside the BOLD."""

from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.limits import MIN_VOLUMES
from rtbci.ongoing.frames import FRAME_S, frame_at
from rtbci.ongoing.lags import count_lags
from rtbci.ongoing.predictor import sums_at
from rtbci_calibration.linkage.lagged.fitting import Stretch
from rtbci_calibration.linkage.lagged.priors import lag_factor
from rtbci_calibration.scanner.bold.percent import drift_basis
from rtbci_calibration.scanner.bold.space import Space
from rtbci_calibration.scanner.responses import series_of
from rtbci_calibration.scanner.run import Run

_WARM_UP_S = 8.0  # an earlier volume answers to EEG that was not recorded


@dataclass(frozen=True, eq=False)
class Scan:
    """The `volumes` of a run that have EEG, at `times_s` from its first sample.

    `sums` are those of a live run, less their drift: `bold` has lost its own.
    """

    run: Run
    person: int
    volumes: slice
    times_s: Floats
    tr_s: float
    sums: Floats
    bold: Floats

    def stretch(self, rows: slice) -> Stretch:
        """Some of the volumes, to learn from."""
        return Stretch(self.sums[rows], self.bold[rows], self.tr_s)


def scan_of(run: Run, person: int, departures: Floats, space: Space) -> Scan | None:
    """None if the EEG covers none of the scan."""
    if run.bold is None:
        return None
    first_s = run.first_volume_s - float(run.recording.times_s[0])
    times_s = first_s + run.bold.tr_s * np.arange(len(run.bold.percent))
    frames = frame_at(times_s).astype(int)
    covered = np.flatnonzero((times_s >= _WARM_UP_S) & (frames <= len(departures)))
    if len(covered) < MIN_VOLUMES // 2:
        return None
    volumes = slice(int(covered[0]), int(covered[-1]) + 1)
    pasts = (departures[frame - 1 :: -1][: count_lags(FRAME_S)] for frame in frames[volumes])
    sums = np.array(
        [sums_at(*at, lag_factor()) for at in zip(times_s[volumes], pasts, strict=True)], np.float32
    )
    return Scan(
        run=run,
        person=person,
        volumes=volumes,
        times_s=times_s[volumes],
        tr_s=run.bold.tr_s,
        sums=without_drift(sums, run.bold.tr_s),
        bold=series_of(run.bold, space)[volumes],
    )


def without_drift(values: Floats, tr_s: float) -> Floats:
    """(volumes, ...) filtered as the BOLD was."""
    drift = drift_basis(len(values), tr_s).astype(values.dtype)
    return values - np.tensordot(drift, np.tensordot(drift, values, (0, 0)), 1)
