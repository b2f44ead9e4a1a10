import numpy as np
import pytest
from distributed import LocalCluster
from scipy import signal, stats

from rtbci.errors import RtbciError
from rtbci_calibration.linkage import HOPLS, Surrogates, forecast, significance, sparse_model
from rtbci_calibration.linkage import surrogates as surrogates_module
from rtbci_calibration.parallel import cluster
from tests.calibration.linkage.planted import linked_tensors

RUNS = np.arange(200) // 50


def hopls_forecast(x, y, runs=RUNS):
    model = HOPLS(2, None)
    return forecast(lambda train, test: model.fit(x[train], y[train]).predict(x[test]), y, runs)


def half_linked(seed, n_series=20):
    """The first five series share a source with X; the others are noise."""
    rng = np.random.default_rng(seed)
    source = rng.standard_normal((200, 1))
    y = rng.standard_normal((200, n_series))
    y[:, :5] += source
    return source * np.ones(6) + rng.standard_normal((200, 6)), y


def false_alarms(kind, memory, sessions=200):
    """The share of unlinked sessions with a significant linkage, and with a series kept."""
    rng = np.random.default_rng(0)
    results = []
    for seed in range(sessions):
        x, y = signal.lfilter([1], [1, -memory], rng.standard_normal((2, 200, 8)), axis=1)
        results.append(significance(hopls_forecast(x, y), Surrogates(199, kind, seed)))
    return np.mean([(one.p_value <= 0.05, one.kept.any()) for one in results], axis=0)


@pytest.mark.parametrize("kind", ["shift", "shuffle"])
def test_finds_the_linked_series_and_no_others(kind):
    result = significance(hopls_forecast(*half_linked(0)), Surrogates(999, kind))
    assert result.p_value == 1 / 1000
    assert result.kept.tolist() == [True] * 5 + [False] * 15


@pytest.mark.parametrize(("kind", "memory"), [("shuffle", 0.0), ("shift", 0.95)])
@pytest.mark.slow
def test_false_alarms_come_at_the_stated_rate(kind, memory):
    least, most = stats.binom.interval(0.995, 200, 0.05)
    for rate in false_alarms(kind, memory):
        assert least <= 200 * rate <= most


def test_shuffling_is_fooled_by_drift():
    assert false_alarms("shuffle", 0.8, sessions=60).min() > 0.15


def test_within_classes_the_stimulus_alone_is_no_linkage():
    rng = np.random.default_rng(1)
    is_target = rng.random(200) < 0.3
    x, y = 2 * is_target[:, None] + rng.standard_normal((2, 200, 8))
    assert significance(hopls_forecast(x, y)).p_value < 0.001
    assert significance(hopls_forecast(x, y), classes=is_target).p_value > 0.05
    shared = rng.standard_normal((200, 1))
    assert significance(hopls_forecast(x + shared, y + shared), classes=is_target).p_value < 0.001


def test_series_r_is_pearsons_within_runs():
    predictions = hopls_forecast(*half_linked(2))
    runs = (a.reshape(3, 50, -1) for a in (predictions.predicted, predictions.measured))
    expected = stats.pearsonr(*runs, axis=1).statistic.mean(axis=0)
    shuffled, shifted = (significance(predictions, Surrogates(1, k)) for k in ("shuffle", "shift"))
    np.testing.assert_allclose(shuffled.series_r, expected, atol=1e-6)
    np.testing.assert_allclose(shifted.series_r, expected, atol=0.06)  # prewhitened


@pytest.mark.parametrize("kind", ["shift", "shuffle"])
def test_time_courses_are_tested_whole_and_flat_series_are_never_kept(kind):
    x, y = linked_tensors(3, y_shape=(6, 4), sources=1, noise=0.1)
    y[:, 0] = 0.1
    result = significance(hopls_forecast(x, y), Surrogates(500, kind))
    assert result.series_r[0] == 0
    assert result.kept.tolist() == [False] + [True] * 5


def test_threads_and_dask_change_nothing(monkeypatch):
    predictions = hopls_forecast(*half_linked(4, n_series=300))
    whole = significance(predictions, Surrogates(500))
    monkeypatch.setattr(surrogates_module, "_SERIES_PER_JOB", 64)
    split = significance(predictions, Surrogates(500))
    np.testing.assert_array_equal(split.series_p, whole.series_p)
    np.testing.assert_allclose(split.null, whole.null, atol=1e-12)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, processes=False, **local) as workers,
        cluster(workers.scheduler_address),
    ):
        remote = significance(predictions, Surrogates(500))
    np.testing.assert_array_equal(remote.null, split.null)


@pytest.mark.parametrize("lengths", [[200], [100, 100], [3, 70, 60, 67], [10] * 20])
def test_every_prediction_comes_from_earlier_trials_only(lengths):
    runs = np.repeat(np.arange(len(lengths)), lengths)
    newest = forecast(lambda train, test: np.full((len(test), 1), train.max()), runs[:, None], runs)
    assert (newest.predicted[:, 0] < newest.trials).all()
    assert len(newest.trials) >= 130
    for stretch in np.unique(newest.stretches):
        assert np.ptp(runs[newest.trials[newest.stretches == stretch]]) == 0


def test_the_sparse_model_keeps_significant_series_and_silences_the_rest():
    x, y = linked_tensors(5)
    full, kept = HOPLS().fit(x, y), np.arange(10) % 2 == 0
    predicted = sparse_model(full, kept).predict(x)
    np.testing.assert_allclose(predicted[:, kept], full.predict(x)[:, kept])
    np.testing.assert_allclose(predicted[:, ~kept] - y.mean(axis=0)[~kept], 0, atol=1e-12)


def test_bad_input_is_named():
    x, y = half_linked(6)
    with pytest.raises(RtbciError, match="surrogates"):
        Surrogates(0)
    with pytest.raises(RtbciError, match="longer session"):
        hopls_forecast(x[:20], y[:20], RUNS[:20])
    with pytest.raises(RtbciError, match="class for each trial"):
        significance(hopls_forecast(x, y), classes=RUNS[:150])
