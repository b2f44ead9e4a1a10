"""Calibrating a decoder from end to end: recordings with flashes in, a model out."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import TYPE_CHECKING

from rtbci.arrays import Floats
from rtbci.decoding.model import Model
from rtbci.decoding.names import ERP, FUSED
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.progress import Progress, silent
from rtbci_calibration.decoders.linked.settings import LinkedSettings
from rtbci_calibration.decoders.model import choose_decoder, fit_model
from rtbci_calibration.decoders.subset import Choose, Subset, everything
from rtbci_calibration.evaluation.readiness import readiness
from rtbci_calibration.inputs import shared_channels
from rtbci_calibration.leaks import find_leak, without_bookkeeping
from rtbci_calibration.scanner.contents import Run, Study
from rtbci_calibration.trials import Trials, cut_trials
from rtbci_calibration.warning_sources import about

if TYPE_CHECKING:
    from rtbci_calibration.decoders.linked.fit import LinkedFit
    from rtbci_calibration.evaluation.fmri_benefit import Benefit
    from rtbci_calibration.fusion.findings.linkage_selection import StoredFusion
    from rtbci_calibration.linkage.surrogates import Significance


@dataclass(frozen=True)
class Recipe:
    """What to fit. `lender` is a model whose linkage is borrowed; `channels` limits the EEG.

    The shared components of a `fusion` choose the regions and, unless they are given, the channels.
    """

    decoder: str | None = None
    lender: Model | None = None
    channels: Sequence[str] | None = None
    linked: LinkedSettings = field(default_factory=LinkedSettings)
    fusion: StoredFusion | None = None


@dataclass(frozen=True, eq=False)
class Calibration:
    """A model with what it came from. `scores` has each decoder's held-out score of each trial.

    `noticed` is each trial's probability, by the fMRI, that its label is right. `benefit` is what
    fMRI, or a borrowed linkage, gained. `controls` are simpler predictors of the same fMRI.
    """

    model: Model
    trials: Trials
    scores: dict[str, Floats]
    linked: LinkedFit | None
    runs: tuple[Run, ...]
    noticed: Floats
    benefit: Benefit | None
    controls: dict[str, Significance]

    def verdicts(self) -> list[str]:
        """In plain words: is it good enough, did fMRI help, and does the EEG predict it?"""
        said, linkage = [readiness(self.model).message], self.model.held_out.get("linkage")
        if self.benefit:
            said.append(self.benefit.verdict(borrowed=linkage is None))
        if linkage:
            from rtbci_calibration.evaluation.linkage_verdict import linkage_verdict

            said.append(linkage_verdict(linkage))
        return said


def calibrate_study(study: Study, recipe: Recipe, progress: Progress = silent) -> Calibration:
    """Cut the trials, fit or borrow a linkage if there is one, and fit the decoders."""
    if recipe.lender is not None and recipe.lender.linked is None:
        raise RtbciError(
            "The model given as the linkage holds none: its decoder is erp. Give one that was "
            "calibrated with fMRI."
        )
    if len(study.subjects) > 1:
        warnings.warn(
            f"This is one model for all {len(study.subjects)} subjects "
            f"({', '.join(one.name for one in study.subjects):.200}), which serves a person "
            "only as a start. For one person's, choose them with --subject.",
            RtbciWarning,
            stacklevel=2,
        )
    with about(", ".join(one.name for one in study.subjects if one.is_named)):
        found = _calibrated(study, recipe, progress)
    people = {"people": len(study.subjects)} if len(study.subjects) > 1 else {}
    return replace(found, model=replace(found.model, settings=found.model.settings | people))


def _calibrated(study: Study, recipe: Recipe, progress: Progress) -> Calibration:
    runs = tuple(run for subject in study.subjects for run in subject.runs)
    recordings, lender, fusion = [run.recording for run in runs], recipe.lender, recipe.fusion
    scanned = any(run.bold is not None for run in runs)
    decoder = choose_decoder(recipe.decoder, scanned or lender is not None)
    # Where a linkage is learnt, each fold makes the fusion's choice for itself.
    chosen = recipe.channels or (fusion and (lender or not scanned) and fusion.choice.channels)
    channels = chosen or without_bookkeeping(recordings, shared_channels(recordings))
    trials, linked = cut_trials(recordings, lender.spec if lender else None, channels), None
    if scanned or (lender and lender.linked):
        linked = _linked(study, trials, recipe, progress)
    fitted = fit_model(trials, decoder, linked, progress)
    simulated = study.simulated or (lender is not None and lender.simulated)
    model = replace(fitted.model, settings=described(recipe, runs, scanned), simulated=simulated)
    trials, scores = Subset(model.channels).of_trials(trials) if fusion else trials, fitted.scores
    if leak := find_leak(trials, recordings):
        warnings.warn(f"This calibration has a leak. {leak}", RtbciWarning, stacklevel=3)
        model = replace(model, held_out={**model.held_out, "leak": leak})
    found = Calibration(model, trials, scores, linked, runs, fitted.noticed, None, {})
    return _with_controls(found, linked, recipe) if linked else found


def _linked(study: Study, trials: Trials, recipe: Recipe, progress: Progress) -> LinkedFit:
    """What needs fMRI is imported late, as that takes longer than a calibration without it."""
    from rtbci_calibration.decoders.fusion_choice import fusion_chooser
    from rtbci_calibration.decoders.linked.borrowing import borrow_linkage
    from rtbci_calibration.decoders.linked.fit import fit_linked

    if recipe.lender and recipe.lender.linked:
        return borrow_linkage(recipe.lender.linked, trials)
    choose: Choose = everything
    if recipe.fusion:
        choose = fusion_chooser(recipe.fusion, study, trials, bool(recipe.channels), progress)
    return fit_linked(study.subjects, trials, recipe.linked, progress, choose)


def _with_controls(found: Calibration, linked: LinkedFit, recipe: Recipe) -> Calibration:
    from rtbci_calibration.evaluation.fmri_benefit import fmri_benefit
    from rtbci_calibration.evaluation.linkage_controls import baselines
    from rtbci_calibration.linkage.surrogates import Surrogates

    model, trials, scores, controls = found.model, found.trials, found.scores, {}
    benefit = fmri_benefit(trials, scores[ERP], scores[FUSED], found.noticed)
    if linked.responses and linked.evidence:
        surrogates = Surrogates(recipe.linked.surrogates, seed=recipe.linked.seed)
        controls = baselines(trials, linked.responses, scores[ERP], surrogates)
        kept = linked.evidence.kept
        sizes = {f"{name}_r": control.r for name, control in controls.items()}
        sizes |= {"significant": int(kept.sum()), "series": len(kept)}
        model = replace(
            model, held_out=model.held_out | {"linkage": model.held_out["linkage"] | sizes}
        )
    return replace(found, model=model, benefit=benefit, controls=controls)


def described(recipe: Recipe, runs: Sequence[Run], scanned: bool) -> dict[str, object]:
    settings: dict[str, object] = {
        "rtbci": version("rtbci"),
        "recordings": [run.recording.name for run in runs],
    }
    if recipe.lender is not None:
        settings["linkage"] = "borrowed"
    elif scanned:
        settings["linkage"] = {k: v for k, v in vars(recipe.linked).items() if k != "checkpoint"}
    return settings
