"""Each fault goes through plain LSL outlets into the live loop, while the person spells CAT."""

import itertools
import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
import pyxdf
from scipy.signal import resample_poly

from rtbci.recordings.read import read_recording
from rtbci.recordings.replay import replay
from rtbci.session import Scored, Selection, Session
from rtbci.streams import health
from rtbci.streams.description import Overrides
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.live import LiveLoop, Notice
from rtbci.streams.marker_inlet import MarkerInlet
from rtbci.streams.network import local_clock
from rtbci.streams.run_folder import RunFolder
from tests.rtbci.streams.foreign import (
    amplifier,
    marker_text,
    push,
    stimulus_program,
    unique,
    until,
)


def scores(outcomes):
    return [outcome.score for outcome in outcomes if isinstance(outcome, Scored)]


def selections(outcomes):
    return [outcome for outcome in outcomes if isinstance(outcome, Selection)]


class Lab:
    """An amplifier, a stimulus program, and a live loop that listens to both."""

    def __init__(self, model, folder, stack, recording, declared_hz=None, overrides=None):
        self.model, self.recording, self.name = model, recording, unique()
        self.amplifier = amplifier(self.name, recording.channels, declared_hz or recording.rate_hz)
        self.program = stimulus_program(self.name)
        stack.callback(self.switch_off)
        self.markers = stack.enter_context(MarkerInlet(self.name))
        self.eeg = stack.enter_context(EegInlet(self.name, overrides).wait(60))
        session = Session(model, self.eeg.channels, self.eeg.rate_hz)
        self.folder = RunFolder(folder, {})
        loop = LiveLoop(self.eeg, self.markers.wait(60), session=session, folder=self.folder)
        self.loop = stack.enter_context(loop)
        self.clock_s = local_clock() + 1000

    def switch_off(self):
        """A failed test keeps its objects, and a machine has ports for only 32 outlets."""
        self.amplifier = self.program = None

    def send(self, begin_s=0, end_s=np.inf, *, eeg_shift_s=0, shift_s=0, markers_late_s=0):
        """Send a part of the recording, two seconds at a time, each once the last is used."""
        recording, loop, clock_s = self.recording, self.loop, self.clock_s + shift_s
        times_s = recording.times_s
        for low_s in np.arange(begin_s, min(end_s, times_s[-1] + abs(markers_late_s)), 2):
            part = (low_s <= times_s) & (times_s < low_s + 2)
            due = [f for f in recording.flashes if 0 <= f.onset_s + markers_late_s - low_s < 2]
            wanted = loop.n_samples + part.sum(), loop.n_events + len(due)
            stamps_s = times_s[part] + clock_s + eeg_shift_s
            push(self.amplifier, recording.eeg_uv[:, part], stamps_s)
            for flash in due:
                self.program.push_sample([marker_text(flash)], flash.onset_s + clock_s)
            until(lambda wanted=wanted: (loop.n_samples, loop.n_events) == wanted)

    def finish(self):
        """The text, with _ for no choice. Whatever happened, the replay must agree exactly."""
        self.loop.stop()
        updates = self.loop.poll()
        self.notices = "\n".join(update.text for update in updates if isinstance(update, Notice))
        self.scores = scores(updates)
        recorded = read_recording(self.folder.recording_path)
        again = list(replay(recorded, Session(self.model, recorded.channels, recorded.rate_hz)))
        assert scores(again) == self.scores
        assert selections(again) == selections(updates)
        return "".join(selection.symbol or "_" for selection in selections(updates))


@pytest.fixture
def open_lab(live_model, cat, tmp_path):
    with ExitStack() as stack:
        yield lambda recording=cat, **how: Lab(live_model, tmp_path, stack, recording, **how)


def damaged(recording, channels, begin_s, end_s, value):
    eeg_uv = recording.eeg_uv.copy()
    eeg_uv[channels, round(begin_s * recording.rate_hz) : round(end_s * recording.rate_hz)] = value
    return replace(recording, eeg_uv=eeg_uv)


def dropped(lab):
    """The onsets of the flashes that got no score."""
    pairs = zip(lab.recording.flashes, lab.scores, strict=True)
    return [flash.onset_s for flash, score in pairs if score is None]


