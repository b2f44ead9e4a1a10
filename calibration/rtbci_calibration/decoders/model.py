"""Fitting a model, and cross-validating each decoder that the input allows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from rtbci.arrays import Bools, Floats, Ints
from rtbci.decoding import names
from rtbci.decoding.model import Model, Untaught
from rtbci.decoding.names import ERP, FUSED, LINKED, reads_erp, reads_linkage
from rtbci.paradigm.responses import option_flashes
from rtbci.progress import Progress, silent
from rtbci_calibration.auc import auc
from rtbci_calibration.decoders.erp import fit_erp
from rtbci_calibration.decoders.mixture import fit_mixture
from rtbci_calibration.decoders.subset import Subset
from rtbci_calibration.trials import Trials

if TYPE_CHECKING:
    from rtbci_calibration.decoders.linked.fit import LinkedFit


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model, and by decoder's name each trial's held-out score.

    `noticed` is each trial's held-out probability that its label is right, by the fMRI.
    """

    model: Model
    scores: dict[str, Floats]
    noticed: Floats


def choose_decoder(decoder: str | None, has_linkage: bool) -> str:
    """The decoder asked for, or else `fused` where there is a linkage and `erp` where not."""
    lack = (
        "fMRI. Give a BIDS folder with BOLD, borrow a linkage with --linkage, or choose the erp "
        "decoder"
    )
    return names.choose_decoder(decoder, has_linkage, lack)


@threadpool_limits.wrap(limits=1)  # on matrices this small, threads only wait for each other
def fit_model(
    trials: Trials,
    decoder: str | None = None,
    linked: LinkedFit | None = None,
    progress: Progress = silent,
) -> Fitted:
    """Fit `decoder` on all trials, with likelihood ratios from its held-out scores."""
    decoder, is_target = choose_decoder(decoder, linked is not None), trials.is_target
    folds, trusted = _folds(trials, linked), np.ones(len(is_target))
    scores, noticed = {ERP: _held_out_erp(trials, folds, None, progress)}, trusted.copy()
    # What each decoder's mixture is fitted on: the held-out scores of its erp and linked routes.
    routes: dict[str, tuple[Floats | None, Floats | None]] = {ERP: (scores[ERP], None)}
    trust = None
    if linked is not None:
        scores |= {LINKED: linked.scores, FUSED: scores[ERP]}
        routes |= {LINKED: (None, linked.scores), FUSED: routes[ERP]}
    # If the fMRI shows no target response, only luck could earn the linkage a weight in `fused`.
    if linked is not None and linked.sees_targets:
        trust = linked.weights if np.ptp(linked.weights) else None
        for fold in folds:
            noticed[fold.test] = fold.trust[fold.test]
        taught = _held_out_erp(trials, folds, scores[ERP], progress)
        scores[FUSED] = _held_out_mix(is_target, folds, taught, linked.scores)
        routes[FUSED] = taught, linked.scores
    if linked is not None and linked.folds:
        trials = Subset(linked.route.channels).of_trials(trials)
    is_taught = reads_linkage(decoder)
    untaught = None
    if decoder == FUSED and trust is not None:
        untaught = Untaught(fit_erp(trials), fit_mixture(*routes[ERP], is_target))
    model = Model(
        decoder=decoder,
        channels=trials.channels,
        rate_hz=trials.rate_hz,
        held_out=_figures(decoder, scores, is_target, noticed, linked)
        | _among_options(decoder, scores, trials),
        settings={},
        simulated=False,
        spec=trials.spec,
        erp=fit_erp(trials, trust if is_taught else None) if reads_erp(decoder) else None,
        linked=linked.route if linked and is_taught else None,
        mixture=fit_mixture(*routes[decoder], is_target, noticed if is_taught else trusted),
        untaught=untaught,
    )
    return Fitted(model, scores, noticed)


class _Fold(NamedTuple):
    train: Ints
    test: Ints
    subset: Subset
    trust: Floats
    sees_targets: bool


def _folds(trials: Trials, linked: LinkedFit | None) -> list[_Fold]:
    """Each fold, with all that its own training trials decided."""
    if linked is None or not linked.folds:
        trusted = np.ones(len(trials.flashes))
        return [_Fold(*split, Subset(), trusted, True) for split in trials.folds()]
    return [
        _Fold(*split, teaching.subset, teaching.trust, teaching.lapses is not None)
        for split, teaching in zip(trials.folds(), linked.folds, strict=True)
    ]


def _figures(
    decoder: str,
    scores: dict[str, Floats],
    is_target: Bools,
    noticed: Floats,
    linked: LinkedFit | None,
) -> dict[str, object]:
    def aucs(weights: Floats | None) -> dict[str, object]:
        each = {n: auc(is_target, s, weights) for n, s in scores.items()}
        return {"auc": each[decoder], "decoders": each}

    figures = aucs(None) | {"flashes": len(is_target), "targets": int(is_target.sum())}
    if linked is not None and linked.within_class is not None:
        figures["linkage"] = {
            "r": linked.r,
            "p_value": linked.p_value,
            "within_class_r": linked.within_class.r,
            "within_class_p_value": linked.within_class.p_value,
        }
    if linked is not None and linked.lapses is not None and np.ptp(noticed):
        weights = noticed[is_target]
        figures["noticed"] = aucs(noticed) | {
            "targets": float(weights.sum() ** 2 / (weights @ weights)),
            "share": linked.lapses.noticed,
            "p_value": linked.lapses.p_value,
        }
    return figures


def _among_options(decoder: str, scores: dict[str, Floats], trials: Trials) -> dict[str, object]:
    """Where the options are rare among a decoy's flashes, the figures are of the options alone."""
    real = option_flashes([flash.symbols for flash in trials.flashes])
    if real is None or len(set(is_target := trials.is_target[real])) < 2:
        return {}
    own = {name: each[real] for name, each in scores.items()}
    with_decoys = auc(trials.is_target, scores[decoder])
    return _figures(decoder, own, is_target, np.ones(len(is_target)), None) | {
        "auc_with_decoys": with_decoys
    }


def _held_out_erp(
    trials: Trials, folds: Sequence[_Fold], untaught: Floats | None, progress: Progress
) -> Floats:
    """Given the `untaught` scores, each fold is fitted again under its own teacher's trust."""
    task = "Fitting the EEG decoder" + ("" if untaught is None else ", taught by fMRI")
    scores = np.zeros(len(trials.flashes)) if untaught is None else untaught.copy()
    for done, (train, test, subset, trust, _) in enumerate(folds, 1):
        if untaught is None or np.ptp(trust[train]):
            own, weights = subset.of_trials(trials), trust[train] / trust[train].mean()
            route = fit_erp(own.take(train), None if untaught is None else weights)
            scores[test] = route.scores(own.epochs[test])
            progress(task, done, len(folds))
    return scores


def _held_out_mix(is_target: Bools, folds: Sequence[_Fold], erp: Floats, linked: Floats) -> Floats:
    """Each fold is mixed in the proportion that the other folds chose, on the scale of `erp`."""
    scores = erp.copy()
    for train, test, _, trust, sees_targets in folds:
        if sees_targets:
            mixture = fit_mixture(erp[train], linked[train], is_target[train], trust[train])
            share = mixture.linked / (mixture.erp + mixture.linked)
            scores[test] += share * (linked[test] - erp[test])
    return scores
