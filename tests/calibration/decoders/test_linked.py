from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from rtbci.errors import RtbciError, RtbciWarning
from rtbci_calibration.decoders.linked.borrowing import borrow_linkage
from rtbci_calibration.decoders.linked.fit import LinkedSettings, bare_linkage, fit_linked
from rtbci_calibration.decoders.linked.fmri_tensor import compress_responses
from rtbci_calibration.decoders.linked.patterns import time_frequency_patterns
from rtbci_calibration.decoders.linked.teacher import read_states
from rtbci_calibration.decoders.mixture import fit_mixture
from rtbci_calibration.decoders.model import fit_model
from rtbci_calibration.evaluation.linkage_controls import stability
from rtbci_calibration.evaluation.readiness import missed_share, readiness
from rtbci_calibration.scanner.bold.space import Space
from rtbci_calibration.scanner.responses import measure_responses, shared_space
from rtbci_calibration.simulation.bold import REGIONS
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.trials import cut_trials
from tests.scanner_sessions import scan, spell

QUICK = LinkedSettings(surrogates=200)


def held_out_auc(fit, trials):
    return roc_auc_score(trials.is_target, fit.scores)


@pytest.fixture(scope="module")
def distracted():
    return scan(seed=2, lapses=0.3)


def test_a_coupled_session_gives_a_significant_linkage_that_decodes(fit, scanned):
    later = spell(scanned.person)
    assert fit.p_value < 0.01 < 0.05 < fit.r
    assert held_out_auc(fit, scanned.trials) > 0.72
    assert roc_auc_score(later.is_target, fit.route.scores(later.epochs)) > 0.72


def test_the_sparse_model_keeps_the_oddball_network_and_drops_silent_voxels(fit, scanned):
    kept, regions = fit.route.maps.any(axis=0), np.array(REGIONS)[scanned.truth.regions]
    assert kept[regions == "oddball"].mean() > 0.8
    assert kept[regions == "silent"].mean() < 0.1
    assert scanned.link(sparse=False).route.maps.any(axis=0).all()


def test_labels_cannot_bypass_the_fmri(fit, scanned):
    shuffled = scanned.responses.take(np.random.default_rng(0).permutation(len(fit.scores)))
    with pytest.warns(RtbciWarning, match="no better than chance"):
        uncoupled = fit_linked(shuffled, scanned.trials, QUICK)
    assert held_out_auc(uncoupled, scanned.trials) < held_out_auc(fit, scanned.trials) - 0.1
    assert fit.sees_targets and not uncoupled.sees_targets
    assert np.ptp(uncoupled.weights) == 0


def test_a_linkage_without_a_target_response_warns(scanned):
    trials = scanned.trials
    order = np.random.default_rng(0).permutation(len(trials.flashes))
    flashes = [
        replace(flash, is_target=bool(label))
        for flash, label in zip(trials.flashes, trials.is_target[order], strict=True)
    ]
    with pytest.warns(RtbciWarning, match="no response to targets"):
        fit_linked(scanned.responses, replace(trials, flashes=tuple(flashes)), QUICK)


def test_a_folds_scores_do_not_depend_on_its_labels(fit, scanned):
    trials, (_, test) = scanned.trials, scanned.trials.folds()[0]
    flashes = [
        replace(flash, is_target=not flash.is_target) if row in test else flash
        for row, flash in enumerate(trials.flashes)
    ]
    misled = fit_linked(scanned.responses, replace(trials, flashes=tuple(flashes)), QUICK)
    np.testing.assert_allclose(misled.scores[test], fit.scores[test], atol=1e-9)
    assert not np.allclose(misled.scores, fit.scores, atol=0.01)


def test_missed_targets_weigh_less(distracted):
    weights, targets = distracted.link().weights, distracted.trials.is_target
    noticed = distracted.truth.noticed[distracted.trials.kept]
    assert roc_auc_score(noticed[targets], weights[targets]) > 0.85
    assert np.ptp(weights[~targets]) == 0
    assert weights.mean() == pytest.approx(1)


@pytest.mark.parametrize("lapses", [0.0, 0.3])
def test_the_teacher_finds_a_planted_share_of_lapses(lapses):
    rng = np.random.default_rng(0)
    is_target = np.arange(3000) % 6 == 0
    answered = is_target & (rng.random(3000) >= lapses)
    teacher = read_states(rng.standard_normal((3000, 4)) + 1.5 * answered[:, None], is_target)
    assert teacher.trust[is_target].mean() == pytest.approx(1 - lapses, abs=0.05)
    assert teacher.state.mean() == pytest.approx(answered.mean(), abs=0.01)


