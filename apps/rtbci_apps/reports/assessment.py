"""The page that `rtbci evaluate --report` writes."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rtbci.decoding.model import Model
from rtbci_apps.reports.cleaning import add_cleaning
from rtbci_apps.reports.experiments import add_experiments
from rtbci_apps.reports.methods import CROSS_VALIDATION, eeg_methods, linkage_methods
from rtbci_apps.reports.page import Page
from rtbci_apps.reports.performance import add_performance
from rtbci_apps.reports.provenance import Provenance, add_provenance
from rtbci_calibration.decoders.linked.fit import LinkedSettings
from rtbci_calibration.evaluation.assessment import Assessment
from rtbci_calibration.evaluation.readiness import USABLE_AUC
from rtbci_calibration.linkage.surrogates import ALPHA
from rtbci_calibration.scanner.study import Study


def verdicts(result: Assessment) -> list[str]:
    """How well people spell and, with fMRI, for how many it helped and was predicted."""
    aucs = [one.auc for one in result.subjects.values()]
    usable, above = sum(auc.value >= USABLE_AUC for auc in aucs), sum(auc.low > 0.5 for auc in aucs)
    if len(aucs) == 1:
        level = "good enough to spell with" if usable else "too low to spell well with"
        level = level if above else "no better than chance"
        said = f"The single-flash AUC is {aucs[0].value:.2f}: {level}."
    else:
        said = (
            f"The single-flash AUC averages {np.mean([auc.value for auc in aucs]):.2f}. Spelling "
            f"needs about {USABLE_AUC}, which {usable} of {len(aucs)} people reach."
        )
    if result.experiments is None:
        return [said]
    people = result.experiments.subjects
    linked = sum(one.p_value is not None and one.p_value < ALPHA for one in people)
    beyond = sum(one.within_class_p_value < ALPHA for one in people)
    return [
        said,
        f"fMRI helped {sum(one.benefit.helped for one in people)} of {len(people)} scanned. The "
        f"EEG predicts the fMRI in {linked}, and beyond what the labels explain in {beyond}. Each "
        f"is tested alone, so by chance expect {ALPHA:.0%} of people.",
    ]


def write_assessment_report(
    path: Path,
    result: Assessment,
    study: Study,
    fitted: Model | LinkedSettings,
    options: Mapping[str, object],
) -> None:
    """`fitted` is the model that was replayed, or the settings of the cross-validation."""
    how = "replayed" if isinstance(fitted, Model) else "cross-validated"
    page = Page(f"Spelling performance ({how}{', simulated data' * result.simulated})")
    runs = [run for subject in study.subjects for run in subject.runs]
    for sentence in verdicts(result):
        page.text(sentence, callout=True)
    for name, each in result.subjects.items():
        add_performance(page, name, each)
    if result.experiments:
        add_experiments(page, result.experiments)
    add_cleaning(page, runs)
    methods = [eeg_methods(runs, result.spec, result.simulated)]
    if isinstance(fitted, Model):
        seed = 0
        methods.append(
            f"Each run was replayed through a stored {fitted.decoder} decoder, unlabelled."
        )
    else:
        seed = fitted.seed
        methods += [linkage_methods(fitted)] * bool(result.experiments) + [CROSS_VALIDATION]
    methods.append("Shares of selections have Wilson's intervals, and bit rates are Wolpaw's.")
    given = [value for value in options.values() if isinstance(value, Path)]
    files = [*(file for run in runs for file in run.files), *given]
    add_provenance(page, Provenance(" ".join(methods), files, options, seed))
    page.write(path)
