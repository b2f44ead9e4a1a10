"""The whole speller in closed loop, with a simulated person."""

import runpy
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.closed_loop import Loop
from rtbci import Flash, RtbciError, SelectionStart, Session, Typing, replay
from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.markers import format_marker, parse_marker
from rtbci.paradigm.preset import load_preset
from rtbci.speller.dialogue.carrying import carried_over
from rtbci.speller.text import typed_text
from rtbci.speller.ways.adaptive_flashes import AdaptiveFlashes
from tests.people import PERSON, erp_model

SENTENCE = "WE SAW 3 GEESE."


def loop(model=erp_model, **options):
    typing = Typing(model and model(), PERSON.channels, PERSON.rate_hz, seed=0, **options)
    return Loop(PERSON, typing)


@cache
def written():
    (run := loop()).write(SENTENCE)
    return run


def test_a_sentence_is_typed_and_its_recording_replays_to_the_same_text():
    recording = written().recording()
    session = Session(erp_model(), recording.channels, recording.rate_hz)
    list(replay(recording, session))
    assert written().typing.text == typed_text(session.symbols) == SENTENCE


def test_flashes_keep_to_the_limits_on_pace_and_share_and_keys_stay_put():
    flashes = written().recording().flashes
    assert np.diff([flash.onset_s for flash in flashes]).min() >= 0.125
    lit = [view for view in written().views if view.lit]
    assert all(len(view.lit) <= sum(map(len, view.rows)) / 4 for view in lit)
    for (a, first), (b, second) in pairwise(zip(lit, flashes, strict=True)):
        assert first.selection != second.selection or a.rows == b.rows


def test_every_event_survives_its_marker():
    for event in written().recording().events[:200]:
        assert parse_marker(format_marker(event), event.onset_s) == event


@pytest.mark.slow
def test_flashes_chosen_by_the_posterior_beat_rows_and_columns():
    fixed = load_preset("typing").model_copy(update={"pattern": "rows-then-columns"})
    ours, theirs = (
        loop(preset=p, language=None).write("GEESE FLY SOUTH") for p in ("typing", fixed)
    )
    assert ours[0] == 15
    assert ours[1] < 0.9 * theirs[1]


def test_two_keys_that_are_left_are_never_lit_together():
    layout, rng = load_preset("classic").layout, np.random.default_rng(0)
    prior = dict.fromkeys(layout.symbols, 1e-5) | {"A": 0.5, "Z": 0.5}
    flashes = AdaptiveFlashes(layout, prior, 2.0, rng)
    lit = [{"A", "Z"} & set(flashes.choose(0.125 * n)) for n in range(12)]
    assert {"A", "Z"} not in lit
    assert lit.count({"A"}) >= 3 <= lit.count({"Z"})
    assert all(not first & second for first, second in pairwise(lit))


def test_a_selection_that_runs_out_hands_its_evidence_on_but_not_a_commands():
    prior = dict.fromkeys(["A", "B", "C", keys.SPEAK], 0.25)
    again = carried_over(prior, {"A": 0.45, "B": 0.15, "C": 0.0, keys.SPEAK: 0.3})
    assert again == pytest.approx({"A": 0.53125, "B": 0.19375, "C": 0.025, keys.SPEAK: 0.25})


def test_a_pace_of_a_half_doubles_every_time():
    def durations(pace):
        (run := loop(pace=pace, language=None)).idle(3 / pace)
        flash = next(e for v in run.views for e in v.events if isinstance(e, Flash))
        return flash.onset_s, flash.duration_s

    assert durations(0.5) == pytest.approx(2 * np.array(durations(1.0)))
    with pytest.raises(RtbciError, match="pace"):
        loop(pace=2)


def test_a_phrase_in_a_preset_is_one_key(tmp_path):
    (path := tmp_path / "needs.toml").write_text(
        'rows = ["<word:I NEED SUCTION> <word:THANK YOU>", "A <backspace>"]\npattern = "single"'
    )
    (run := loop(preset=path)).write("I NEED SUCTION")
    assert run.typing.session.symbols == ("<word:I NEED SUCTION>",)
    assert load_preset(path).layout == Layout(run.views[0].rows)


@pytest.mark.parametrize("preset", ["typing", "answers"])
def test_an_idle_person_types_nothing_on_another_board_than_the_calibrations(preset):
    awake = load_preset(preset).model_copy(update={"sleep_after_s": 0})
    chosen = loop(preset=awake, language=None).idle(240)
    assert len(chosen) >= 5
    assert set(chosen) == {None}


@pytest.mark.slow
def test_with_no_calibration_it_types_nothing_until_it_has_learnt_and_then_gets_faster():
    run = loop(None, language=None)
    assert set(run.idle(70)) == {None}
    assert run.typing.session.model is None
    assert "Still learning" in run.views[-1].message
    first, second = run.write("HELLO"), run.write("THERE")
    assert run.typing.text == "HELLOTHERE"
    assert second[1] < first[1] / 2
    starts = [e for view in run.views for e in view.events if isinstance(e, SelectionStart)]
    assert starts[-1].text == "HELLOTHER"


@pytest.mark.slow
def test_a_twin_of_a_real_person_types_twice_as_fast_as_with_fixed_flashes(shared):
    twin = runpy.run_path(str(shared / "twin.py"))
    folder, sentences = shared / "data/speller/sub-guger08", ["THE BLANKET IS TOO HEAVY"]
    per_minute, at_rest = twin["try_person"](folder, sentences, twin["public_speller"]())
    assert per_minute > 16
    assert at_rest == 0
