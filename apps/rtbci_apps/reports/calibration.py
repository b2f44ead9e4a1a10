"""The page that `rtbci calibrate --report` writes."""

import warnings
from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.progress import Progress, silent
from rtbci_apps.reports.cleaning import add_cleaning
from rtbci_apps.reports.experiments import plot_letters
from rtbci_apps.reports.linkage import add_linkage
from rtbci_apps.reports.methods import (
    CROSS_VALIDATION,
    data_methods,
    eeg_methods,
    linkage_methods,
    ongoing_methods,
)
from rtbci_apps.reports.ongoing import add_ongoing
from rtbci_apps.reports.page import Page
from rtbci_apps.reports.provenance import Provenance, add_provenance
from rtbci_apps.reports.quality import add_quality
from rtbci_calibration.calibration import Calibration
from rtbci_calibration.decoders.linked.fit import LinkedSettings
from rtbci_calibration.evaluation.experiments.features import (
    feature_scores,
    without_chance_warnings,
)
from rtbci_calibration.evaluation.letters import Accuracy, accuracy
from rtbci_calibration.evaluation.readiness import missed_share
from rtbci_calibration.parts import Parts


def write_calibration_report(
    path: Path,
    parts: Parts,
    progress: Progress = silent,
    options: Mapping[str, object] | None = None,
) -> None:
    """Write one self-contained page: the verdict first, then what it rests on.

    `options` are those of the command that the model does not record, such as a mask.
    """
    model = parts.model
    own = model.settings.get("linkage")
    settings = LinkedSettings(**own) if isinstance(own, dict) else LinkedSettings()
    page = Page("Calibration on simulated data" if model.simulated else "Calibration")
    for sentence in parts.verdicts():
        page.text(sentence, callout=True)
    if parts.decoder:
        _add_evoked(page, parts.decoder, settings, progress)
    else:
        add_cleaning(page, parts.runs)
    if parts.map:
        add_ongoing(page, parts.map)
    add_provenance(page, _provenance(parts, settings, options or {}))
    page.write(path)


def _add_evoked(
    page: Page, calibration: Calibration, settings: LinkedSettings, progress: Progress
) -> None:
    model, trials = calibration.model, calibration.trials
    page.text(
        f"The model holds the {model.decoder} decoder, fitted on {len(trials.flashes):,} flashes "
        f"and {len(trials.channels)} channels. Every figure of accuracy is from flashes that were "
        "held out of the fit, but from this session: another day may differ."
    )
    _add_decoders(page, calibration, settings, progress)
    add_quality(page, calibration.runs, trials)
    add_cleaning(page, calibration.runs)
    if calibration.linked is not None:
        add_linkage(page, trials, calibration.linked, calibration.controls, settings, progress)


def _provenance(
    parts: Parts, settings: LinkedSettings, options: Mapping[str, object]
) -> Provenance:
    model, methods = parts.model, []
    stated = {**options, "decoder": model.decoder, "channels": model.channels}
    if parts.decoder:
        methods = [eeg_methods(parts.decoder.runs, model.spec, model.simulated), CROSS_VALIDATION]
        if (linkage := model.settings.get("linkage")) == "borrowed":
            methods.insert(1, "The linkage was borrowed: the fMRI was somebody else's.")
        elif linkage:
            methods.insert(1, linkage_methods(settings))
            stated |= linkage
    if parts.map:
        opening = "" if parts.decoder else data_methods(parts.runs, model.simulated)
        methods += [opening, ongoing_methods(parts.map)]
    given = [value for value in options.values() if isinstance(value, Path)]
    files = [*(file for run in parts.runs for file in run.files), *given]
    return Provenance(" ".join(filter(None, methods)), files, stated, settings.seed)


def _add_decoders(
    page: Page, calibration: Calibration, settings: LinkedSettings, progress: Progress
) -> None:
    page.heading("Decoding")
    ours = {name: accuracy(calibration.trials, s) for name, s in calibration.scores.items()}
    others = _paper_features(calibration, settings, progress)
    has_letters = any(one.letters for one in ours.values())
    header = ("Decoder", "Single-flash AUC", "Letters, 1 repetition", "Letters, all repetitions")
    rows = [
        (name, f"{one.auc:.3f}", f"{one.first:.0%}", f"{one.last:.0%}")
        for name, one in (ours | others).items()
    ]
    width = len(header) if has_letters else 2
    page.table(header[:width], [row[:width] for row in rows])
    if has_letters:
        n_letters = len(set(calibration.trials.selections[calibration.trials.is_target]))
        page.text(f"The shares of letters rest on {n_letters} cued letters, so they are rough.")
    if missed_share(calibration.model):
        aucs = calibration.model.held_out["noticed"]["decoders"]
        page.text(
            "The table counts the missed targets, which no decoder can find. On the noticed ones, "
            f"the AUC is {', '.join(f'{auc:.3f} for {name}' for name, auc in aucs.items())}."
        )
    if others:
        page.text(
            "The rows below fused are the features that Deshpande et al. (2017) compare, each read "
            "by a linear SVM. Measured fMRI and its subspace need the scanner while spelling."
        )
    caption = "Targets found against non-targets mistaken for them, for every threshold."
    if has_letters:
        caption = f"Left: {caption[0].lower()}{caption[1:]} Right: letters, with no language model."
    page.figure(_decoder_figure(calibration, ours, has_letters), caption)


def _paper_features(
    calibration: Calibration, settings: LinkedSettings, progress: Progress
) -> dict[str, Accuracy]:
    if calibration.linked is None or (responses := calibration.linked.responses) is None:
        return {}
    trials = calibration.trials.take(responses.scanned)
    try:
        with without_chance_warnings():
            scores = feature_scores(trials, responses.take(responses.scanned), settings, progress)
    except RtbciError as error:  # a fold of a short session may be too short for its own tests
        warnings.warn(f"The report omits the paper's features. {error}", RtbciWarning, stacklevel=4)
        return {}
    return {name: accuracy(trials, values) for name, values in scores.items()}


def _decoder_figure(
    calibration: Calibration, accuracies: dict[str, Accuracy], has_letters: bool
) -> Figure:
    figure = Figure(figsize=(9 if has_letters else 4.5, 3), layout="constrained")
    roc, *rest = figure.subplots(1, 1 + has_letters, squeeze=False)[0]
    for name, scores in calibration.scores.items():
        roc.plot(*roc_curve(calibration.trials.is_target, scores)[:2], label=name)
    roc.plot([0, 1], [0, 1], color="0.8", lw=1)
    roc.set(xlabel="Non-targets mistaken", ylabel="Targets found")
    roc.legend(frameon=False)
    for axes in rest:
        plot_letters(axes, {name: one.letters for name, one in accuracies.items()})
    return figure