@pytest.mark.parametrize("markers_late_s", [0, -4, 6])
def test_early_and_late_markers_give_the_scores_of_the_file(open_lab, cat, markers_late_s):
    lab = open_lab()
    lab.send(-4, markers_late_s=markers_late_s)
    assert lab.finish() == "CAT"
    direct = list(replay(cat, Session(lab.model, cat.channels, cat.rate_hz)))
    np.testing.assert_allclose(lab.scores, scores(direct), atol=1e-3)


def test_markers_too_late_for_their_eeg_type_nothing(open_lab):
    lab = open_lab()
    lab.send(markers_late_s=20)
    assert lab.finish()[:2] == "__"


def test_channel_order_case_rate_and_offset_do_not_matter(open_lab, cat):
    eeg_uv = resample_poly(cat.eeg_uv[::-1], 2, 1, axis=1) + 50_000
    channels = tuple(name.upper() for name in cat.channels[::-1])
    lab = open_lab(replace(cat, eeg_uv=eeg_uv, rate_hz=500.0, channels=channels))
    lab.send()
    assert lab.finish() == "CAT"
    direct = list(replay(cat, Session(lab.model, cat.channels, cat.rate_hz)))
    assert np.corrcoef(lab.scores, scores(direct))[0, 1] > 0.98


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_values_that_are_no_numbers_cost_only_their_own_epochs(open_lab, cat, value):
    lab = open_lab(damaged(cat, slice(None), 6, 7, value))
    lab.send()
    assert lab.finish() == "CAT"
    assert 5 < min(dropped(lab)) < max(dropped(lab)) < 8
    assert "A flash was left out" in lab.notices


@pytest.mark.parametrize(
    ("value", "fault"), [(0, "flat"), (187_500, "railed"), (np.nan, "missing")]
)
def test_a_dead_channel_is_named_and_spelling_goes_on(open_lab, cat, value, fault):
    lab = open_lab(damaged(cat, 0, 4, 1000, value))
    lab.send()
    assert lab.finish() == "CAT"
    assert lab.loop.health.faults == (fault, *[None] * 7)
    assert f"Fz is {fault}" in lab.notices


@pytest.mark.slow
def test_a_cap_without_signal_pauses_and_types_nothing(open_lab, cat):
    lab = open_lab(damaged(cat, slice(None), 0, 1000, 0))
    lab.send()
    seconds = itertools.count(np.ceil(cat.times_s[-1]))

    def is_told():
        """The amplifier goes on: once it falls silent, that is the problem which is told."""
        stamps_s = lab.clock_s + next(seconds) + cat.times_s[cat.times_s < 1]
        push(lab.amplifier, np.zeros((len(cat.channels), len(stamps_s))), stamps_s)
        time.sleep(0.1)
        return "No EEG channel carries a signal" in (lab.loop.health.problem or "")

    until(is_told)
    assert lab.finish() == "___"


def test_epochs_over_a_gap_are_dropped_and_counted(open_lab, cat):
    kept = (cat.times_s < 6) | (cat.times_s >= 6.5)
    lab = open_lab(replace(cat, eeg_uv=cat.eeg_uv[:, kept], stamps_s=cat.times_s[kept]))
    lab.send()
    assert lab.finish() == "CAT"
    assert 5 < min(dropped(lab)) < max(dropped(lab)) < 7.5
    assert (lab.loop.health.breaks, lab.loop.health.dropped_epochs) == (1, len(dropped(lab)))
    assert "gap or a clock jump" in lab.notices


@pytest.mark.parametrize("jump_s", [500, -3, -500])
def test_a_jump_of_the_shared_clock_costs_only_the_epochs_beside_it(open_lab, jump_s):
    lab = open_lab()
    lab.send(0, 8)
    lab.send(8, shift_s=jump_s)
    assert lab.finish() == "CAT"
    assert 7 < min(dropped(lab)) < max(dropped(lab)) < 12
    assert "gap or a clock jump" in lab.notices


