"""The calibration report's sections on the link between EEG and fMRI."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from nibabel.affines import from_matvec
from scipy.spatial import KDTree

from rtbci.arrays import Bools, Floats
from rtbci.decoding.linked.route import LinkedRoute
from rtbci.progress import Progress
from rtbci_apps.reports.blocks import add_block_tests
from rtbci_apps.reports.brain import add_peaks, background_note, brain_map
from rtbci_apps.reports.page import Page
from rtbci_apps.reports.scalp import scalp_map
from rtbci_calibration.decoders.linked.fit import LinkedFit, LinkedSettings
from rtbci_calibration.decoders.linked.patterns import time_frequency_patterns
from rtbci_calibration.evaluation.block_tests import block_tests
from rtbci_calibration.evaluation.linkage_controls import ridge_baseline, stability
from rtbci_calibration.linkage.surrogates import ALPHA, Significance, Surrogates
from rtbci_calibration.scanner.bold.space import Space
from rtbci_calibration.scanner.responses import Responses
from rtbci_calibration.trials import Trials

_MOST_CURVES = 60


def add_linkage(
    page: Page,
    trials: Trials,
    fit: LinkedFit,
    controls: Mapping[str, Significance],
    settings: LinkedSettings,
    progress: Progress,
) -> None:
    """The haemodynamics, the signatures and the tests; of a borrowed linkage, the signatures."""
    if fit.responses is None or fit.within_class is None or fit.evidence is None:
        _add_signatures(page, fit.route, trials.epochs, None)
        return
    responses, evidence = fit.responses, fit.evidence
    _add_haemodynamics(page, responses, evidence.kept)
    _add_signatures(page, fit.route, trials.epochs, responses.space)
    halves = stability(trials, responses, progress)
    page.text(
        f"Fitted afresh on random halves of the session, {len(halves.maps_r)} times, the two "
        f"halves' first components agree by r = {_spread(halves.patterns_r)} in the EEG and "
        f"r = {_spread(halves.maps_r)} in the brain (median and range)."
    )
    add_block_tests(page, fit.route, block_tests(trials, responses, settings, progress))
    ridge = ridge_baseline(trials, responses, Surrogates(settings.surrogates, seed=settings.seed))
    others = {"Stimulus only": controls["labels"], "The erp score alone": controls["erp"]}
    _add_prediction(page, {"Linkage": evidence, **others, "Ridge on the EEG": ridge})
    tests = {"Trials shifted": evidence, "Trials shifted within their class": fit.within_class}
    _add_nulls(page, tests, responses.space)


def _lenders_space(route: LinkedRoute) -> Space:
    """Before format 3, a linkage knew where its series lay, but not their image."""
    if route.grid is not None:
        return Space.of_grid(route.series_names, route.grid)
    if route.positions_mm is None or len(route.positions_mm) < 2:
        return Space(route.series_names or tuple(map(str, range(1, route.maps.shape[1] + 1))))
    tree, low_mm = KDTree(route.positions_mm), route.positions_mm.min(axis=0)
    step_mm = float(np.median(tree.query(route.positions_mm, 2)[0][:, 1])) or 1.0
    shape = np.rint((route.positions_mm.max(axis=0) - low_mm) / step_mm).astype(int) + 1
    distances_mm, nearest = tree.query(low_mm + step_mm * np.indices(shape).T)
    labels = np.where(distances_mm < step_mm / 2, nearest, -1).T
    if len(np.unique(labels[labels >= 0])) < len(route.series_names):  # parcels lie on no grid
        return Space(route.series_names)
    return Space(route.series_names, from_matvec(step_mm * np.eye(3), low_mm), labels)


def _spread(values: Floats) -> str:
    if not np.isfinite(values).all():  # a single region has no map to compare
        return "n/a"
    return f"{np.median(values):.2f} ({values.min():.2f} to {values.max():.2f})"


def _add_haemodynamics(page: Page, responses: Responses, kept: Bools) -> None:
    page.heading("Haemodynamic responses")
    which = "significant" if kept.any() else "all"
    curves = responses.hrf[:, kept] if kept.any() else responses.hrf
    times_s = responses.step_s * np.arange(len(curves))
    figure = Figure(figsize=(9, 2.6), layout="constrained")
    shapes, peaks = figure.subplots(1, 2, width_ratios=(3, 2))
    shapes.plot(times_s, curves[:, :: curves.shape[1] // _MOST_CURVES + 1], "C0", lw=0.5, alpha=0.3)
    shapes.plot(times_s, np.median(curves, axis=1), "k", label="Median")
    shapes.set(xlabel="Seconds after a brief input", ylabel="BOLD (% per unit)")
    shapes.legend(frameon=False)
    peaks.hist(times_s[curves.argmax(axis=0)], times_s[times_s < 9] - responses.step_s / 2)
    peaks.set(xlabel="Time to peak (s)", ylabel="Voxels or regions")
    page.figure(figure, f"The Balloon model as fitted to {which} voxels or regions.")


def _add_signatures(page: Page, route: LinkedRoute, epochs: Floats, space: Space | None) -> None:
    """Without a `space` the linkage is borrowed, and this person's BOLD has no known size."""
    page.heading("Linked signatures")
    scaled, unit = route.latents(epochs).std(axis=0)[:, None] * route.maps, "BOLD (%)"
    size = "when its score is one deviation high"
    if space is None:
        scaled /= np.abs(scaled).max(axis=1, keepdims=True).clip(1e-30)
        space, unit, size = _lenders_space(route), "share of the peak", "in the lender"
    maps = {f"Component {number}": values for number, values in enumerate(scaled, 1)}
    correlations, n_locked = time_frequency_patterns(route, epochs), len(route.patterns)
    figure = Figure(figsize=(9, 1.9 * len(correlations)), layout="constrained")
    grid = figure.subplots(len(correlations), 3, width_ratios=(2.6, 1.7, 6), squeeze=False)
    centres_ms, freqs_hz = 1000 * route.encoder.centres_s, route.encoder.freqs_hz
    for number, ((spectrum, scalp, brain), r) in enumerate(zip(grid, correlations, strict=True)):
        strongest = np.take_along_axis(r, np.abs(r).argmax(axis=0)[None], axis=0)[0]
        limit = np.abs(strongest).max() or 1.0
        if number < n_locked:
            kind, colours = "locked to the flash", {"cmap": "Reds", "vmin": 0}
            pattern = route.patterns[number]
            across_scalp = pattern[:, np.linalg.norm(pattern, axis=0).argmax()]
        else:
            kind, colours = "a rhythm", {"cmap": "RdBu_r", "vmin": -limit}
            across_scalp = r.reshape(len(r), -1)[:, np.abs(strongest).argmax()]
        mesh = spectrum.pcolormesh(centres_ms, freqs_hz, strongest, vmax=limit, **colours)
        figure.colorbar(mesh, label="r")
        spectrum.set(ylabel="Hz", ylim=(0, None))
        spectrum.set_title(f"{number + 1}: {kind if number else 'target response'}", fontsize=10)
        scalp_map(scalp, across_scalp, route.channels)
        brain_map(brain, maps[f"Component {number + 1}"], space, unit)
    grid[-1, 0].set_xlabel("ms after the flash")
    page.figure(
        figure,
        "A row for each component. Left: its correlation with the EEG, on the channel where that "
        "is strongest. Middle: the scalp at its strongest moment. Right: the BOLD that it "
        f"predicts {size}. {background_note(space)}",
    )
    add_peaks(page, maps, space, unit)


