import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci.intake.timing.arrivals import Arrivals, marker_shift_s
from rtbci.intake.timing.rate_meter import RateMeter
from rtbci.intake.timing.sample_clock import SampleClock
from rtbci.intake.timing.unix_time import SystemClock, UnixStamps

RATE_HZ = 250.0


def true_times(stamps_s, rate_hz):
    return SampleClock(rate_hz).push(stamps_s, last=True)


def as_a_headset_stamps(true_s, chunk, jitter_s):
    """Each chunk is stamped when it arrives, and its samples counted back at the declared rate."""
    ends_s = true_s[chunk - 1 :: chunk]
    ends_s = ends_s + np.random.default_rng(0).uniform(-jitter_s, jitter_s, len(ends_s))
    return ends_s[:, None] + np.arange(1 - chunk, 1) / RATE_HZ


def smoothed(chunks_s):
    clock = SampleClock(RATE_HZ)
    return np.concatenate([*map(clock.push, chunks_s), clock.push([], last=True)])


@pytest.mark.parametrize(("chunk", "true_hz"), [(1, 250.0), (10, 250.003), (12, 251.0)])
def test_jitter_of_30_ms_comes_down_to_4(chunk, true_hz):
    true_s = 100 + np.arange(15_000) / true_hz
    got_s = smoothed(as_a_headset_stamps(true_s, chunk, 0.03))
    assert np.sqrt(np.mean((got_s - true_s)[5000:] ** 2)) < 0.004
    assert np.abs(np.diff(got_s[1000:]) * RATE_HZ - 1).max() < 0.08


@pytest.mark.parametrize("jump_s", [0.2, -5.0])
def test_a_break_in_jittery_stamps_stays_one_break_in_its_place(jump_s):
    true_s = 100 + np.arange(8000) / RATE_HZ
    true_s[4000:] += jump_s
    got_s = smoothed(as_a_headset_stamps(true_s, 10, 0.005))
    assert np.flatnonzero(np.abs(np.diff(got_s[100:]) - 0.004) > 0.002).tolist() == [3899]
    assert np.abs(got_s - true_s).max() < 0.006


def test_the_measured_rate_is_the_true_one_despite_a_gap():
    true_s = 100 + np.arange(5000) / 400
    true_s[3000:] += 2
    meter = RateMeter()
    for chunk_s in as_a_headset_stamps(true_s, 10, 0.003):
        meter.add(chunk_s)
    assert meter.rate_hz == pytest.approx(400, rel=0.01)


def in_bursts(true_s, size, back_dated, delays_s):
    """No burst overtakes the one before, so those behind a stalled one come with it."""
    arrivals_s = np.maximum.accumulate(true_s[size - 1 :: size] + delays_s)
    within_s = np.arange(1 - size, 1) / RATE_HZ if back_dated else np.arange(size) * 1e-6
    return (arrivals_s[:, None] + within_s).ravel()


