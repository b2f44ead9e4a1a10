from collections import Counter
from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci.paradigm.events import Flash, SelectionEnd, SelectionStart
from rtbci.paradigm.preset import load_preset
from rtbci.speller.calibration.cueing import Cueing
from tests.rtbci.speller.scripted import Scripted, steps_of

MISTAKES = ["Z", None, "<sleep>", "<backspace>", "<word:IN>", "<speak>", "<help>", "<board:more>"]


def events_of(steps, kind=object):
    """The events, stamped by a display that is never late."""
    events, now_s = [], 0.0
    for step in steps:
        events += step.stamped(now_s)
        now_s += step.duration_s
    return [event for event in events if isinstance(event, kind)]


def copying(text, mistakes=(), **options):
    """Choose the cue at its first flash, or else the next of `mistakes`."""
    speller, mistakes, steps = Scripted(copy=text, **options), iter(mistakes), []
    for step in speller.steps():
        steps.append(step)
        if step.screen.cue in step.screen.lit:
            speller.answer(next(mistakes, step.screen.cue))
    return speller.typing, steps


@given(
    text=st.text("the quick 09.", min_size=1, max_size=12).filter(str.strip),
    mistakes=st.lists(st.sampled_from(MISTAKES)),
)
@pytest.mark.slow
def test_any_text_gets_copied_whatever_mistakes_are_made(text, mistakes):
    typing, _ = copying(text, mistakes, language="en")
    assert typing.text.rpartition("\n")[2] in (text.upper(), text.upper() + " ")


def test_flashing_stops_at_the_answer_and_completions_save_selections():
    flashes = events_of(copying("THE WATER ", language="en")[1], Flash)
    targets = [flash.target for flash in flashes if flash.is_target]
    assert targets[-1] == "<word:WATER>"
    assert len(targets) <= 5
    assert flashes[-1].is_target


def test_without_a_backspace_a_copy_goes_on_past_a_mistake():
    assert copying("CAT", ["B"], preset="classic")[0].text == "BAT"


def test_with_the_language_off_the_prior_is_even_and_the_word_row_goes():
    assert len((speller := Scripted()).choose()) == 7
    assert {*speller.start.prior.values()} == {1 / 49}


def test_a_pause_cancels_the_selection_says_why_and_the_letter_comes_again():
    steps = steps_of(cueing := Cueing(load_preset(), "AB", seed=0))
    next(step for step in steps if step.screen.lit)
    cueing.pause("The cable is out")
    held = list(islice(steps, 50))
    assert events_of(held) == [SelectionEnd(0.0, 1, cancelled=True)]
    assert held[-1].screen.message == "The cable is out"
    cueing.resume()
    assert Counter(flash.target for flash in events_of(steps, Flash)) == {"A": 120, "B": 120}


def test_typing_is_paused_resumed_and_stopped_and_then_stays_still():
    (speller := Scripted()).choose("A")
    typing = speller.typing
    typing.pause()
    assert not events_of(islice(speller.steps(), 100), Flash)
    assert (typing.state, speller.screen.message) == ("paused", "Paused")
    typing.resume()
    assert events_of(islice(speller.steps(), 100), Flash)
    typing.stop()
    (end,) = events_of(speller.steps())
    assert end.cancelled and typing.is_over and typing.state == "stopped"
    view = typing.show(0.0)
    assert (view.text, view.lit, view.events) == ("A", (), ())


@pytest.mark.parametrize("guess", [True, False])
def test_a_silent_decoder_is_not_waited_for_for_ever(guess):
    speller = Scripted(preset=load_preset().model_copy(update={"guess": guess, "repetitions": 1}))
    events = events_of(islice(speller.steps(), 170), SelectionStart | SelectionEnd)
    assert [event.selection for event in events] == [1, 1, 2]
    assert events[1].cancelled is not guess


def test_the_scanner_preset_gives_the_papers_trials_and_each_scan_waits_for_its_trigger():
    cueing = Cueing(load_preset("scanner"), 48, seed=0)
    steps, scans = steps_of(cueing), []
    for step in steps:
        if step.screen.message == "Waiting for the scanner":
            assert not events_of(islice(steps, 500))
            cueing.scans.trigger()
            scans.append([])
        elif step.screen.message == "Rest" and scans[-1][-1].screen.message != "Rest":
            for _ in range(10):  # the scan's last volumes, which must not start the next
                cueing.scans.trigger()
                assert not events_of(islice(steps, 10))
            scans[-1].append(step)
        else:
            scans[-1].append(step)
    flashes = [events_of(scan, Flash) for scan in scans]
    assert [Counter(f.is_target for f in scan) for scan in flashes] == [{True: 24, False: 120}] * 4
    assert {flash.duration_s for flash in flashes[0]} == {0.5}
    gaps_s = [
        b.onset_s - a.onset_s - 0.5
        for a, b in zip(flashes[0], flashes[0][1:], strict=False)
        if a.selection == b.selection
    ]
    assert 2 <= min(gaps_s) < 2.2 and 4.8 < max(gaps_s) <= 5
