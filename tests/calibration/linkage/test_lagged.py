import numpy as np
import pytest
from numpy.linalg import norm
from scipy import signal, stats
from sklearn.base import clone

from benchmarks.ongoing_studies import shared_script
from rtbci.errors import RtbciError
from rtbci_calibration.linkage import LaggedLinkage

DELAYS_S = (4.0, 6.0, 8.0)


def planted(seed, volumes=400, tr_s=1.0, noise=0.7, twist=0.0):
    """Region n follows band n, at its own delay. The last region is noise."""
    rng = np.random.default_rng(seed)
    eeg, lags_s = rng.standard_normal((volumes, 6, 4)), np.arange(0, 30, tr_s)
    places = np.cos(np.outer(np.arange(1, 4), np.arange(6)) + twist)
    responses = [stats.gamma.pdf(lags_s, delay + 1) for delay in DELAYS_S]
    bold = [
        signal.lfilter(response / norm(response), 1, eeg[..., n] @ places[n] / norm(places[n]))
        for n, response in enumerate(responses)
    ]
    bold = np.column_stack([*bold, np.zeros(volumes)])
    return eeg, bold + noise * rng.standard_normal(bold.shape)


def fitted(*runs, tr_s=1.0, start=None):
    return LaggedLinkage(tr_s, start).fit(*zip(*runs, strict=True))


def r(model, run):
    return (stats.zscore(model.predict(run[0])[:, :3]) * stats.zscore(run[1][:, :3])).mean()


@pytest.mark.parametrize("tr_s", [0.5, 2.0])
def test_it_recovers_each_regions_band_and_delay(tr_s):
    model = fitted(planted(0, 800, tr_s), tr_s=tr_s)
    assert r(model, planted(1, 800, tr_s, noise=1e-6)) > 0.93
    np.testing.assert_allclose(model.delays_s_[:3], DELAYS_S, atol=0.75)
    eeg, true = planted(1, 800, tr_s, noise=0)
    assert model.predict(eeg).std(axis=0) == pytest.approx(true.std(axis=0), abs=0.2)


def test_no_prediction_uses_later_eeg():
    model, (eeg, _) = fitted(planted(0)), planted(1)
    np.testing.assert_allclose(model.predict(eeg[:100]), model.predict(eeg)[:100], atol=1e-9)


def test_units_and_further_modes_change_nothing():
    eeg, bold = planted(0)
    plain = fitted((eeg, bold)).predict(eeg)
    other = 5 + 1e-6 * eeg.reshape(-1, 2, 3, 4)
    found = fitted((other, 1000 + 30 * bold)).predict(other)
    np.testing.assert_allclose((found - 1000) / 30, plain, atol=1e-2)


def test_a_short_own_run_refines_a_groups_map():
    group = fitted(planted(0), planted(1))
    own, test = planted(2, 80, twist=0.7), planted(3, noise=1e-6, twist=0.7)
    refined = fitted(own, start=group)
    assert r(refined, test) > max(r(group, test), r(fitted(own), test)) + 0.02
    assert clone(refined).start is group


def test_a_persons_own_levels_replace_the_groups():
    group, (eeg, bold) = fitted(planted(0)), planted(1)
    shifted = fitted((eeg + 20, bold + 100), start=group).predict(eeg + 20)
    np.testing.assert_allclose(
        shifted - 100, fitted((eeg, bold), start=group).predict(eeg), atol=0.4
    )


def test_many_voxels_are_learnt_through_their_networks():
    def voxels(seed):
        eeg, bold = planted(seed, noise=0)
        return eeg, bold.repeat(150, axis=1) + np.random.default_rng(seed).normal(0, 2, (400, 600))

    eeg, bold = planted(1, noise=0)
    found = fitted(voxels(0)).predict(eeg)[:, :450]
    assert (stats.zscore(found) * stats.zscore(bold[:, :3].repeat(150, axis=1))).mean() > 0.9


def test_flat_features_and_regions_do_no_harm():
    eeg, bold = planted(0)
    eeg[:, :, 3], bold[:, 3] = 7.0, 2.0
    model = fitted((eeg, bold))
    assert r(model, (eeg, planted(0)[1])) > 0.7
    assert model.predict(eeg)[:, 3] == pytest.approx(2.0)


def test_bad_input_is_refused_with_its_cause():
    eeg, bold = planted(0)
    for eegs, bolds, tr_s, cause in (
        ([eeg], [bold[1:]], 1, "as many volumes"),
        ([eeg[:5]], [bold[:5]], 1, "at least 16"),
        ([eeg * np.nan], [bold], 1, "NaN"),
        ([eeg], [bold], 2000, "TR"),
        (eeg[:, 0], bold, 1, "lists of runs"),
    ):
        with pytest.raises(RtbciError, match=cause):
            LaggedLinkage(tr_s).fit(eegs, bolds)
    with pytest.raises(RtbciError, match="must be alike"):
        fitted((eeg[:, :5], bold), start=fitted((eeg, bold)))
    with pytest.raises(RtbciError, match="not been fitted"):
        LaggedLinkage(1).predict(eeg)


@pytest.mark.slow
def test_on_real_bold_it_is_ahead_of_ridge(shared):
    script = shared_script("resting")
    people = script.load(shared / "data/paired/resting.npz")
    never_scanned, own_run = script.measure(LaggedLinkage, people)
    assert never_scanned > 0.118 and own_run > 0.175
