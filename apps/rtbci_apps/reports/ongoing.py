"""The calibration report's sections on the ongoing map."""

import numpy as np
from matplotlib.figure import Figure

from rtbci.ongoing.lags import LAGS_S
from rtbci_apps.reports.brain import background_note, brain_map
from rtbci_apps.reports.page import Page
from rtbci_apps.reports.scalp import scalp_map
from rtbci_calibration.linkage.surrogates import ALPHA
from rtbci_calibration.ongoing.components import components
from rtbci_calibration.ongoing.evidence import predictor
from rtbci_calibration.ongoing.fit import MapFit
from rtbci_calibration.ongoing.folds import GAP_S, centred
from rtbci_calibration.ongoing.verdict import CONTROLS

_MOST_ROWS = 150
_VOXEL_ROWS = 20
_COURSES = 4
_COURSE_S = 240.0
_UNITS = {
    "people": "Whole people were held out, so these are the figures for someone never scanned.",
    "runs": "Whole runs were held out.",
    "blocks": f"Blocks of time were held out, with a gap of {GAP_S:g} s on either side.",
}
_COLUMNS = {"ridge": "Ridge", "task": "Task alone", "motion": "Motion alone", "start": "Unrefined"}


def add_ongoing(page: Page, fit: MapFit) -> None:
    """How good the map is, where, and what it reads in the EEG."""
    page.heading("The ongoing map")
    summary = fit.summary()
    page.text(
        f"It predicts the BOLD from the last half minute of EEG, and learnt that from "
        f"{summary['seconds'] / 60:.1f} minutes on {len(fit.map.channels)} channels. "
        f"{_UNITS[fit.unit]} Each r compares the measured BOLD with the prediction, both without "
        "their slow drift. Another day, or EEG outside the scanner, may differ."
    )
    _add_comparison(page, fit)
    _add_regions(page, fit)
    _add_courses(page, fit)
    _add_components(page, fit)


def _add_comparison(page: Page, fit: MapFit) -> None:
    kept = fit.map.figures.is_significant
    predictors = {"The map": fit.map.figures.r}
    predictors |= {CONTROLS[name].capitalize(): r for name, r in fit.controls.items()}
    rows = [
        (name, f"{r.mean():.2f}", f"{r[kept].mean():.2f}" if kept.any() else "none")
        for name, r in predictors.items()
    ]
    page.table(("Predictor", "Mean held-out r", "In the map's significant ones"), rows)
    if unknown := [name for name in ("task", "motion") if name not in fit.controls]:
        what = {"task": "the task's events", "motion": "the head's motion"}
        page.text(f"The study does not tell {' or '.join(what[name] for name in unknown)}.")
    figure = Figure(figsize=(9, 2.7), layout="constrained")
    brain, null = figure.subplots(1, 2, width_ratios=(5, 2))
    is_masked = bool(kept.any()) and fit.map.grid is not None
    brain_map(brain, fit.map.figures.r * (kept if is_masked else 1), fit.space, "held-out r")
    null.hist(fit.evidence.null, 50, color="0.6")
    null.axvline(fit.evidence.r, color="C3")
    null.set(xlabel="Test statistic", yticks=[])
    null.set_title(f"p = {fit.evidence.p_value:.2g}", fontsize=10)
    page.figure(
        figure,
        f"Left: the held-out r{' where it is significant' * is_masked}. "
        f"{background_note(fit.space)} "
        f"Right: the real pairing (red) among {len(fit.evidence.null):,} in which the BOLD was "
        "shifted in time, which keeps its autocorrelation. The test predicts each quarter of the "
        "study from the earlier ones, and prewhitens, so its statistic is not that r.",
    )


