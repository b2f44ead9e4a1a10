import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet
from sklearn.metrics import roc_auc_score
from tensorly.tenalg import multi_mode_dot

from rtbci.decoding.decoder import Decoder
from rtbci.decoding.linked.signature import SIGNATURE_RANKS, Signature, Whitener
from rtbci.decoding.model import Mixture, Model, save_model
from rtbci.signal.epochs import EpochSpec
from rtbci_calibration.decoders.linked.fmri_tensor import compress_responses
from rtbci_calibration.decoders.model import fit_model
from rtbci_calibration.hemodynamics.balloon import simulate_bold
from rtbci_calibration.linkage.hopls import HOPLS
from tests.paths import ROOT
from tests.scanner_sessions import spell


@pytest.fixture(scope="module")
def later(scanned):
    return spell(scanned.person)


def start(route, adapt):
    """A decoder whose score is the route's own."""
    about = "linked", route.channels, 250.0, {"auc": 0.9}, {}, True, EpochSpec()
    return Decoder(Model(*about, None, route, Mixture(0.0, 1.0, 0.0)), adapt)


def run(route, trials, adapt, teach=False):
    scorer, scores = start(route, adapt), []
    for selection in np.unique(trials.selections):
        part = trials.take(trials.selections == selection)
        scores += [scorer.score(epoch) for epoch in part.epochs]
        if teach:
            scorer.learn(part.epochs, part.is_target)
    return np.array(scores)


def auc(route, trials, adapt, teach=False):
    return roc_auc_score(trials.is_target, run(route, trials, adapt, teach))


def test_the_folded_score_equals_the_long_way_through_voxels(fit, later):
    route, encoder, epochs = fit.route, fit.route.encoder, later.epochs[:10]
    components = encoder.channel_factor.T @ encoder.tamed(
        encoder.reference.conditioner.apply(epochs)
    )
    cycles = 2 * np.pi * encoder.freqs_hz * 0.056
    morlet = tfr_array_morlet(
        components, later.spec.rate_hz, encoder.freqs_hz, cycles, zero_mean=False
    )[..., np.searchsorted(later.spec.times_s, encoder.centres_s)]
    # Calibration scaled each frequency; a wavelet in mid-epoch shows by how much.
    morlet *= np.sqrt((encoder.wavelets[len(encoder.wavelets) // 2] ** 2).sum((1, 2)) / 2)[:, None]
    tensors = np.stack([morlet.real, morlet.imag, np.abs(morlet)], axis=2).swapaxes(3, 4)
    factors = [encoder.time_factor, encoder.frequency_factor]
    cores = multi_mode_dot(tensors, factors, modes=[3, 4], transpose=True)
    latents = np.einsum("ncptf,rcptf->nr", cores - route.core_mean, route.rotations)
    expected = (latents @ route.maps) @ route.svm_weights + route.svm_intercept

    scorer = start(route, adapt=False)
    np.testing.assert_allclose([scorer.score(epoch) for epoch in epochs], expected, atol=1e-3)
    np.testing.assert_allclose(route.activity(scorer.latent), latents[-1] @ route.maps, atol=1e-4)
    np.testing.assert_allclose(route.scores(epochs), expected, atol=1e-3)


def test_a_rendered_core_is_the_balloon_response_to_each_voxels_input(scanned):
    few = scanned.responses
    few = few.of_series(np.arange(len(few.parameters)) < 12)
    fmri, size = compress_responses(few), 0.01
    drive = np.zeros((60, 12))
    drive[: 2 * len(few.times_s)] = np.repeat(few.neuronal[5].T, 2, axis=0)
    bold = simulate_bold(size * drive, few.step_s, few.parameters) / size
    onset = round((0.25 - few.times_s[0]) / few.step_s)
    at_peak = bold[few.hrf.argmax(axis=0) + onset + 1, np.arange(12)]
    np.testing.assert_allclose(few.amplitudes[5], at_peak, atol=0.06 * np.abs(at_peak).max())
    errors = fmri.render(fmri.cores) - few.amplitudes
    assert errors.std() < 0.1 * few.amplitudes.std()


def test_a_signature_gives_the_weights_of_hopls():
    rng, shape = np.random.default_rng(0), (8, 2, 9, 5)
    factors = [rng.standard_normal(pair) for pair in zip(shape, SIGNATURE_RANKS, strict=True)]
    pattern, state = multi_mode_dot(rng.standard_normal(SIGNATURE_RANKS), factors), rng.random(400)
    cores = np.multiply.outer(state, pattern / pattern.std()) + rng.standard_normal((400, *shape))
    slope = np.tensordot(state - state.mean(), cores, 1)
    weights = Signature(Whitener(np.eye(90), np.eye(720)), slope, 1.0).weights().ravel()
    expected = HOPLS(1, SIGNATURE_RANKS).fit(cores, state).x_rotations_[:, 0]
    assert abs(weights @ expected) / np.linalg.norm(expected) > 0.999


def test_a_frozen_scorer_neither_tracks_nor_learns(fit, later):
    scores = run(fit.route, later, adapt=False, teach=True)
    np.testing.assert_allclose(scores, fit.route.scores(later.epochs), atol=1e-9)


def test_a_run_leaves_the_route_unchanged(fit, later):
    first = run(fit.route, later, adapt=True, teach=True)
    np.testing.assert_array_equal(run(fit.route, later, adapt=True, teach=True), first)


def test_tracking_wins_back_most_of_what_gain_drift_costs(fit, later):
    ends = np.array([1, -1, 1, -1, 1, -1, 1, -1])
    gains = 3 ** np.outer(np.linspace(0, 1, len(later.epochs)), ends)
    drifted = replace(later, epochs=later.epochs * gains[..., None])
    untouched, frozen = auc(fit.route, later, False), auc(fit.route, drifted, False)
    assert untouched - frozen > 0.03
    assert auc(fit.route, drifted, True) > (untouched + frozen) / 2


def test_confident_selections_repair_what_no_covariance_can_show(fit, later):
    delayed = replace(later, epochs=np.roll(later.epochs, 3, axis=2))
    assert auc(fit.route, delayed, True, teach=True) > auc(fit.route, delayed, True) + 0.03


def test_a_dead_channel_costs_less_than_a_silent_one(fit, later):
    losses = []
    for level in (0, 1e-9):
        scales = np.where(np.arange(8) == 3, level, 1)[:, None]
        scores = fit.route.scores(later.epochs * scales)
        losses.append(np.std(scores - fit.route.scores(later.epochs)))
    assert losses[0] < losses[1] / 2


@pytest.mark.slow
def test_nothing_compiles_or_loads_after_start(fit, scanned, tmp_path):
    save_model(fit_model(scanned.trials, "fused", fit).model, tmp_path / "model")
    program = """
import sys
from numba.core import event
from rtbci import Session, load_model, replay
from tests.people import copied

model, run = load_model(sys.argv[1]), copied("CAT", 1)
run.eeg_uv[2, 3000:5000] = 0
for start in ({"model": None}, {"model": None, "linkage": model}, {"model": model}):
    session = Session(channels=run.channels, rate_hz=run.rate_hz, **start)
    with event.install_recorder("numba:compiler_lock") as recorder:
        list(replay(run, session))
    assert not recorder.buffer, start.keys()
assert session.model.learnt.targets
"""
    subprocess.run([sys.executable, "-c", program, tmp_path / "model"], check=True, cwd=ROOT)
