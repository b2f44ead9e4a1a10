"""Markers that presenters and trigger ports get wrong."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci import read_recording
from rtbci.intake.markers.choice import read_all
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.sources import MarkerSources
from rtbci.intake.markers.triggers import Trigger
from rtbci.intake.settings import RecordingSettings
from tests.rtbci.intake.presenter import CODED, GRID, NO_SETTINGS, spelled, told

SHOWN = spelled()
SENT = [Marker(one.onset_s, str(one.code + 100 * one.is_target)) for one in SHOWN]


def in_a_file(markers, settings=CODED):
    reading = read_all({"codes": markers}, NO_SETTINGS, settings)
    return reading.flashes, " ".join(reading.remarks.values())


def live(markers, settings=CODED):
    said = []
    sources = MarkerSources(settings, said.append)
    flashes = [flash for marker in markers for flash in sources.push("a", "a", marker, 0)]
    return [*flashes, *sources.wait(np.inf)], " ".join(said)


either_way = pytest.mark.parametrize("read", [in_a_file, live])


def again(*lags_s):
    return sorted(one._replace(onset_s=one.onset_s + lag_s) for one in SENT for lag_s in lags_s)


@either_way
@pytest.mark.parametrize(
    ("markers", "remark"),
    [
        (SENT, ""),
        (again(0, 0), "repeat"),
        (again(0, 1 / 60, 2 / 60), "repeat"),
        (again(0, 0.1), "twice"),
    ],
)
def test_a_flash_that_is_marked_more_than_once_counts_once(read, markers, remark):
    flashes, said = read(markers)
    assert told(flashes) == told(SHOWN)
    assert remark in said and bool(said) == bool(remark)


@either_way
def test_a_code_for_each_lit_key_makes_one_flash(read):
    keys = [key for row in GRID for key in row]
    markers = [
        Marker(one.onset_s + n / 1000, key) for one in SHOWN for n, key in enumerate(one.symbols)
    ]
    flashes, said = read(markers, RecordingSettings(symbols={key: key for key in keys}))
    assert [set(one.symbols) for one in flashes] == [set(one.symbols) for one in SHOWN] and not said


@either_way
def test_two_codes_at_once_are_both_left_out_and_named(read):
    strays = [Marker(one.onset_s + 0.001, str(1 + one.code % 7)) for one in SHOWN[5::20]]
    flashes, said = read(sorted(SENT + strays))
    assert told(flashes) == told(one for n, one in enumerate(SHOWN) if n % 20 != 5)
    assert "too close" in said


@either_way
@pytest.mark.parametrize("lost", [lambda n: n % 10 == 3, lambda n: n * n % 37 < 8])
def test_lost_markers_are_named(read, lost):
    assert "missing" in read([one for n, one in enumerate(SENT) if not lost(n)])[1]


def test_a_code_that_the_settings_forget_is_named():
    said = in_a_file(SENT, RecordingSettings(grid=GRID))[1]
    assert all(f"'{one.code + 100}'" in said for one in SHOWN if one.is_target)


def test_pauses_between_repetitions_and_jitter_are_no_faults():
    paused = [one._replace(onset_s=one.onset_s + 0.2 * (n // 7)) for n, one in enumerate(SENT)]
    jitter_s = np.cumsum(np.random.default_rng(0).uniform(0, 0.25, len(SENT)))
    jittered = [
        one._replace(onset_s=one.onset_s + by_s) for one, by_s in zip(SENT, jitter_s, strict=True)
    ]
    assert in_a_file(paused)[1] == in_a_file(jittered)[1] == ""


def test_swapped_labels_are_named():
    markers = [Marker(one.onset_s, str(1 + one.is_target)) for one in SHOWN]
    assert "swapped" in in_a_file(markers, RecordingSettings(target=1, nontarget=2))[1]


def test_no_real_run_is_found_fault_with(shared, recwarn):
    for folder in ("speller", "long", "no-gaze/tactile", "no-gaze/auditory"):
        for header in (shared / "data" / folder).glob("*/*task-calib*_run-1_eeg.vhdr"):
            if "unicorn03" not in header.name:  # it does have a repeat, and lost three
                read_recording(header)
    assert [str(one.message) for one in recwarn if str(one.message).startswith("In ")] == []


def port(rate_hz=1000, width=10):
    values = np.zeros(round((SENT[-1].onset_s + 1) * rate_hz), int)
    for one in SENT:
        values[round(one.onset_s * rate_hz) :][:width] = int(one.text)
    return values


def heard(values, cuts=(), rate_hz=1000):
    trigger, parts = Trigger(CODED), np.split(np.arange(len(values)), sorted(cuts))
    pushed = (trigger.push(values[part], part / rate_hz, last=part is parts[-1]) for part in parts)
    return [(round(one.onset_s, 3), one.text) for found in pushed for one in found]


EXPECTED = [(round(one.onset_s, 3), one.text) for one in SENT]


@given(st.integers(0, 2**16), st.lists(st.integers(2000, 9000), max_size=30))
def test_bits_that_settle_late_make_no_code_whatever_the_chunks(seed, cuts):
    values, rng = port(), np.random.default_rng(seed)
    for one in SENT:
        first = round(one.onset_s * 1000)
        for sample in (first, first + 9):
            values[sample] = values[sample] & rng.integers(128) or values[sample]
    assert heard(values, cuts) == EXPECTED


@pytest.mark.parametrize(("bit", "length"), [(128, 3), (256, 700), (16384, 40)])
def test_another_devices_bit_neither_hides_nor_repeats_a_flash(bit, length):
    values = port()
    starts = np.arange(2003, len(values) - length, 997)
    starts = starts[~np.isin(starts, [round(1000 * one.onset_s) for one in SENT])]
    for start in starts:
        values[start : start + length] |= bit
    found = heard(values)
    assert [one for one in found if one[1] != str(bit)] == EXPECTED
    assert [onset_s for onset_s, code in found if code == str(bit)] == list(starts / 1000)


def test_a_code_is_not_cut_out_of_a_value_that_only_contains_it():
    values = np.zeros(3000)
    values[2500:2510] = 128 + 3
    assert heard(values) == [(2.5, "131")]
