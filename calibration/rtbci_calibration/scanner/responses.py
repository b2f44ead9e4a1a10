"""What each flash did to the fMRI: deconvolved BOLD, cut into trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import sparse

from rtbci.arrays import Bools, Floats, Ints
from rtbci.errors import RtbciError
from rtbci.progress import Progress, silent
from rtbci_calibration.hemodynamics.balloon import DEFAULT_PARAMETERS, impulse_response
from rtbci_calibration.hemodynamics.blocks import deconvolved_blocks
from rtbci_calibration.hemodynamics.deconvolution import Deconvolution, as_deconvolution
from rtbci_calibration.hemodynamics.search_space import PRIOR_SD
from rtbci_calibration.hemodynamics.state_space import Timeline
from rtbci_calibration.hemodynamics.timeline import overlaps, timeline_of
from rtbci_calibration.scanner.bold.series import Bold, compact_type
from rtbci_calibration.scanner.bold.space import Space
from rtbci_calibration.scanner.run import Run
from rtbci_calibration.trials import Trials
from rtbci_calibration.warning_sources import about

BIN_S = 0.5
TIMES_S = np.arange(-0.75, 2.5, BIN_S)
"""The middle of each bin. They begin before the flash, since deconvolution blurs both ways."""

_HRF_S, _HRF_STEP_S = 20.0, 0.25
_USUAL_FLASH_S = 0.2
_MANY_SERIES, _LENDING_RUN_S = 2000, 300.0
_RISE_S = 4.0  # a scan that ends sooner after a flash has not seen its response


@dataclass(frozen=True, eq=False)
class Responses:
    """One row for each trial; those of trials that were not `scanned` are zero.

    `neuronal` (trials, series, times) is the deconvolved input at `times_s`, and `measured`
    (trials, series) the BOLD in percent at each series' peak, both relative to their run's mean.
    `parameters` (series, 3) are the Balloon model's, averaged over the runs.
    """

    neuronal: Floats
    measured: Floats
    scanned: Bools
    parameters: Floats
    space: Space

    times_s = TIMES_S
    step_s = _HRF_STEP_S

    @cached_property
    def hrf(self) -> Floats:
        """Each series' BOLD (steps of `step_s`, series) after a brief unit input."""
        return impulse_response(_HRF_S, self.step_s, self.parameters)

    @cached_property
    def peak_weights(self) -> Floats:
        """(series, times): what each bin's input adds to the BOLD at the series' peak."""
        lags = self.hrf.argmax(axis=0)[:, None] + np.round((0.25 - TIMES_S) / self.step_s)
        rows = lags.astype(int).clip(0, len(self.hrf) - 1)
        return (np.take_along_axis(self.hrf.T, rows, axis=1) * BIN_S).astype(np.float32)

    @cached_property
    def amplitudes(self) -> Floats:
        """(trials, series): the peak BOLD in percent that each trial's input alone would cause."""
        return np.einsum("nst,st->ns", self.neuronal, self.peak_weights, dtype=np.float32)

    def take(self, index: Ints | Bools) -> "Responses":
        """The trials at `index`."""
        rows = {name: getattr(self, name)[index] for name in ("neuronal", "measured", "scanned")}
        return replace(self, **rows)

    def of_series(self, kept: Bools) -> "Responses":
        """The series that are `kept`."""
        neuronal, measured = self.neuronal[:, kept], self.measured[:, kept]
        space = self.space.part(np.flatnonzero(kept))
        return Responses(neuronal, measured, self.scanned, self.parameters[kept], space)


