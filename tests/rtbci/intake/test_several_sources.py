"""A flash's facts in several channels or streams, and the settings that are suggested for them."""

import tomllib

import mne
import numpy as np
import pytest

from rtbci import Flash, RtbciError, read_recording
from rtbci.intake.markers.choice import read_all
from rtbci.intake.markers.guess import guess_settings
from rtbci.intake.markers.hints import settings_for
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.stream_samples import MarkerSamples
from rtbci.intake.settings import RecordingSettings
from rtbci.streams.xdf_writer import XdfWriter
from rtbci_calibration import calibrate
from tests.rtbci.intake.presenter import CODED, GRID, NO_SETTINGS, spelled, told

SHOWN = spelled()
TARGETS = [one for one in SHOWN if one.is_target]
SQUARE = spelled(
    "HAS",
    grid=[tuple(row) for row in ("ABCDEF", "GHIJKL", "MNOPQR", "STUVWX", "YZ1234", "56789_")],
    interval_s=0.125,
)


def sent(text, lag_s=0.0, shown=SHOWN):
    return [
        Marker(one.onset_s + lag_s, str(text(one) if callable(text) else text)) for one in shown
    ]


def code(one):
    return one.code


def raised(one):
    return one.code + 100 * one.is_target


def label(one):
    return "odd" if one.is_target else "usual"


def read(markers, settings):
    return read_all({name: sorted(found) for name, found in markers.items()}, NO_SETTINGS, settings)


def test_streams_that_follow_one_another_are_all_read():
    reading = read({"one": sent(raised)[:56], "two": sent(raised)[56:]}, CODED)
    assert told(reading.flashes) == told(SHOWN) and not reading.remarks


def test_an_echo_counts_once_and_a_stream_that_is_left_out_is_named():
    assert not read({"a": sent(raised), "b": sent(raised, 0.01)}, CODED).remarks
    halves = {"a": sent(raised)[:150], "b": sent(raised, 0.01)[100:]}
    unknown = {"a": sent(raised)[:150], "b": sent(lambda one: 50 + one.code)[168:]}
    for markers in (halves, unknown):
        assert any("'b' has" in remark for remark in read(markers, CODED).remarks.values())


@pytest.mark.parametrize(
    ("labels", "lines"),
    [
        (sent(lambda one: int(one.is_target)), {"markers": ["Code", "Label"], "target": "Label/1"}),
        (sent(1, 0.004, TARGETS), {"target": "Label"}),
        (sent(lambda one: "target" if one.is_target else "nontarget", -0.03), {}),
    ],
)
def test_labels_may_have_a_stream_of_their_own(labels, lines):
    reading = read({"Code": sent(code), "Label": labels}, RecordingSettings(grid=GRID, **lines))
    assert told(reading.flashes) == told(SHOWN)


def with_states(names):
    """bigP3BCI's layout: each of BCI2000's states, and each key, is a channel."""
    states = {
        "StimulusCode": code,
        "StimulusType": lambda one: one.is_target,
        "StimulusBegin": lambda _: 1,
    }
    for r, row in enumerate(GRID, 1):
        states |= {
            f"{key}_{r}_{c}": lambda one, key=key: key in one.symbols
            for c, key in enumerate(row, 1)
        }
    states = {name: value for name, value in states.items() if names(name)}
    values = np.zeros((len(states) + 2, round(250 * SHOWN[-1].onset_s) + 500))
    values[:2] = np.random.default_rng(0).normal(0, 20, values[:2].shape)
    for one in SHOWN:
        values[2:, round(250 * one.onset_s) :][:, :15] = [[value(one)] for value in states.values()]
    info = mne.create_info(["EEG_Cz", "EEG_Pz", *states], 250, "eeg")
    return mne.io.RawArray(values * 1e-6, info, verbose="error")


@pytest.mark.parametrize(
    ("names", "settings"),
    [
        (bool, None),
        (lambda name: "Code" not in name, None),
        (lambda name: "_" not in name, {"grid": GRID}),
    ],
)
def test_bci2000s_states_are_read_from_channels(names, settings):
    recording = read_recording(with_states(names), settings)
    assert recording.channels == ("Cz", "Pz") and told(recording.flashes) == told(SHOWN)


def in_channels(rows, labels=("", "", "")):
    stamps_s = np.array([one.onset_s for one in SHOWN])
    return lambda settings: {
        "a": MarkerSamples("Markers", False, 0, labels, settings).push(
            [rows(one) for one in SHOWN], stamps_s
        )
    }


