from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.ongoing.cores import CoreTracker
from rtbci.ongoing.frames import Framer
from rtbci.ongoing.predictor import BoldPredictor
from rtbci.tensor.following import compress, log_pairs
from rtbci_calibration.linkage.lagged.priors import Pairs
from tests.resting import accuracy, latents, later, predicted, resting_model


@pytest.fixture(scope="module")
def run():
    return later().recording


@pytest.fixture(scope="module")
def clean(run):
    return accuracy(run)


def cut(run, seconds):
    return replace(run, eeg_uv=run.eeg_uv[:, : round(seconds * run.rate_hz)])


def test_it_predicts_the_bold_of_a_later_sitting(clean):
    assert clean > 0.6


@pytest.mark.parametrize("chunk", [1, 7, 125, 1001])
def test_chunk_size_changes_nothing(run, chunk):
    short = cut(run, 12)
    whole, pieces = (predicted(short, chunk=n, every_s=0.3) for n in (10_000, chunk))
    assert [one.onset_s for one in pieces] == [round(0.3 * n, 9) for n in range(40)]
    assert np.array_equal(latents(whole), latents(pieces)) and latents(whole).any()


def test_no_prediction_depends_on_eeg_from_its_own_moment_on(run):
    short = cut(run, 40)
    spoilt = replace(short, eeg_uv=np.where(short.times_s >= 30, 3 * short.eeg_uv, short.eeg_uv))
    one, other = (latents(predicted(each)) for each in (short, spoilt))
    assert np.array_equal(one[:31], other[:31]) and not np.allclose(one[31], other[31])


def test_the_step_changes_only_how_often_it_predicts(run):
    short = cut(run, 30)
    often, seldom = (latents(predicted(short, every_s=step)) for step in (0.1, 2.0))
    assert np.array_equal(often[::20], seldom)


def test_the_clocks_origin_changes_only_the_stamps(run):
    short = cut(run, 30)
    moved = predicted(replace(short, stamps_s=short.times_s + 86_400.123))
    np.testing.assert_allclose(latents(moved), latents(predicted(short)), atol=1e-9)
    assert moved[7].stamp_s == pytest.approx(86_407.123)


def test_following_wins_back_most_of_what_drifting_gains_cost(run, clean):
    ends = np.random.default_rng(0).permutation(np.linspace(-1, 1, len(run.channels)))
    drifting = replace(run, eeg_uv=run.eeg_uv * 6 ** np.outer(ends, run.times_s / 240))
    frozen, following = (accuracy(drifting, adapt=adapt) for adapt in (False, True))
    assert clean - frozen > 0.05 and following - frozen > 0.7 * (clean - frozen)
    assert accuracy(run, adapt=False) == pytest.approx(clean, abs=0.005)


def test_the_update_finds_planted_gains(run):
    compression, gains = resting_model().ongoing.compression, np.geomspace(0.5, 2, 12)
    tracker, framer = CoreTracker(compression), Framer(compression.bands_hz, run.rate_hz, 12)
    for frame in framer.push(run.eeg_uv * gains[:, None], run.times_s):
        core = tracker.update(frame.covariance)
    np.testing.assert_allclose(tracker.gains, gains, rtol=0.1)
    assert core.size < 0.2 * 12 * run.rate_hz


def test_a_core_is_the_matrix_logarithm_of_the_compressed_covariance():
    rng = np.random.default_rng(0)
    eeg, factor = rng.standard_normal((6, 50)), rng.standard_normal((6, 3))
    found = log_pairs(compress((eeg @ eeg.T)[None], factor[None]), 0.1)[0]
    core = factor.T @ eeg @ eeg.T @ factor
    expected = core + 0.1 * np.trace(core) / 3 * np.eye(3)
    np.testing.assert_allclose(linalg.expm(Pairs(3).matrix(found)), expected)


def other_rate(run):
    return replace(run, eeg_uv=signal.resample_poly(run.eeg_uv, 128, 250, axis=1), rate_hz=128.0)


