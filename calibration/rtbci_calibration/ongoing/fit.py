"""Fitting the ongoing map: on parts of a study to test it, and then on all."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.ongoing.map import LaggedWeights, OngoingMap, RegionFigures
from rtbci.progress import Progress, silent
from rtbci_calibration.linkage.lagged.delays import peak_lags_s
from rtbci_calibration.linkage.lagged.fitting import fit_weights
from rtbci_calibration.linkage.lagged.priors import Pairs
from rtbci_calibration.linkage.surrogates import Significance, Surrogates
from rtbci_calibration.ongoing import controls
from rtbci_calibration.ongoing.compression import (
    cores_of,
    departures,
    fit_compression,
    live_channels,
    usual_core,
)
from rtbci_calibration.ongoing.evidence import FORECASTS, forward_test, predictor
from rtbci_calibration.ongoing.folds import Fold, Part, Volumes, correlations
from rtbci_calibration.ongoing.scans import Scan, scan_of
from rtbci_calibration.scanner.bold.space import Space
from rtbci_calibration.scanner.responses import shared_space
from rtbci_calibration.scanner.run import Run

SHORTEST_S = 70.0
FEWEST_VOLUMES = 32


@dataclass(frozen=True, eq=False)
class MapFit:
    """A map and its evidence.

    `tested` has each fold with the weights that it learnt, and `unit` says what folds hold out.
    `controls` gives each series' held-out r from "ridge" and, where they apply, from the "task",
    from "motion" and from the "start" that was refined.
    """

    map: OngoingMap
    space: Space
    scans: Sequence[Scan]
    tested: Sequence[tuple[Fold, LaggedWeights]]
    unit: str
    evidence: Significance
    controls: dict[str, Floats]

    def summary(self) -> dict[str, Any]:
        """The means over the series, as a model keeps them."""
        figures = self.map.figures
        kept = figures.is_significant
        return {
            "r": float(figures.r.mean()),
            "p_value": self.evidence.p_value,
            **{f"{name}_r": float(r.mean()) for name, r in self.controls.items()},
            "series": len(kept),
            "significant": int(kept.sum()),
            "significant_r": float(figures.r[kept].mean()) if kept.any() else None,
            "held_out": self.unit,
            "seconds": float(sum(len(scan.bold) * scan.tr_s for scan in self.scans)),
        }

    def regions(self) -> list[dict[str, Any]]:
        """Each series' own figures."""
        figures = self.map.figures
        columns = {"r": figures.r, "p_value": figures.p_value}
        columns |= {f"{name}_r": r for name, r in self.controls.items()}
        columns |= {"delay_s": peak_lags_s(self.map.weights)}
        rows = np.column_stack(list(columns.values())).round(6).tolist()
        return [
            {"name": name, **dict(zip(columns, row, strict=True))}
            for name, row in zip(self.map.names, rows, strict=True)
        ]


def fit_map(
    people: Sequence[Sequence[Run]],
    channels: Sequence[str],
    surrogates: Surrogates,
    start: OngoingMap | None = None,
    progress: Progress = silent,
) -> MapFit:
    """From each person's runs with BOLD. A `start` is refined, and keeps its own channels."""
    runs = [(person, run) for person, own in enumerate(people) for run in own if run.bold]
    space = shared_space([run.bold.space for _, run in runs if run.bold])
    start_weights = None
    if start is not None:
        space, start_weights = _shared_with(start, space)
    recordings = [run.recording for _, run in runs]
    with threadpool_limits(1):  # on matrices this small, threads only wait for each other
        channels = start.channels if start else live_channels(recordings, channels)
        compression = start.compression if start else fit_compression(recordings, channels)
        cores = []
        for recording in recordings:
            cores.append(cores_of(recording, compression, channels))
            progress("Compressing the ongoing EEG", len(cores), len(recordings))
    usual = usual_core(cores)
    scans = [
        scan
        for (person, run), own in zip(runs, cores, strict=True)
        if (scan := scan_of(run, person, departures(own, usual), space))
    ]
    _check_length(scans)
    volumes = Volumes(scans)
    folds, fits = volumes.folds(), itertools.count(1)

    def fit(parts: Sequence[Part]) -> LaggedWeights:
        stretches = [scan.stretch(rows) for scan, rows in parts]
        weights = fit_weights(stretches, Pairs(compression.factors.shape[2]), start_weights)
        progress("Fitting the ongoing map", next(fits), len(folds) + FORECASTS + 1)
        return weights

    tested = [(fold, fit(fold.train)) for fold in folds]
    r = correlations((fold, predictor(weights)) for fold, weights in tested)
    evidence = forward_test(scans, fit, surrogates, progress)
    weights = fit([(scan, slice(None)) for scan in scans])
    figures = RegionFigures(r, evidence.series_p, np.linalg.norm(weights.loadings, axis=0))
    ongoing = OngoingMap(
        tuple(channels), compression, usual, weights, space.names, space.grid, figures
    )
    others = _controls(ongoing, scans, folds, progress)
    if start_weights is not None:
        others["start"] = correlations((fold, predictor(start_weights)) for fold in folds)
    return MapFit(ongoing, space, scans, tested, volumes.unit, evidence, others)


def _controls(
    ongoing: OngoingMap, scans: Sequence[Scan], folds: Sequence[Fold], progress: Progress
) -> dict[str, Floats]:
    powers = {}
    for scan in scans:
        powers[scan] = controls.band_power_design(
            scan, ongoing.channels, ongoing.compression.bands_hz
        )
        progress("Fitting simpler predictors", len(powers), len(scans) + 1)
    designs = {
        "ridge": powers,
        "task": controls.task_designs(scans),
        "motion": controls.motion_designs(scans),
    }
    found = {name: controls.ridge_r(design, folds) for name, design in designs.items() if design}
    progress("Fitting simpler predictors", len(scans) + 1, len(scans) + 1)
    return found


def _shared_with(start: OngoingMap, space: Space) -> tuple[Space, LaggedWeights]:
    """The series that the runs and the start both have, and the start's weights for them."""
    try:
        space = shared_space([space, Space.of_grid(start.names, start.grid)])
    except RtbciError as error:
        raise RtbciError(
            f"The linkage predicts {start.names[0]} and {len(start.names) - 1:,} more, and these "
            f"runs have {space.names[0]} and {len(space.names) - 1:,} more, with none in common. "
            "Use the atlas or the voxel grid that the linkage was made with."
        ) from error
    columns = {name: column for column, name in enumerate(start.names)}
    loadings = start.weights.loadings[:, [columns[name] for name in space.names]]
    return space, replace(start.weights, loadings=loadings)


def _check_length(scans: Sequence[Scan]) -> None:
    n_volumes = sum(len(scan.bold) for scan in scans)
    seconds = sum(len(scan.bold) * scan.tr_s for scan in scans)
    if seconds < SHORTEST_S or n_volumes < FEWEST_VOLUMES:
        raise RtbciError(
            f"The ongoing map needs {SHORTEST_S:g} s and {FEWEST_VOLUMES} volumes of EEG with "
            f"BOLD, and there are {seconds:.0f} s and {n_volumes}. Ten minutes are a good start."
        )