PRESSES = [
    Marker(one.onset_s + lag_s, "press")
    for one, lag_s in zip(
        TARGETS, np.random.default_rng(0).uniform(0.3, 0.6, len(TARGETS)), strict=True
    )
]
VOLUMES = [Marker(at_s, "R128") for at_s in np.arange(0, 60, 0.7)]
STARTS = sent("next", -1.0, SHOWN[::56])
LAYOUTS = {
    "ends": {"a": sent(label) + sent("off", 0.05)},
    "ends half way": {"a": sent(label) + sent("off", 0.1) + STARTS},
    "labelled ends": {"a": sent(label) + sent(lambda one: f"{label(one)} off", 0.1)},
    "scanner and presses": {"a": sent(label) + VOLUMES + PRESSES},
    "only targets": {"a": sent("on") + sent("yes", 0.002, TARGETS) + PRESSES},
    "times": {"clock": sent(lambda one: one.onset_s), "a": sent(label), "scanner": VOLUMES},
    "grid and target": {"a": sent(code) + sent(99, 0.004, TARGETS) + sent("off", 0.1) + STARTS},
    "grid and labels": {"a": sent(code) + sent(label, -0.06)},
    "grid with ends": {"a": sent(raised) + sent(lambda one: 50 + one.code, 0.1)},
    "grid raised": {"a": sent(raised) + VOLUMES},
    "grid in two streams": {"code": sent(code), "label": sent(lambda one: int(one.is_target))},
    "grid in channels": in_channels(
        lambda one: [1.7e9 + one.onset_s, one.code, int(one.is_target)]
    ),
    "grid after label": in_channels(lambda one: [int(one.is_target), one.code], ("", "")),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_suggested_settings_give_the_true_flashes(name):
    markers = LAYOUTS[name] if callable(LAYOUTS[name]) else lambda _: LAYOUTS[name]
    said = settings_for(markers(NO_SETTINGS), "a file")
    settings = RecordingSettings(**tomllib.loads(said.partition("check them:")[2]))
    flashes = read(markers(settings), settings).flashes
    assert [(f.onset_s, f.is_target) for f in flashes] == [(f.onset_s, f.is_target) for f in SHOWN]
    if name.startswith("grid"):
        assert [flash.target for flash in flashes[::56]] == ["r2c2", "r3c4", "r1c1", "r2c3"]


def test_a_square_and_buttons_are_told_apart():
    assert len(guess_settings({"a": sent(raised, shown=SQUARE)})["grid"]) == 6
    buttons = [one._replace(is_target=one.code == one.selection) for one in SHOWN]
    assert guess_settings({"a": sent(raised, shown=buttons)})["grid"][0].count("key") == 7


@pytest.mark.parametrize(
    "markers",
    [
        VOLUMES,
        sent("on") + sent("off", 0.1),
        sent("on") + PRESSES,
        sent(lambda one: one.onset_s),
        sent(lambda one: int(one.onset_s * 7) % 2),
        [
            Marker(at_s, str(n % 3))
            for n, at_s in enumerate(np.random.default_rng(0).uniform(0, 60, 300))
        ],
    ],
)
def test_nothing_is_suggested_where_the_timing_shows_no_targets(markers):
    assert guess_settings({"a": sorted(markers)}) is None


def test_labels_that_were_not_understood_are_listed_by_calibrate():
    raw = with_states(lambda name: name == "StimulusBegin").pick([0, 1])
    markers = sent(code) + sent("hit", 0.004, TARGETS)
    raw.set_annotations(mne.Annotations([m.onset_s for m in markers], 0, [m.text for m in markers]))
    with pytest.raises(RtbciError, match=r'(?s)"hit" \(64x\).*target = \["hit"\]') as refusal:
        calibrate(raw, settings={"grid": GRID})
    assert "Record a" not in str(refusal.value)


def test_labels_that_a_live_run_did_not_understand_are_read_later(tmp_path):
    writer = XdfWriter(tmp_path / "run.xdf", "amp", ["Cz"], ["EEG"], 250)
    writer.add_eeg(
        np.random.default_rng(0).normal(0, 20, (1, 15_000)).astype("f4"), np.arange(15_000) / 250
    )
    for one in SHOWN:
        writer.add_event(Flash(one.onset_s, one.selection, one.symbols))
    for marker in sorted(sent(code) + sent("hit", 0.004, TARGETS)):
        writer.add_annotation(marker.onset_s, marker.text)
    writer.close()
    assert 'target = ["hit"]' in read_recording(tmp_path).unread
    assert told(read_recording(tmp_path, {"grid": GRID, "target": "hit"}).flashes) == told(SHOWN)