def hum_and_offsets(run):
    sizes = np.random.default_rng(0).uniform(0, 1, (12, 1))
    return replace(run, eeg_uv=run.eeg_uv + sizes * (2e4 + 200 * np.sin(314.16 * run.times_s)))


def other_order(run):
    names = tuple(f"EEG {name.upper()}-REF" for name in run.channels[::-1])
    return replace(run, eeg_uv=run.eeg_uv[::-1], channels=names)


def lost_packets(run):
    kept = np.repeat(np.random.default_rng(0).random(6000) > 0.02, 10)
    return replace(run, eeg_uv=run.eeg_uv[:, kept], stamps_s=run.times_s[kept])


def clock_jump(run):
    return replace(run, stamps_s=run.times_s - 500 * (run.times_s > 100))


def one_channel(value):
    def spoil(run):
        eeg_uv = run.eeg_uv.copy()
        eeg_uv[1, 5000:] = value * np.random.default_rng(0).standard_normal(55_000)
        return replace(run, eeg_uv=eeg_uv)

    return spoil


@pytest.mark.parametrize(
    ("change", "cost"),
    [
        (other_rate, 0.02),
        (hum_and_offsets, 0.02),
        (other_order, 1e-9),
        (lost_packets, 0.08),
        (clock_jump, 0.05),
        (one_channel(0), 0.03),
        (one_channel(np.nan), 0.03),
        (one_channel(2000), 0.03),
    ],
)
def test_an_ordinary_source_gives_nearly_the_clean_ones_result(run, clean, change, cost):
    assert accuracy(change(run)) > clean - cost


@pytest.mark.parametrize("gain", [0.1, 3, 30])
def test_another_amplifiers_level_is_soon_the_baseline(run, gain):
    other = replace(run, eeg_uv=gain * run.eeg_uv)
    assert accuracy(other, after_s=40) > accuracy(run, after_s=40) - 0.1


def test_a_few_missing_channels_are_filled_in_and_many_refused(run, clean):
    with pytest.warns(RtbciWarning, match="lacks Fz"):
        assert (
            accuracy(replace(run, eeg_uv=run.eeg_uv[1:], channels=run.channels[1:])) > clean - 0.1
        )
    with pytest.raises(RtbciError, match="needs Fz, Cz, P3, Pz"):
        predicted(replace(run, eeg_uv=run.eeg_uv[4:], channels=run.channels[4:]))


def test_movement_bursts_are_weighed_down(run, clean):
    noise = np.random.default_rng(0).standard_normal(run.eeg_uv.shape)
    moving = replace(run, eeg_uv=run.eeg_uv + 300 * noise * (run.times_s % 30 > 29))
    model = resting_model()
    unclipped = replace(model.ongoing, usual=replace(model.ongoing.usual, clip=1e9))
    assert accuracy(moving) > accuracy(moving, replace(model, ongoing=unclipped)) + 0.05


@pytest.mark.parametrize("kind", ["gap", "flat"])
def test_lost_eeg_gives_no_prediction_until_it_is_back(run, kind):
    short = cut(run, 80)
    lost = (short.times_s >= 30) & (short.times_s < 60)
    if kind == "gap":
        spoilt = replace(short, eeg_uv=short.eeg_uv[:, ~lost], stamps_s=short.times_s[~lost])
    else:
        spoilt = replace(short, eeg_uv=np.where(lost, 0, short.eeg_uv))
    missing = np.isnan(latents(predicted(spoilt))[:, 0])
    assert len(missing) == 80 and missing[38:60].all()
    assert not missing[:31].any() and not missing[64:].any()


def test_bad_input_is_refused_with_its_cause(run):
    ongoing = resting_model().ongoing
    for rate_hz, every_s, cause in (
        (64, 1, "up to 40 Hz"),
        (250, 0, "every"),
        (250, np.nan, "every"),
    ):
        with pytest.raises(RtbciError, match=cause):
            BoldPredictor(ongoing, run.channels, rate_hz, every_s)
    with pytest.raises(RtbciError, match="12 channels, samples"):
        BoldPredictor(ongoing, run.channels, 250).push_eeg(run.eeg_uv.T[:50], run.times_s[:50])