def measure_responses(
    runs: Sequence[Run],
    trials: Trials,
    *,
    people: Sequence[int] | None = None,
    informed: bool = True,
    checkpoint: Path | None = None,
    progress: Progress = silent,
) -> Responses:
    """Deconvolve each run, and cut out `trials`, which were cut from these runs' recordings.

    `informed` tells the smoother when the flashes came, but never which were targets. Only the
    series that all runs share are used. `people` numbers each run's person. In a whole brain, a
    person's first long run settles each voxel's haemodynamics for their later ones.
    """
    scans = {number: run.bold for number, run in enumerate(runs) if run.bold is not None}
    if not scans:
        raise RtbciError(
            "The linked and fused decoders need fMRI, and no run has any. Give a BIDS study with "
            "EEG and BOLD, borrow a linkage with --linkage, or choose --decoder erp."
        )
    space = shared_space([bold.space for bold in scans.values()])
    n_trials, n_series = len(trials.flashes), len(space.names)
    stored = compact_type(n_trials * len(TIMES_S) * n_series)
    neuronal = np.zeros((n_trials, len(TIMES_S), n_series), stored)
    measured, scanned = np.zeros((n_trials, n_series), stored), np.zeros(n_trials, bool)
    totals, counts = np.zeros((n_series, 3)), np.zeros((n_series, 1))
    lent: dict[tuple[int, float], Floats] = {}
    for count, (number, bold) in enumerate(scans.items(), 1):
        onsets_s = np.array([flash.onset_s for flash in trials.flashes])
        onsets_s -= runs[number].first_volume_s
        inside = (onsets_s >= 1) & (onsets_s <= (len(bold.percent) - 1) * bold.tr_s - _RISE_S)
        if not (rows := np.flatnonzero((trials.runs == number) & inside)).size:
            continue
        percent, scanned[rows] = series_of(bold, space), True
        stimulus = _stimulus(runs[number]) if informed else None
        brain = 0 if people is None else people[number], bold.tr_s
        points = np.empty((len(PRIOR_SD), n_series))
        told = _named(progress, f"Deconvolving run {count} of {len(scans)}")
        with about(runs[number].recording.name):
            timeline = timeline_of(percent.shape, bold.tr_s, stimulus, None)
            bins = _bins(onsets_s[rows], timeline)
            blocks = deconvolved_blocks(percent, timeline, None, lent.get(brain), checkpoint, told)
            for columns, block in blocks:
                found, points[:, columns] = as_deconvolution(block, timeline), block["points"]
                means = (bins @ found.neuronal).reshape(len(rows), len(TIMES_S), -1)
                neuronal[rows, :, columns] = means - means.mean(axis=0)
                peaks = _at_peaks(percent[:, columns], bold.tr_s, onsets_s[rows], found)
                measured[rows, columns] = peaks
                totals[columns] += found.parameters * ~found.diverged[:, None]
                counts[columns] += ~found.diverged[:, None]
        if n_series >= _MANY_SERIES and len(percent) * bold.tr_s >= _LENDING_RUN_S:
            lent[brain] = points
    if not scanned.any():
        raise RtbciError(
            "No flash falls within a scan. Check the volume triggers, and that the onsets of the "
            "events are in seconds on the EEG's clock."
        )
    parameters = np.where(counts > 0, totals / counts.clip(1), DEFAULT_PARAMETERS)
    return Responses(neuronal.transpose(0, 2, 1), measured, scanned, parameters, space)


def _bins(onsets_s: Floats, timeline: Timeline) -> sparse.csr_array:
    """(trials x bins, steps): the weights that average the input over each bin of each trial."""
    starts_s = np.add.outer(onsets_s, TIMES_S - BIN_S / 2).ravel()
    shares = overlaps(starts_s, BIN_S, timeline.step_s, len(timeline.stimulus))
    return shares * np.float32(timeline.step_s / BIN_S)


def _named(progress: Progress, task: str) -> Progress:
    return lambda _, done, total: progress(task, done, total)


def _stimulus(run: Run) -> Floats:
    flashes = run.recording.flashes
    return np.array(
        [(f.onset_s - run.first_volume_s, f.duration_s or _USUAL_FLASH_S) for f in flashes]
    )


def _at_peaks(percent: Floats, tr_s: float, onsets_s: Floats, found: Deconvolution) -> Floats:
    peaks_s = found.impulse_response(_HRF_S / 2).argmax(axis=0) * found.step_s
    volumes = np.round(np.add.outer(onsets_s, peaks_s) / tr_s).astype(np.int32)
    values = np.take_along_axis(percent, volumes.clip(0, len(percent) - 1), axis=0)
    values = np.where(found.diverged, 0, values.astype(np.float32))
    return values - values.mean(axis=0)


def series_of(bold: Bold, space: Space) -> Floats:
    """The run's percent (volumes, series) for the series of `space`."""
    if bold.space.names == space.names:
        return bold.percent
    columns = {name: column for column, name in enumerate(bold.space.names)}
    return bold.percent[:, [columns[name] for name in space.names]]


def shared_space(spaces: Sequence[Space]) -> Space:
    """The series that all of `spaces` have, in the order of the first."""
    first = spaces[0]
    names = set(first.names).intersection(*(space.names for space in spaces))
    voxels = first.names[0].startswith("voxel")
    if not names or (voxels and not all(_same_grid(first, space) for space in spaces)):
        raise RtbciError(
            "The subjects' fMRI has no series in common, so they cannot share a linkage. Bring "
            "the images to one template, give an --atlas, or choose one --subject."
        )
    if len(names) == len(first.names):
        return first
    return first.part(np.flatnonzero([name in names for name in first.names]))


def _same_grid(one: Space, other: Space) -> bool:
    if one.affine is None or other.affine is None:
        return one.affine is other.affine
    return one.shape == other.shape and np.allclose(one.affine, other.affine, atol=0.1)
