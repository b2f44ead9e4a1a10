"""How well one person's or a group's linkage serves somebody else."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rtbci.decoding.alignment import ChannelTracker
from rtbci.decoding.erp.route import ErpRoute
from rtbci.decoding.linked.route import LinkedRoute, Predictor
from rtbci.progress import Progress, silent
from rtbci_calibration.decoders.erp import fit_erp
from rtbci_calibration.decoders.linked.borrowing import borrow_linkage
from rtbci_calibration.decoders.linked.fit import LinkedSettings, bare_linkage
from rtbci_calibration.decoders.linked.fmri_tensor import compress_responses
from rtbci_calibration.decoders.linked.pooling import pool_subjects
from rtbci_calibration.evaluation.experiments.cohort import Scanned, join
from rtbci_calibration.evaluation.letters import Accuracy, accuracy
from rtbci_calibration.parallel import parallel_map
from rtbci_calibration.trials import Trials

EARLIER = "All earlier subjects"
RANDOM_EARLIER = "One random earlier subject"
K_FOLD = "K-fold over subjects"
ALL_OTHERS = "Leave one subject out"
PAIRS = "Each other subject"
SCHEMES = (EARLIER, RANDOM_EARLIER, K_FOLD, ALL_OTHERS, PAIRS)

_SUBJECT_FOLDS = 5


@dataclass(frozen=True)
class Transfer:
    """The `borrower`'s EEG, decoded with what was learnt from the `lenders`.

    `unchanged` uses none of the borrower's labels, as in Deshpande et al. (2017). `recalibrated`
    is what `calibrate --linkage` gives: the SVM learns from their labelled EEG, cross-validated.
    Their own fMRI plays no part in either. `eeg_only` is the control for `unchanged`: the lenders'
    `erp` decoder, which nobody's fMRI taught.
    """

    scheme: str
    lenders: tuple[str, ...]
    borrower: str
    unchanged: Accuracy
    recalibrated: Accuracy
    eeg_only: Accuracy


def transfers(
    cohort: Sequence[Scanned], settings: LinkedSettings, groups: bool, progress: Progress = silent
) -> list[Transfer]:
    """Run every scheme. Without `groups`, only those transfers that have a single lender."""
    plan = [row for row in transfer_plan(len(cohort), settings.seed) if groups or len(row[1]) == 1]
    borrowers = defaultdict(set)
    for _, lenders, borrower in plan:
        borrowers[lenders].add(borrower)
    jobs = [
        ([cohort[lender] for lender in lenders], {b: cohort[b].trials for b in served})
        for lenders, served in borrowers.items()
    ]
    results = parallel_map(partial(_lend, settings), jobs, progress, "Lending linkages")
    found = dict(zip(borrowers, results, strict=True))
    return [
        Transfer(scheme, tuple(cohort[n].name for n in lenders), cohort[b].name, *found[lenders][b])
        for scheme, lenders, b in plan
    ]


def transfer_plan(n_people: int, seed: int) -> Iterator[tuple[str, tuple[int, ...], int]]:
    """Each transfer's scheme, lenders and borrower. People are in the order of the study."""
    rng = np.random.default_rng(seed)
    # Folds hold two people or more where they can, or K-fold would only repeat leaving one out.
    folds = rng.permutation(n_people) % min(_SUBJECT_FOLDS, max(2, n_people // 2))
    for borrower in range(n_people if n_people > 1 else 0):
        others = [person for person in range(n_people) if person != borrower]
        if borrower:
            yield EARLIER, tuple(range(borrower)), borrower
            yield RANDOM_EARLIER, (int(rng.integers(borrower)),), borrower
        yield (
            K_FOLD,
            tuple(person for person in others if folds[person] != folds[borrower]),
            borrower,
        )
        yield ALL_OTHERS, tuple(others), borrower
        for lender in others:
            yield PAIRS, (lender,), borrower


def _lend(
    settings: LinkedSettings, job: tuple[list[Scanned], dict[int, Trials]]
) -> dict[int, tuple[Accuracy, Accuracy, Accuracy]]:
    lenders, borrowers = job
    trials, responses, people = join(lenders)
    trials, fmri = pool_subjects(trials, people), compress_responses(responses, settings.tucker)
    route = bare_linkage(trials, fmri, people, settings.tucker)
    erp = fit_erp(trials)
    return {
        number: (
            _unchanged(route, own),
            accuracy(own, borrow_linkage(route, own).scores),
            _eeg_only(erp, own),
        )
        for number, own in borrowers.items()
    }


def _unchanged(route: LinkedRoute, trials: Trials) -> Accuracy:
    tracker = ChannelTracker(route.encoder.reference)  # follows the new person, flash by flash
    latents = np.array([*map(Predictor(route), map(tracker.update, trials.epochs))])
    return accuracy(trials, latents @ route.readout + route.svm_intercept)


def _eeg_only(route: ErpRoute, trials: Trials) -> Accuracy:
    tracker = ChannelTracker(route.reference)
    return accuracy(
        trials, np.array([route.score(tracker.update(one))[0] for one in trials.epochs])
    )