@pytest.mark.parametrize("method", ["hooi", "cp", "odeco"])
@pytest.mark.slow
def test_other_methods_decode_about_as_well(fit, scanned, method):
    fmri, later = compress_responses(scanned.responses, method), spell(scanned.person)
    other = bare_linkage(scanned.trials, fmri, method=method)
    usual, auc = (
        roc_auc_score(later.is_target, r.scores(later.epochs)) for r in (fit.route, other)
    )
    assert auc > usual - 0.03


def test_the_score_is_the_fmris_own_svm_on_the_predicted_fmri(fit, scanned):
    route, labels = fit.route, scanned.trials.is_target
    assert roc_auc_score(labels, scanned.responses.amplitudes @ route.svm_weights) > 0.8
    assert (route.maps @ route.svm_weights)[0] > 0
    whole = scanned.link(sparse=False)
    assert not np.allclose(whole.scores, fit.scores, atol=1e-4)


def test_a_folds_teacher_never_sees_the_labels_that_it_is_tested_on(distracted):
    trials, (train, test) = distracted.trials, distracted.trials.folds()[0]
    flashes = list(trials.flashes)
    for row in test:
        flashes[row] = replace(flashes[row], is_target=not flashes[row].is_target)
    misled = fit_linked(distracted.responses, replace(trials, flashes=tuple(flashes)), QUICK)
    trust = distracted.link().folds[0].trust[train]
    assert np.ptp(trust) > 0.9
    np.testing.assert_allclose(misled.folds[0].trust[train], trust)


def test_under_lapses_the_model_is_judged_and_scaled_on_the_noticed_targets(distracted):
    trials, noticed = distracted.trials, distracted.truth.noticed[distracted.trials.kept]
    fitted = fit_model(trials, "fused", distracted.link())
    model, right = fitted.model, noticed | ~trials.is_target
    true_auc = roc_auc_score(trials.is_target[right], fitted.scores["fused"][right])
    assert model.held_out["noticed"]["auc"] == pytest.approx(true_auc, abs=0.03)
    assert model.held_out["auc"] < true_auc - 0.04
    assert missed_share(model) == pytest.approx(1 - noticed[trials.is_target].mean(), abs=0.1)
    assert "went unnoticed" in readiness(model).message
    lapsed = fit_mixture(fitted.scores["fused"], None, trials.is_target)
    assert model.mixture.erp + model.mixture.linked > 1.15 * lapsed.erp


def test_a_shared_stimulus_alone_is_no_linkage_within_the_classes(scanned):
    labels, runs, order = (
        scanned.trials.is_target,
        scanned.trials.runs,
        np.arange(len(scanned.trials.runs)),
    )
    for rows in (
        np.flatnonzero((labels == kind) & (runs == run)) for kind in (0, 1) for run in range(3)
    ):
        order[rows] = np.random.default_rng(0).permutation(rows)
    found = fit_linked(scanned.responses.take(order), scanned.trials, QUICK)
    assert found.p_value < 0.01 < 0.05 < found.within_class.p_value


def test_the_first_pattern_is_a_slow_wave_near_the_p300(fit, scanned):
    encoder, patterns = fit.route.encoder, time_frequency_patterns(fit.route, scanned.trials.epochs)
    _, frequency, centre = np.unravel_index(patterns[0].argmax(), patterns[0].shape)
    assert encoder.freqs_hz[frequency] < 8
    assert 0.15 < encoder.centres_s[centre] < 0.65


@pytest.mark.slow
def test_a_group_linkage_serves_someone_who_was_never_scanned(scanned, distracted):
    subjects = [scanned.subject, distracted.subject]
    trials = cut_trials([run.recording for subject in subjects for run in subject.runs])
    group, newcomer = fit_linked(subjects, trials, QUICK), spell(Person(3))
    assert group.p_value < 0.01
    assert held_out_auc(borrow_linkage(group.route, newcomer), newcomer) > 0.6


def test_a_linkage_is_borrowed_by_channel_name(fit, scanned):
    own, order = spell(scanned.person), [7, 6, 5, 4, 3, 2, 1]
    names = ("EXTRA", *(own.channels[row].upper() for row in order))
    other_cap = replace(own, epochs=own.epochs[:, [0, *order]], channels=names)
    with pytest.warns(RtbciWarning, match="7 of the linkage's 8 channels"):
        borrowed = borrow_linkage(fit.route, other_cap)
    assert held_out_auc(borrowed, own) > 0.7
    assert borrowed.p_value is None
    assert borrowed.sees_targets
    score = borrowed.route.scores(other_cap.epochs[:1] * (np.arange(8) > 0)[:, None])[0]
    assert score == pytest.approx(borrowed.route.scores(other_cap.epochs[:1])[0])
    with pytest.raises(RtbciError, match="share at least 3"):
        borrow_linkage(fit.route, replace(own, channels=tuple("abcdefgh")))


