"""The experiments that Deshpande et al. (2017) propose, on a study with EEG and fMRI."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from rtbci.decoding.names import ERP, FUSED
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.progress import Progress, silent
from rtbci_calibration.calibration import Calibration, Recipe, calibrate_study
from rtbci_calibration.decoders.linked.fit import LinkedSettings
from rtbci_calibration.evaluation.experiments.cohort import Scanned, measure_cohort
from rtbci_calibration.evaluation.experiments.demographics import Effect, pairing_effects
from rtbci_calibration.evaluation.experiments.features import (
    feature_scores,
    without_chance_warnings,
)
from rtbci_calibration.evaluation.experiments.transfer import PAIRS, Transfer, transfers
from rtbci_calibration.evaluation.fmri_benefit import Benefit
from rtbci_calibration.evaluation.letters import Accuracy, accuracy
from rtbci_calibration.linkage.surrogates import Surrogates
from rtbci_calibration.parallel import parallel_map
from rtbci_calibration.scanner.responses import shared_space
from rtbci_calibration.scanner.study import Study


@dataclass(frozen=True)
class SubjectResult:
    """One person's linkage, its `benefit`, and each decoder's accuracy on their held-out folds."""

    name: str
    r: float | None
    p_value: float | None
    benefit: Benefit
    decoders: dict[str, Accuracy]
    within_class_r: float
    within_class_p_value: float
    labels_r: float
    erp_r: float
    significant: int
    series: int


@dataclass(frozen=True)
class Experiments:
    """`effects` regresses each measure of accuracy in the one-to-one transfers on age and sex."""

    subjects: tuple[SubjectResult, ...]
    transfers: tuple[Transfer, ...]
    effects: dict[str, tuple[Effect, ...]]
    simulated: bool


def run_experiments(
    study: Study,
    settings: LinkedSettings | None = None,
    progress: Progress = silent,
    calibrations: Mapping[str, Calibration] | None = None,
) -> Experiments:
    """Compare the decoders within each subject, then transfer linkages between subjects.

    The linkage's figures, erp and fused are those of each subject's own calibration, which is
    made unless it is among `calibrations`.
    """
    settings = settings or LinkedSettings(rce=True)
    Surrogates(settings.surrogates)  # a wrong count is refused before the long work
    cohort, subjects = measure_cohort(study, settings, progress), []
    with without_chance_warnings():
        compared = parallel_map(
            partial(_features, settings), cohort, progress, "Comparing decoders"
        )
        for person, decoders in zip(cohort, compared, strict=True):
            own = (calibrations or {}).get(person.name) or _calibrated(study, person.name, settings)
            subjects.append(_result(person.name, own, decoders))
    lent = transfers(cohort, settings, _can_pool(cohort), progress)
    return Experiments(tuple(subjects), tuple(lent), _effects(study, cohort, lent), study.simulated)


def _features(settings: LinkedSettings, person: Scanned) -> dict[str, Accuracy]:
    scores = feature_scores(person.trials, person.responses, settings)
    return {name: accuracy(person.trials, values) for name, values in scores.items()}


def _calibrated(study: Study, name: str, settings: LinkedSettings) -> Calibration:
    alone = replace(study, subjects=tuple(one for one in study.subjects if one.name == name))
    return calibrate_study(alone, Recipe(linked=replace(settings, rce=False)))


def _result(name: str, own: Calibration, decoders: dict[str, Accuracy]) -> SubjectResult:
    ours = {decoder: accuracy(own.trials, own.scores[decoder]) for decoder in (ERP, FUSED)}
    benefit = cast(Benefit, own.benefit)
    return SubjectResult(
        name, benefit=benefit, decoders=decoders | ours, **own.model.held_out["linkage"]
    )


def _can_pool(cohort: Sequence[Scanned]) -> bool:
    try:
        shared_space([person.responses.space for person in cohort])
    except RtbciError as error:
        warnings.warn(f"Transfers from groups were left out. {error}", RtbciWarning, stacklevel=3)
        return False
    return True


def _effects(
    study: Study, cohort: Sequence[Scanned], lent: Sequence[Transfer]
) -> dict[str, tuple[Effect, ...]]:
    names = [person.name for person in cohort]
    auc, letters = np.full((2, len(names), len(names)), np.nan)
    for one in lent:
        if one.scheme == PAIRS:
            pair = names.index(one.lenders[0]), names.index(one.borrower)
            auc[pair], letters[pair] = one.unchanged.auc, one.unchanged.first
    rows = [study.participants.get(name, {}) for name in names]
    return {"AUC": pairing_effects(auc, rows), "Letters": pairing_effects(letters, rows)}
