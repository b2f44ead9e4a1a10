"""The findings of `calibrate` and `evaluate`.

Sessions are simulated and deconvolved once. A null gives one person's EEG another's responses.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from rtbci_calibration.decoders.linked.fit import LinkedSettings, fit_linked
from rtbci_calibration.decoders.model import fit_model
from rtbci_calibration.evaluation.block_tests import block_tests
from rtbci_calibration.evaluation.experiments.demographics import pairing_effects
from rtbci_calibration.evaluation.fmri_benefit import fmri_benefit
from rtbci_calibration.evaluation.linkage_controls import baselines, ridge_baseline
from rtbci_calibration.evaluation.performance import performance
from rtbci_calibration.evaluation.readiness import missed_share, readiness
from rtbci_calibration.leaks import find_leak
from rtbci_calibration.linkage.surrogates import ALPHA, Surrogates
from rtbci_calibration.scanner.responses import measure_responses
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.study import Protocol, simulate_study
from rtbci_calibration.trials import cut_trials

PEOPLE = 15
SHORT, FULL = Protocol(trials=288, runs=3, voxel_mm=20), Protocol(runs=3, voxel_mm=20)
QUICK = LinkedSettings(surrogates=199)


@cache
def session(seed, protocol=SHORT, lapses=0.0):
    runs = simulate_study([Person(seed, lapses=lapses)], protocol).study.subjects[0].runs
    trials = cut_trials([run.recording for run in runs])
    return trials, measure_responses(runs, trials), [run.recording for run in runs]


def strangers(seed):
    """One person's trials, and another's trials and responses."""
    one, step = seed % PEOPLE, 1 + seed // PEOPLE % (PEOPLE - 1)
    return session(one)[0], *session((one + step) % PEOPLE)[:2]


def judged(trials, linked):
    fitted = fit_model(trials, "fused", linked)
    scores = fitted.scores["erp"], fitted.scores["fused"]
    return fitted.model, fmri_benefit(trials, *scores, fitted.noticed)


def unrelated_fmri(seed, planted):
    """Without a response to targets `fused` is `erp`, so no model is fitted to say so."""
    trials, responses = session(seed)[:2] if planted else strangers(seed)[::2]
    linked = fit_linked(responses, trials, replace(QUICK, seed=seed))
    surrogates = Surrogates(199, seed=seed)
    others = baselines(trials, responses, fit_model(trials).scores["erp"], surrogates)
    others["ridge"] = ridge_baseline(trials, responses, surrogates)
    found = {
        "the EEG predicts the fMRI": linked.p_value < ALPHA,
        "some voxel is predicted": linked.evidence.kept.any(),
        "the fMRI answers to targets": linked.lapses is not None,
        **{f"{name} predicts the fMRI": one.p_value < ALPHA for name, one in others.items()},
    }
    if not planted:
        found["fMRI helped"] = linked.sees_targets and judged(trials, linked)[1].helped
    return found


def stimulus_alone(seed, planted):
    """Null: the n-th target gets a stranger's n-th response to one. Planted: 50% lapses."""
    if planted:
        trials, responses = session(seed, FULL, 0.5)[:2]
    else:
        (trials, theirs, responses), order = strangers(seed), np.zeros(SHORT.trials, int)
        for label in (False, True):
            order[trials.is_target == label] = np.flatnonzero(theirs.is_target == label)
        responses = responses.take(order)
    linked = fit_linked(responses, trials, replace(QUICK, seed=seed))
    model, benefit = judged(trials, linked)
    found = {
        "the EEG predicts beyond the labels": linked.within_class.p_value < ALPHA,
        "targets went unnoticed": missed_share(model) > 0,
        "fMRI helped": benefit.helped,
    }
    return found if planted else found | {"erp is the better choice": benefit.harmed}


def blocks(seed, planted):
    trials, responses = session(seed)[:2] if planted else strangers(seed)[::2]
    found = {}
    for test in block_tests(trials, responses, LinkedSettings(surrogates=20, seed=seed)):
        for part in ("strength", "channels", "times", "frequencies"):
            if energies := getattr(test, part):
                found[f"{test.name}: {part}"] = energies.p_values.min() < ALPHA
    return found


def eeg_alone(seed, planted):
    """Null: the labels belong to another person's session. For the leak, a channel carries them."""
    trials, _, recordings = session(seed if planted else seed % PEOPLE)
    leaky = trials.epochs.copy()
    leaky[trials.is_target, 0, 8:16] += 200 * planted
    if not planted:
        labels = strangers(seed)[1].is_target.tolist()
        flashes = (replace(f, is_target=t) for f, t in zip(trials.flashes, labels, strict=True))
        labelled = replace(trials, flashes=tuple(flashes))
    else:
        labelled = trials
    fitted = fit_model(labelled)
    verdict = readiness(fitted.model)
    return {
        "good enough to spell with": verdict.good_enough,
        "better than chance": "no better than chance" not in verdict.message,
        "the AUC's interval is above 0.5": performance(labelled, fitted.scores["erp"]).auc.low
        > 0.5,
        "a leak": find_leak(replace(labelled, epochs=leaky), recordings) is not None,
    }


def demographics(seed, planted):
    """Ten people who differ as lenders and as borrowers. Planted: 0.01 of AUC each."""
    rng = np.random.default_rng(seed)
    ages, sexes = rng.uniform(20, 70, 10), rng.permutation(list("mf" * 5))
    auc = rng.normal(0.8, 0.02, (10, 10)) + rng.normal(0, 0.05, 10) + rng.normal(0, 0.05, (10, 1))
    auc += planted * (0.01 * (sexes == sexes[:, None]) - 0.001 * abs(ages - ages[:, None]))
    rows = [{"age": str(age), "sex": sex} for age, sex in zip(ages, sexes, strict=True)]
    return {effect.term: effect.p_value < ALPHA for effect in pairing_effects(auc, rows)}


GROUPS = {
    "unrelated_fmri": (unrelated_fmri, 1),
    "stimulus_alone": (stimulus_alone, 1),
    "eeg_alone": (eeg_alone, 1),
    "demographics": (demographics, 2),
    "blocks": (blocks, 1),
}