def test_a_borrowed_linkage_predicts_fmri_of_the_lenders_size(fit, scanned):
    epochs = scanned.trials.epochs
    own = fit.route.latents(epochs)[:, :3]
    returned = borrow_linkage(fit.route, scanned.trials).route.latents(epochs)
    assert np.all((returned - own).std(axis=0) < 0.1 * own.std(axis=0))
    other = spell(Person(5))
    lent = borrow_linkage(fit.route, other).route.latents(other.epochs)
    assert np.log2(lent.std(axis=0) / own.std(axis=0)) == pytest.approx(0, abs=1.5)


def test_a_large_brain_in_half_precision_with_lent_haemodynamics_gives_the_same(
    scanned, monkeypatch
):
    monkeypatch.setattr("rtbci_calibration.scanner.responses._MANY_SERIES", 1)
    monkeypatch.setattr("rtbci_calibration.scanner.bold.series._MANY_VALUES", 1)
    monkeypatch.setattr("rtbci_calibration.decoders.linked.fmri_tensor._CHUNK_SERIES", 50)
    monkeypatch.setattr("rtbci_calibration.linkage.surrogates._SERIES_PER_JOB", 64)
    quick, usual = measure_responses(scanned.subject.runs, scanned.trials), scanned.responses
    assert quick.neuronal.dtype == np.float16
    assert 0.95 < np.corrcoef(quick.amplitudes.ravel(), usual.amplitudes.ravel())[0, 1] < 0.9999
    found = fit_linked(quick, scanned.trials, QUICK)
    assert found.p_value < 0.01
    assert held_out_auc(found, scanned.trials) > 0.72


def test_responses_follow_the_true_drive(scanned):
    oddball = np.array(REGIONS)[scanned.truth.regions] == "oddball"
    drive = scanned.truth.drives[scanned.trials.kept, 0]
    amplitudes, measured = (
        np.corrcoef(values[:, oddball].mean(axis=1), drive)[0, 1]
        for values in (scanned.responses.amplitudes, scanned.responses.measured)
    )
    assert amplitudes > measured > 0.5


def test_a_run_without_fmri_still_gets_scores_and_deconvolution_is_kept(scanned, tmp_path):
    first, *others = scanned.subject.runs
    subject = replace(scanned.subject, runs=(replace(first, bold=None), *others))
    settings = replace(QUICK, informed=False, checkpoint=tmp_path)
    partly, trials = fit_linked([subject], scanned.trials, settings), scanned.trials
    np.testing.assert_array_equal(partly.responses.scanned, trials.runs > 0)
    assert roc_auc_score(trials.is_target[trials.runs == 0], partly.scores[trials.runs == 0]) > 0.65
    assert any(tmp_path.iterdir())


def test_missing_or_misplaced_fmri_is_named(scanned):
    runs, trials = scanned.subject.runs, scanned.trials
    with pytest.raises(RtbciError, match="no run has any"):
        measure_responses([replace(run, bold=None) for run in runs], trials)
    with pytest.raises(RtbciError, match="No flash falls within a scan"):
        measure_responses([replace(run, first_volume_s=1e5) for run in runs], trials)


def test_subjects_share_the_voxels_that_all_masks_hold():
    masks = np.ones((2, 2, 2, 1), bool)
    masks[0, 0, 0], masks[1, 1, 0] = False, False
    spaces = [Space.of_voxels(mask, np.eye(4)) for mask in masks]
    np.testing.assert_array_equal(shared_space(spaces).positions, [[0, 1, 0], [1, 1, 0]])
    with pytest.raises(RtbciError, match="one template"):
        shared_space([spaces[0], Space.of_voxels(masks[1], np.diag([2.0, 2, 2, 1]))])


@pytest.mark.filterwarnings("ignore::rtbci.errors.RtbciWarning")
@pytest.mark.parametrize("idle_runs", [[0], [0, 1], [2]])
@pytest.mark.slow
def test_runs_that_were_sat_out_do_not_stop_a_calibration(scanned, idle_runs):
    idle = np.isin(scanned.trials.runs, idle_runs)
    flashes = [
        replace(flash, is_target=flash.is_target and not sat_out)
        for flash, sat_out in zip(scanned.trials.flashes, idle, strict=True)
    ]
    trials = replace(scanned.trials, flashes=tuple(flashes))
    linked = fit_linked(scanned.responses, trials, replace(QUICK, rce=idle_runs == [0, 1]))
    scores = fit_model(trials, "fused", linked).scores["fused"]
    assert np.isfinite([linked.r, linked.within_class.r]).all()
    assert roc_auc_score(trials.is_target[~idle], scores[~idle]) > 0.65
    assert np.isfinite(stability(trials, scanned.responses).maps_r).any()
