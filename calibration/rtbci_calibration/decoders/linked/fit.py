"""Calibrating the `linked` decoder from a scanner study, with its held-out evidence."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtbci.arrays import Bools, Floats, Ints
from rtbci.decoding.linked.route import LinkedRoute
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.progress import Progress, silent
from rtbci_calibration.decoders.linked.blocks import fit_linkage
from rtbci_calibration.decoders.linked.classifier import sparse_maps, with_teachers_svm
from rtbci_calibration.decoders.linked.eeg_tensor import compress_epochs
from rtbci_calibration.decoders.linked.fmri_tensor import FmriCores, compress_responses
from rtbci_calibration.decoders.linked.held_out import Teaching, forecast_fmri, teaching_of
from rtbci_calibration.decoders.linked.lapses import Lapses
from rtbci_calibration.decoders.linked.pooling import pool_subjects
from rtbci_calibration.decoders.linked.settings import LinkedSettings
from rtbci_calibration.decoders.linked.teacher import answering_series, read_states
from rtbci_calibration.decoders.subset import Choose, Subset, everything
from rtbci_calibration.linkage.forecast import Forecast
from rtbci_calibration.linkage.surrogates import ALPHA, Significance, Surrogates, significance
from rtbci_calibration.linkage.tucker import TuckerMethod
from rtbci_calibration.scanner.responses import Responses, measure_responses
from rtbci_calibration.scanner.study import Subject
from rtbci_calibration.trials import Trials


@dataclass(frozen=True, eq=False)
class LinkedFit:
    """A route, and for each trial its held-out `scores` and its `weights`, which average 1.

    A target weighs less if the fMRI says that the person missed it. A borrowed linkage has none
    of the other fields. `evidence` tests the `forecast` against chance, and `within_class` against
    what the labels explain.
    """

    route: LinkedRoute
    scores: Floats
    weights: Floats
    responses: Responses | None = None
    forecast: Forecast | None = None
    evidence: Significance | None = None
    within_class: Significance | None = None
    lapses: Lapses | None = None
    folds: tuple[Teaching, ...] = ()

    @property
    def sees_targets(self) -> bool:
        """Whether the fMRI, or a lender's, answered to targets. If not, good `scores` are luck."""
        return self.route.signature is not None

    @property
    def r(self) -> float | None:
        """The held-out correlation of predicted with deconvolved fMRI."""
        return None if self.evidence is None else self.evidence.r

    @property
    def p_value(self) -> float | None:
        """The share of surrogate pairings of EEG with fMRI that correlate as well."""
        return None if self.evidence is None else self.evidence.p_value


def fit_linked(
    scans: Sequence[Subject] | Responses,
    trials: Trials,
    settings: LinkedSettings | None = None,
    progress: Progress = silent,
    choose: Choose = everything,
) -> LinkedFit:
    """Responses, tensors, teacher, linkage, classifier; on parts to test them, then on all.

    `trials` were cut from all runs of the subjects, in order. One person's responses may be given
    instead, if they are measured already. `choose` says which channels and series a fit may use.
    """
    settings = settings or LinkedSettings()
    surrogates = Surrogates(settings.surrogates, seed=settings.seed)
    responses, people = _responses(scans, trials, settings, progress)
    _check_scanned(trials, np.flatnonzero(responses.scanned))
    trials, whole = pool_subjects(trials, people), compress_responses(responses, settings.tucker)
    fits, n_fits = itertools.count(1), len(trials.folds()) + 4

    def fit(
        rows: Ints, subset: Subset, significant: Bools | bool | None
    ) -> tuple[LinkedRoute, Teaching]:
        """The sparse model keeps the series that answer or are `significant`; None keeps all."""
        seen, (own, columns) = subset.of_trials(trials.take(rows)), subset.of_responses(responses)
        eeg = compress_epochs(seen, settings.tucker)
        fmri = whole if own is responses else compress_responses(own, settings.tucker)
        seen_fmri = fmri if len(rows) == len(fmri.cores) else fmri.take(rows)
        pools, is_target = seen_fmri.scanned_pools, seen.is_target[seen_fmri.scanned]
        teacher = read_states(pools.values, is_target, settings.rce)
        route = fit_linkage(eeg, seen_fmri, teacher, people[rows])
        route, weights = _in_all_series(route, pools.weights @ teacher.weights, columns)
        if settings.sparse and significant is not None:
            kept = columns.copy()
            kept[columns] = answering_series(pools.single, is_target)
            route = sparse_maps(route, kept | significant, weights)
        route = with_teachers_svm(route, eeg, weights, seen.is_target)
        progress("Fitting the linkage", next(fits), n_fits)
        return route, teaching_of(teacher, fmri, trials.is_target, rows, subset)

    scores, folds = np.zeros(len(trials.epochs)), []
    for train, test in trials.folds():
        route, teaching = fit(train, choose(train), False)
        scores[test] = route.scores(teaching.subset.of_trials(trials.take(test)).epochs)
        folds.append(teaching)
    ahead = forecast_fmri(lambda rows: fit(rows, Subset(), None)[0], trials, responses)
    evidence = significance(ahead, surrogates, progress=progress)
    within_class = significance(ahead, surrogates, trials.is_target[responses.scanned])
    rows, space = np.arange(len(scores)), responses.space
    route, teaching = fit(rows, choose(rows), evidence.kept)
    route = replace(route, series_names=space.names, positions_mm=space.positions, grid=space.grid)
    _warn_if_unreliable(evidence, route)
    tests, weights = (ahead, evidence, within_class), teaching.trust / teaching.trust.mean()
    return LinkedFit(route, scores, weights, responses, *tests, teaching.lapses, tuple(folds))