def _add_regions(page: Page, fit: MapFit) -> None:
    regions, is_all = fit.regions(), len(fit.map.names) <= _MOST_ROWS
    shown = np.argsort(-fit.map.figures.r) if is_all else fit.map.best_series(_VOXEL_ROWS)
    rows = [
        (
            region["name"],
            f"{region['r']:.2f}",
            f"{region['p_value']:.2g}",
            *(f"{region[f'{name}_r']:.2f}" for name in fit.controls),
            f"{region['delay_s']:.1f}" if fit.map.figures.is_significant[n] else "",
        )
        for n in shown
        if (region := regions[n])
    ]
    header = ("Voxel or region", "r", "Corrected p", *map(_COLUMNS.get, fit.controls), "Delay (s)")
    page.table(list(map(str, header)), rows)
    page.text(
        f"Significant means a corrected p under {ALPHA:g}: the chance that any series without a "
        "link gets one."
        + " These are the best peaks, so their r is on the high side; --json has all."
        * (not is_all)
    )


def _add_courses(page: Page, fit: MapFit) -> None:
    fold, weights = fit.tested[-1]
    scan, rows = max(fold.test, key=lambda part: part[1].stop - part[1].start)
    rows = slice(rows.start, min(rows.stop, rows.start + round(_COURSE_S / scan.tr_s)))
    shown = fit.map.best_series(_COURSES)
    predicted, measured = predictor(weights)(scan, rows)[:, shown], scan.bold[rows][:, shown]
    figure = Figure(figsize=(9, 0.6 + 1.15 * len(shown)), layout="constrained")
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for column, (axes, series) in enumerate(zip(panels, shown, strict=True)):
        axes.plot(scan.times_s[rows], centred(measured)[:, column], "0.55", lw=1, label="Measured")
        axes.plot(
            scan.times_s[rows], centred(predicted)[:, column], "C3", lw=1.3, label="Predicted"
        )
        title = f"{fit.map.names[series]}: held-out r = {fit.map.figures.r[series]:.2f}"
        axes.set_title(title, fontsize=9, loc="left", parse_math=False)
        axes.set_ylabel("%")
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("Seconds")
    figure.legend(*panels[0].get_legend_handles_labels(), frameon=False, ncols=2, fontsize=8)
    page.figure(
        figure,
        f"The best predicted, in a stretch of {scan.run.recording.name} that was held out. A "
        "prediction is an expected value, so it is about r times the size of the measured BOLD.",
    )


def _add_components(page: Page, fit: MapFit) -> None:
    page.heading("What the ongoing map reads")
    if not (found := components(fit.map)):
        page.text("Nothing: no voxel or region is predicted.")
        return
    bands = [f"{low:g}-{high:g}" for low, high in fit.map.compression.bands_hz]
    figure = Figure(figsize=(9.6, 1.8 * len(found) + 0.3), layout="constrained")
    grid = figure.subplots(len(found), 4, width_ratios=(1.6, 1.7, 1.7, 5), squeeze=False)
    for (scalp, spectrum, lags, brain), one in zip(grid, found, strict=True):
        scalp_map(scalp, one.pattern, fit.map.channels)
        spectrum.bar(bands, one.spectrum, color=np.where(one.spectrum < 0, "#2f62a8", "#c0392b"))
        spectrum.set_ylim(-1, 1)
        spectrum.set_title(f"{bands[np.abs(one.spectrum).argmax()]} Hz", fontsize=9)
        spectrum.tick_params("x", rotation=90)
        lags.plot(LAGS_S, one.response, "k", lw=1)
        lags.set_title(f"{one.delay_s:.1f} s", fontsize=9)
        for axes in (spectrum, lags):
            axes.axhline(0, color="0.7", lw=0.6)
            axes.tick_params(labelsize=7)
            axes.spines[["top", "right"]].set_visible(False)
        brain_map(brain, one.loadings, fit.space, "BOLD (%)")
    grid[-1, 2].set_xlabel("Lag (s)", fontsize=8)
    is_shown = fit.evidence.p_value < ALPHA
    page.figure(
        figure,
        "The map is not significant, so these may be noise. "
        * (not is_shown)
        + "A row for each component. From the left: its main source on the scalp; each band's "
        "share of its weights, blue where less power goes with more BOLD; its response over "
        "time; and the BOLD when it is one deviation high.",
    )
