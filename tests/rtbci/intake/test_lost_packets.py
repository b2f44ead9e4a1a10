"""Simulated radios that lose packets, stamped and counted as BrainFlow does it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.lossy_radios import RADIOS, muse
from rtbci import RtbciWarning, Scored, Session, read_recording, replay
from rtbci.intake.timing.package_counter import CountedClock
from tests.people import copied, erp_model


@pytest.mark.parametrize("name", RADIOS)
def test_a_counter_keeps_the_times_true_and_the_gaps_in_their_places(name):
    radio, lost = RADIOS[name]
    numbers, stamps_s, counts, rate_hz = radio(30_000, lost, np.random.default_rng(0))
    clock = CountedClock(rate_hz)
    times_s = clock.push(stamps_s, counts, last=True)
    assert np.std(times_s - numbers / rate_hz) < 0.004
    assert clock.n_lost == pytest.approx(np.ptp(numbers) + 1 - len(numbers), abs=4)
    assert np.mean(np.rint(np.diff(times_s) * rate_hz) != np.diff(numbers)) < 0.001


@settings(max_examples=15)
@given(st.sampled_from(list(RADIOS)), st.lists(st.integers(0, 3000)))
def test_chunking_changes_no_time(name, cuts):
    _, stamps_s, counts, rate_hz = RADIOS[name][0](3000, 0.1, np.random.default_rng(1))
    clock, parts = CountedClock(rate_hz), np.split(np.arange(len(counts)), sorted(cuts))
    chunked = [clock.push(stamps_s[p], counts[p], last=p is parts[-1]) for p in parts]
    assert np.array_equal(
        np.concatenate(chunked), CountedClock(rate_hz).push(stamps_s, counts, last=True)
    )


@pytest.mark.parametrize("counts", [np.zeros(999), np.random.default_rng(0).integers(0, 9, 999)])
def test_what_does_not_count_changes_nothing(counts):
    stamps_s = np.arange(999) / 250
    assert np.array_equal(CountedClock(250).push(stamps_s, counts, last=True), stamps_s)


def scores(run):
    outcomes = replay(run, Session(erp_model(), run.channels, run.rate_hz))
    return np.array([one.score for one in outcomes if isinstance(one, Scored)], dtype=float)


def test_a_lossy_file_is_named_and_still_scores_its_flashes(tmp_path):
    run = copied("CAT", 1)
    numbers, stamps_s, counts, _ = muse(len(run.times_s), 0.1, np.random.default_rng(0))
    stamps_s *= 256 / run.rate_hz
    rows = np.c_[stamps_s, counts, run.eeg_uv.T[numbers], 0 * numbers]
    rows[5:25, -1] = [1, 0, 1, 0, 2, 0, 1, 0, 1, 0] * 2
    header = ",".join(["timestamp", "Package Num", *run.channels, "Marker"])
    np.savetxt(tmp_path / "a.csv", rows, "%.5f", ",", header=header, comments="")
    with pytest.warns(RtbciWarning) as said:
        read = read_recording(tmp_path / "a.csv")
    assert read.rate_hz == run.rate_hz and any("By its counter" in str(one.message) for one in said)
    shift_s = np.median(read.times_s - numbers / run.rate_hz)
    got = scores(replace(read, events=run.events, stamps_s=read.times_s - shift_s))
    is_scored = np.isfinite(got)
    assert is_scored.mean() > 0.95
    assert np.corrcoef(got[is_scored], scores(run)[is_scored])[0, 1] > 0.9