def _responses(
    scans: Sequence[Subject] | Responses,
    trials: Trials,
    settings: LinkedSettings,
    progress: Progress,
) -> tuple[Responses, Ints]:
    """Each trial's response, and the number of its person."""
    if isinstance(scans, Responses):
        return scans, np.zeros(len(trials.epochs), int)
    people = np.repeat(np.arange(len(scans)), [len(subject.runs) for subject in scans])
    responses = measure_responses(
        [run for subject in scans for run in subject.runs],
        trials,
        people=people.tolist(),
        informed=settings.informed,
        checkpoint=settings.checkpoint,
        progress=progress,
    )
    return responses, people[trials.runs]


def _in_all_series(
    route: LinkedRoute, weights: Floats, columns: Bools
) -> tuple[LinkedRoute, Floats]:
    """Maps and weights with zeros for the series outside `columns`."""
    wide = np.zeros((len(route.maps) + 1, len(columns)))
    wide[:, columns] = np.vstack([route.maps, weights])
    return replace(route, maps=wide[:-1]), wide[-1]


def _check_scanned(trials: Trials, scanned: Ints) -> None:
    if any(len(np.intersect1d(train, scanned)) < 8 for train, _ in trials.folds()):
        raise RtbciError(
            f"Only {len(scanned)} of {len(trials.epochs)} flashes have fMRI, too few or too close "
            "together to hold some out. Give at least two scanned runs, or only the scanned run."
        )


def _warn_if_unreliable(evidence: Significance, route: LinkedRoute) -> None:
    if evidence.p_value >= ALPHA:
        warnings.warn(
            f"The EEG predicts the fMRI no better than chance (r = {evidence.r:.2f}, p = "
            f"{evidence.p_value:.2f}, {len(evidence.null):,} surrogates), so do not rely on the "
            "linked decoder. Check that EEG and BOLD belong together and are aligned.",
            RtbciWarning,
            stacklevel=3,
        )
    elif route.signature is None:
        warnings.warn(
            "The EEG predicts some of the fMRI, but no response to targets, so do not rely on the "
            "linked decoder. Check the events' labels, and that the mask holds the task's regions.",
            RtbciWarning,
            stacklevel=3,
        )


def bare_linkage(
    trials: Trials, fmri: FmriCores, people: Ints | None = None, method: TuckerMethod = "sequential"
) -> LinkedRoute:
    """A route on all series, untested, for experiments that fit many."""
    eeg, pools = compress_epochs(trials, method), fmri.scanned_pools
    teacher = read_states(pools.values, trials.is_target[fmri.scanned])
    people = np.zeros(len(trials.epochs), int) if people is None else people
    route = fit_linkage(eeg, fmri, teacher, people)
    return with_teachers_svm(route, eeg, pools.weights @ teacher.weights, trials.is_target)
