"""Fitting a model, and cross-validating each decoder that the input allows."""

from dataclasses import dataclass

import numpy as np
from sklearn.metrics import roc_auc_score

from rtbci.arrays import Floats
from rtbci.decoding.model import Model
from rtbci.errors import RtbciError
from rtbci.progress import Progress, silent
from rtbci_calibration.classifiers.erp import fit_erp
from rtbci_calibration.classifiers.linked import LinkedFit
from rtbci_calibration.classifiers.mixture import fit_mixture
from rtbci_calibration.trials import Trials

DECODERS = ("erp", "linked", "fused")


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model, and by decoder's name each trial's held-out score."""

    model: Model
    scores: dict[str, Floats]


def choose_decoder(decoder: str | None, has_linkage: bool) -> str:
    """The decoder asked for, or else `fused` where there is a linkage and `erp` where not."""
    if decoder is None:
        return "fused" if has_linkage else "erp"
    if decoder not in DECODERS:
        raise RtbciError(f"There is no decoder {decoder!r}. Choose {', '.join(DECODERS)}.")
    if decoder != "erp" and not has_linkage:
        raise RtbciError(
            f"The {decoder} decoder needs fMRI. Give a BIDS folder with BOLD, borrow a linkage "
            "with --linkage, or choose the erp decoder."
        )
    return decoder


def fit_model(
    trials: Trials,
    decoder: str | None = None,
    linked: LinkedFit | None = None,
    progress: Progress = silent,
) -> Fitted:
    """Fit `decoder` on all trials, with likelihood ratios from its held-out scores."""
    decoder = choose_decoder(decoder, linked is not None)
    scores = {"erp": _held_out_erp(trials, None, progress)}
    erp_scores, trust = scores["erp"], None
    if linked is not None:
        taught = (
            erp_scores
            if np.ptp(linked.weights) == 0
            else _held_out_erp(trials, linked.weights, progress)
        )
        scores |= {"linked": linked.scores, "fused": _held_out_mix(trials, taught, linked.scores)}
        if decoder == "fused":
            erp_scores, trust = taught, linked.weights
    used = linked if decoder != "erp" else None
    aucs = {name: float(roc_auc_score(trials.is_target, each)) for name, each in scores.items()}
    held_out: dict[str, object] = {"auc": aucs[decoder], "decoders": aucs}
    if linked is not None and linked.evidence is not None:
        held_out["linkage"] = {"r": linked.r, "p_value": linked.p_value}
    model = Model(
        decoder=decoder,
        channels=trials.channels,
        rate_hz=trials.rate_hz,
        held_out=held_out
        | {"flashes": len(trials.flashes), "targets": int(trials.is_target.sum())},
        settings={},
        simulated=False,
        spec=trials.spec,
        erp=None if decoder == "linked" else fit_erp(trials, trust),
        linked=used.route if used else None,
        mixture=fit_mixture(
            None if decoder == "linked" else erp_scores,
            used.scores if used else None,
            trials.is_target,
        ),
    )
    return Fitted(model, scores)


def _held_out_erp(trials: Trials, trust: Floats | None, progress: Progress) -> Floats:
    task = "Fitting the EEG decoder" + ("" if trust is None else ", taught by fMRI")
    scores, folds = np.zeros(len(trials.flashes)), trials.folds()
    for done, (train, test) in enumerate(folds, 1):
        route = fit_erp(trials.take(train), None if trust is None else trust[train])
        scores[test] = route.scores(trials.epochs[test])
        progress(task, done, len(folds))
    return scores


def _held_out_mix(trials: Trials, erp: Floats, linked: Floats) -> Floats:
    """Each fold is mixed in the proportion that the other folds chose, on the scale of `erp`."""
    scores = np.zeros(len(erp))
    for train, test in trials.folds():
        mixture = fit_mixture(erp[train], linked[train], trials.is_target[train])
        share = mixture.linked / (mixture.erp + mixture.linked)
        scores[test] = erp[test] + share * (linked[test] - erp[test])
    return scores