@pytest.mark.parametrize("jump_s", [500, 0.3, -2, -500])
def test_a_jump_of_the_amplifiers_clock_alone_types_no_wrong_letter(open_lab, jump_s):
    lab = open_lab()
    lab.send(0, 4)
    lab.send(4, eeg_shift_s=jump_s)
    assert all(got in (wanted, "_") for got, wanted in zip(lab.finish(), "CAT", strict=True))
    assert "gap or a clock jump" in lab.notices


def test_eeg_on_a_clock_of_its_own_pauses_the_speller(open_lab, cat):
    lab = open_lab()
    own_clock_s = itertools.count(lab.clock_s, 1 / cat.rate_hz)

    def flash_now():
        lab.program.push_sample([marker_text(cat.flashes[0])])
        push(lab.amplifier, cat.eeg_uv[:, :1], [next(own_clock_s)])
        return "from the markers' clock" in (lab.loop.health.problem or "")

    until(flash_now)


def test_eeg_on_unix_time_and_markers_on_lsl_time_spell_together(open_lab):
    lab = open_lab()
    lab.send(eeg_shift_s=time.time() - local_clock())
    assert lab.finish() == "CAT"
    assert "Unix time" in lab.notices


@pytest.mark.slow
def test_a_false_rate_pauses_the_speller_until_the_true_one_is_given(open_lab):
    lab = open_lab(declared_hz=500)
    lab.send()
    until(lambda: "but has 250" in (lab.loop.health.problem or ""))
    assert lab.finish() == "___"
    lab = open_lab(declared_hz=500, overrides=Overrides(rate_hz=250))
    lab.send()
    assert lab.finish() == "CAT"


def test_malformed_markers_are_counted_kept_and_harmless(open_lab):
    lab = open_lab()
    lab.send(0, 6)
    rubbish = ["block 1", "", "[1]", '{"symbols": 1.5}', b"\xff\x00"] * 500
    for text in [*rubbish, "[" * 50_000, "x" * 10**6]:
        lab.program.push_sample([text], lab.clock_s + 6)
    lab.send(6)
    assert lab.finish() == "CAT"
    assert lab.loop.health.ignored_markers == 2502
    assert "Cannot read the marker 'block 1'" in lab.notices
    assert pyxdf.load_xdf(lab.folder.recording_path)[0][2]["time_series"][0] == ["block 1"]


@pytest.mark.slow
def test_a_drop_out_pauses_says_why_and_resumes(open_lab, cat):
    lab = open_lab()
    lab.send(0, 6)
    lab.amplifier = None
    until(lambda: "has gone" in (lab.loop.health.problem or ""))
    lab.amplifier = amplifier(lab.name, cat.channels)
    until(lambda: lab.loop.health.problem is None)
    lab.send(6, shift_s=20)
    assert lab.finish() == "CAT"
    assert "has gone" in lab.notices and "is back" in (lab.folder.path / "log.txt").read_text()


def test_a_silent_amplifier_pauses_the_speller(open_lab, monkeypatch):
    lab = open_lab()
    monkeypatch.setattr(health, "SILENCE_S", 0.1)
    until(lambda: "sends no samples" in (lab.loop.health.problem or ""))
    monkeypatch.setattr(health, "SILENCE_S", 60)
    until(lambda: lab.loop.health.problem is None)


def test_a_full_disk_stops_no_spelling_and_loses_nothing_once_there_is_room(open_lab):
    resource = pytest.importorskip("resource")
    lab, limits = open_lab(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, limits[1]))
    try:
        lab.send()
        until(lambda: lab.loop.health.disk_problem)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    until(lambda: lab.loop.health.disk_problem is None)
    assert lab.finish() == "CAT"
    assert "Free some space" in lab.notices


def test_the_recent_signal_is_the_newest(open_lab, cat):
    lab = open_lab()
    lab.send(0, 30)
    eeg_uv, stamps_s = lab.loop.recent(3)
    np.testing.assert_allclose(eeg_uv, cat.eeg_uv[:, 6750:7500], rtol=1e-6)
    assert stamps_s[-1] == pytest.approx(lab.clock_s + 29.996)
    assert len(lab.loop.recent(1000)[1]) < 13 * 250
