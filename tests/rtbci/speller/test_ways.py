"""Choosing without gaze: at the centre, by ear and by a switch; and the yes/no check."""

from itertools import pairwise

import numpy as np
import pytest

from benchmarks import scanning
from benchmarks.closed_loop import Loop, calibrated
from rtbci import (
    Flash,
    Press,
    RtbciError,
    Scored,
    Selection,
    Session,
    Typing,
    read_recording,
    replay,
)
from rtbci.paradigm import keys
from rtbci.paradigm.markers import format_marker, parse_marker
from rtbci.paradigm.preset import load_preset
from rtbci.speller.calibration.cueing import Cueing
from rtbci.speller.calibration.yes_no import YesNoCheck, judge, verdict_of
from rtbci.speller.text import typed_text
from rtbci_calibration import calibrate
from rtbci_calibration.simulation.person import Person
from tests.people import PERSON, erp_model
from tests.rtbci.speller.scripted import steps_of
from tests.rtbci.speller.test_driving import events_of


def typist(**options):
    return Loop(PERSON, Typing(erp_model(), PERSON.channels, PERSON.rate_hz, seed=0, **options))


def replayed_text(run):
    recording = run.recording()
    assert all(parse_marker(format_marker(e), e.onset_s) == e for e in recording.events)
    list(replay(recording, session := Session(erp_model(), recording.channels, recording.rate_hz)))
    return typed_text(session.symbols, session.opening, session.edits)


@pytest.mark.parametrize(("way", "least_interval_s"), [("centre", 0.175), ("listening", 0.3)])
def test_a_word_is_typed_without_gaze_and_replays(way, least_interval_s):
    (run := typist(preset=way)).write("GEESE")
    assert run.typing.text.strip() == replayed_text(run).strip() == "GEESE"
    assert np.diff([flash.onset_s for flash in run.recording().flashes]).min() > least_interval_s
    for view in run.views:
        assert max(len(view.rows), *map(len, view.rows)) <= 8
        assert view.lit in ((), *view.rows) or (way == "centre" and len(view.lit) == 1)
    told = [text for view in run.views for key, text in view.actions if key == keys.TELL]
    assert any(text.startswith("G") for text in told) == (way == "listening")


def test_by_ear_a_wrong_group_is_left_again_within_the_selection():
    run = typist(preset="listening", language=None)
    while not (run.views and (keys.BACK,) in run.views[-1].rows):
        run.watch(run.typing.show(run.now_s), "A")
    while not run.typing.text:
        run.watch(run.typing.show(run.now_s), "Z")
    assert run.typing.session.symbols == ("Z",)


def test_each_way_calibrates_on_its_own_stimuli_and_in_the_scanner():
    preset = load_preset("listening").model_copy(update={"calibration_letters": 8})
    assert calibrated(PERSON, preset).held_out["auc"] > 0.75
    cueing = Cueing(load_preset("scanner").model_copy(update={"way": "centre"}), "AB", seed=0)
    flashes = events_of((cueing.scans.trigger() or step for step in steps_of(cueing)), Flash)
    assert [sum(f.is_target for f in flashes if f.target == cue) for cue in "AB"] == [1, 1]
    assert min(b.onset_s - a.onset_s for a, b in pairwise(flashes)) >= 2.5
    with pytest.raises(RtbciError, match="Calibrate"):
        Typing(None, PERSON.channels, PERSON.rate_hz, preset="centre")


def test_a_practice_sends_nothing_and_tells_the_true_count():
    steps = list(steps_of(Cueing(load_preset(), "AB", seed=0, practice=True)))
    told = next(n for n, step in enumerate(steps) if "It flashed" in step.screen.message)
    assert (
        f"flashed {sum('B' in step.screen.lit for step in steps[:told])} "
        in steps[told].screen.message
    )
    assert not events_of(steps[:told])
    assert len(events_of(steps, Flash)) == 240


def test_beside_the_eeg_a_switch_undoes_wakes_and_confirms_and_that_replays():
    run = typist(language=None)

    def then_press(key):
        n_before = len([*filter(None, run.typing.session.symbols)])
        while len([*filter(None, run.typing.session.symbols)]) == n_before:
            run.watch(run.typing.show(run.now_s), key)
        run.idle(2.5)
        run.typing.press(run.now_s)
        run.idle(2.5)
        return run.typing.state

    run.write("HI")
    assert [then_press(key) for key in ("X", keys.SLEEP, keys.HELP)] == ["typing"] * 3
    run.idle(8)
    run.typing.press(run.now_s)  # long after any key, and so an accident
    run.write("T")
    assert run.typing.text == replayed_text(run) == "HIT"
    assert [action for view in run.views for action in view.actions] == [(keys.CALL, "")]
    assert sum(isinstance(event, Press) for event in run.recording().events) == 4


def test_a_held_switch_calls_while_paused():
    typing = typist().typing
    typing.pause()
    typing.press(0.0, held=True)
    assert (keys.CALL, "") in typing.show(2.0).actions


def test_scanning_beats_rows_and_columns_for_a_late_typist_who_errs():
    goals = ["PLEASE OPEN THE WINDOW. ", "MY FEET ARE COLD. "]
    ours, theirs, _ = scanning.compare(scanning.TYPISTS["Late"], goals, ["CALL MY SON. "])
    assert ours > 1.3 * theirs > 0


def test_accidental_presses_alone_speak_nothing():
    typing, rng, now_s, actions = Typing(None, preset="scanning"), np.random.default_rng(0), 0.0, []
    while now_s < 1800:
        actions += (view := typing.show(now_s)).actions
        for at_s in scanning.TYPISTS["Late"].presses_s(now_s, view.duration_s, False, rng):
            typing.press(at_s)
        now_s += view.duration_s
    assert actions == [] and len(typing.text) <= 2


@pytest.mark.parametrize(("lapses", "is_trusted"), [(0.0, True), (1.0, False)])
def test_the_check_trusts_somebody_who_answers_and_nobody_else(lapses, is_trusted):
    steps = list(steps_of(YesNoCheck(load_preset("typing"), seed=0)))
    assert not any(step.screen.cue for step in steps)
    run = Person(PERSON.seed, lapses=lapses).record(events_of(steps), 3)
    outcomes = replay(run, Session(erp_model(), run.channels, run.rate_hz, adapt=False))
    verdict = judge([one for one in outcomes if isinstance(one, Scored)])
    assert (verdict.is_trusted, verdict.n_asked) == (is_trusted, 12)
    assert ("nothing about whether the person is aware" in verdict.message) != is_trusted


def test_the_checks_p_value_holds_on_noise_that_prefers_one_answer():
    rng, truth = np.random.default_rng(0), np.arange(12) < 6
    verdicts = [verdict_of(rng.normal(1, 1, 12), truth) for _ in range(300)]
    assert 0.02 < np.mean([verdict.p_value <= 0.05 for verdict in verdicts]) < 0.08
    assert not any(verdict.is_trusted for verdict in verdicts)


def test_a_patient_whose_two_rare_words_both_stand_out_is_given_no_answer(shared):
    folder = shared / "data/no-gaze/tactile-failed/sub-uws01"
    model = calibrate([next(folder.glob("*task-calib*.vhdr"))])
    assert model.held_out["auc"] < 0.62 < model.held_out["auc_with_decoys"]
    run = read_recording(next(folder.glob("*task-test*.vhdr")))
    outcomes = replay(run, Session(model, run.channels, run.rate_hz))
    assert [one.symbol for one in outcomes if isinstance(one, Selection)] == [None] * 4