def _add_prediction(page: Page, predictors: dict[str, Significance]) -> None:
    page.heading("Predicting the fMRI")
    page.text(
        "Each quarter of the session after the first is predicted from the ones before it, and "
        "compared with the deconvolved response to each flash. Stimulus only is told which flashes "
        "were targets, which the others must find from the EEG. Where the erp score alone does as "
        "well, the linkage predicts little more than that score times one picture."
    )
    rows = [
        (name, f"{one.r:.2f}", f"{one.p_value:.2g}", f"{one.kept.sum():,} of {len(one.kept):,}")
        for name, one in predictors.items()
    ]
    page.table(("Predictor", "Held-out r", "p", "Significant voxels or regions"), rows)


def _add_nulls(page: Page, tests: dict[str, Significance], space: Space) -> None:
    page.heading("Against chance")
    figure = Figure(figsize=(9, 2.5), layout="constrained")
    panels = figure.subplots(1, len(tests), sharex=True)
    for axes, (name, found) in zip(panels, tests.items(), strict=True):
        axes.hist(found.null, 50, color="0.6")
        axes.axvline(found.r, color="C3")
        axes.set_title(f"{name}\nr = {found.r:.2f}, p = {found.p_value:.2g}", fontsize=10)
        axes.set(xlabel="Held-out r", yticks=[])
    main = next(iter(tests.values()))
    page.figure(
        figure,
        f"The real pairing of EEG with fMRI (red) among {len(main.null):,} surrogates. The first "
        "test asks whether they are linked at all, which a shared stimulus is enough for. The "
        "second asks whether the EEG tells more about the fMRI than the labels do.",
    )
    if main.kept.any():
        figure, r = Figure(figsize=(8, 2.6), layout="constrained"), main.series_r * main.kept
        brain_map(figure.subplots(), r, space, "r")
        page.figure(
            figure,
            f"Each voxel's or region's own correlation, where it is significant at a family-wise "
            f"error of {ALPHA:.0%}. {background_note(space)}",
        )
        add_peaks(page, {"Prediction": r}, space, "r")