@pytest.mark.parametrize("back_dated", [False, True])
@pytest.mark.parametrize("size", [30, 120, 500])
def test_bursts_and_a_stall_get_true_times_and_a_lost_burst_stays_a_gap(size, back_dated):
    true_s = 100 + np.arange(30_000) / 250.05
    true_s[18_000:] += size / 250.05
    delays_s = np.random.default_rng(1).uniform(0, 0.03, 30_000 // size)
    delays_s[9000 // size] += 0.7
    got_s = true_times(in_bursts(true_s, size, back_dated, delays_s), RATE_HZ)
    assert np.flatnonzero(np.abs(np.diff(got_s) - 0.004) > 0.04).tolist() == [17_999]
    assert np.abs(got_s - true_s).mean() < 0.01


@given(st.sampled_from([1, 10, 120]), st.booleans(), st.lists(st.integers(0, 6000)))
def test_chunking_never_changes_a_time(size, back_dated, cuts):
    true_s = 100 + np.arange(6000) / RATE_HZ + 0.9 * (np.arange(6000) >= 3600)
    delays_s = np.random.default_rng(2).exponential(0.02, 6000 // size)
    stamps_s = in_bursts(true_s, size, back_dated, delays_s)
    assert np.array_equal(smoothed(np.split(stamps_s, sorted(cuts))), true_times(stamps_s, RATE_HZ))


def test_bursts_do_not_pass_for_another_rate():
    meter, delays_s = RateMeter(), np.random.default_rng(0).uniform(0, 0.1, 30)
    for chunk_s in np.split(in_bursts(np.arange(15_000) / RATE_HZ, 500, False, delays_s), 100):
        meter.add(chunk_s)
        assert not meter.differs_from(RATE_HZ, 0.05)
    assert meter.rate_hz == pytest.approx(RATE_HZ, rel=0.01)


@pytest.mark.parametrize(
    ("lead_s", "drift", "age_s", "burst_s", "error_s"),
    [
        (0.12, 0, 0, 0.03, 0.12),
        (0.12, 0, 0, 2.0, 0.12),
        (0, 2e-3, 0, 0.03, 0.12),
        (0, -2e-3, 0, 0.03, -0.12),
        (-0.12, 0, 1200, 0.03, -0.12),
        (-900, 0, 0, 0.03, -900),
        (-0.12, 0, 0, 0.03, 0),  # an honest delay
        (10, 19, 0, 0.03, 0),  # a recording, played fast
    ],
)
def test_arrival_shows_how_far_counted_stamps_are_off(lead_s, drift, age_s, burst_s, error_s):
    arrivals, rng = Arrivals(age_s), np.random.default_rng(0)
    for now_s in np.arange(0, 60.01, burst_s):
        arrivals.add(now_s * (1 + drift) + lead_s, now_s + rng.exponential(0.002), counted=True)
    assert arrivals.error_s == pytest.approx(error_s, abs=0.012)
    assert burst_s < arrivals.patience_s < 2 * burst_s + 0.05


def test_markers_that_run_ahead_alike_are_left_alone():
    assert (marker_shift_s(0.12, -0.002), marker_shift_s(0.12, 0.118)) == (0.12, 0)


def test_the_time_that_a_sender_takes_to_stamp_a_burst_is_no_delay():
    n = np.arange(6000)
    stamps_s = (n // 120 * 120 + 119) / RATE_HZ + n % 120 * 5e-4
    np.testing.assert_allclose(true_times(stamps_s, RATE_HZ), n / RATE_HZ, atol=1e-3)


@pytest.mark.parametrize("burst_s", [0.03, 0.5, 2.0])
@pytest.mark.parametrize("age_s", [0, 3600])
@pytest.mark.parametrize(("from_s", "until_s"), [(0, 25), (20, 70), (30, 999), (0, 999)])
@pytest.mark.parametrize("seed", range(5))
def test_load_never_moves_good_stamps(burst_s, age_s, from_s, until_s, seed):
    arrivals, rng, now_s = Arrivals(age_s), np.random.default_rng(seed), 0.0
    for stamp_s in np.arange(0, 120, burst_s):
        late_s = 0.05 + rng.exponential(0.2) if from_s <= stamp_s < until_s else 0.0
        now_s = max(now_s + 1e-4, stamp_s + late_s + rng.exponential(0.001))
        arrivals.add(stamp_s, now_s, counted=True)
        assert arrivals.error_s == 0 or (age_s and burst_s < 0.1 and not from_s)


def test_a_drift_is_followed_for_an_hour_and_through_a_busy_time():
    arrivals, rng = Arrivals(), np.random.default_rng(0)
    for now_s in np.arange(0, 3600, 0.25):
        late_s = rng.uniform(0.05, 0.2) if 900 < now_s < 1000 else rng.exponential(0.002)
        arrivals.add(now_s * (1 - 1e-4) - 0.05, now_s + late_s, counted=True)
    assert arrivals.error_s == pytest.approx(-0.36, abs=0.03)


@pytest.mark.parametrize("step_s", [-0.3, 0.3, -3600, 0.02])
@pytest.mark.parametrize("scale", [1, 1000])
def test_stamps_follow_a_system_clock_that_is_set(step_s, scale):
    now = [0.0]

    def time_of_day(at_s=None):
        at_s = now[0] if at_s is None else at_s
        return 1.7e9 + at_s + step_s * (at_s > 5.01)

    from_unix = UnixStamps(SystemClock(lambda: now[0], time_of_day))
    for true_s in np.arange(2500).reshape(-1, 10) / RATE_HZ:
        now[0] = true_s[-1] + 0.003
        np.testing.assert_allclose(from_unix(scale * time_of_day(true_s)), true_s, atol=1e-5)
