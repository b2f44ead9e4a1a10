"""Boards, commands, sleep and alphabets."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.closed_loop import Loop
from benchmarks.sleep import SimulatedEeg, Sleeper
from rtbci import RtbciError, Session, Typing, replay
from rtbci.paradigm import keys
from rtbci.paradigm.markers import format_marker, parse_marker
from rtbci.paradigm.preset import Preset, load_preset
from rtbci.speller.alphabets import ALPHABETS, in_language
from rtbci.speller.calibration.cueing import Cueing
from rtbci.speller.dialogue.boards import CONFIRM_BOARD, SLEEP_BOARD
from rtbci.speller.dialogue.offers import Offers
from rtbci.speller.language.prediction import Language
from rtbci.speller.text import TypedText, on_screen, pressed
from rtbci_apps.transcript import Transcript
from tests.people import PERSON, erp_model
from tests.rtbci.speller.scripted import Scripted

TYPING = load_preset("typing")


@pytest.mark.parametrize(
    ("opening", "symbols", "whole", "acted_on"),
    [
        ("", "H I <speak> <backspace> O K <speak> <again>", "HI\nOK\n", ["HI", "OK", "OK"]),
        ("", "H <say:Thank you> I <backspace> <backspace>", "Thank you\n", ["Thank you"]),
        ("HI\nWAT", "<word:WATER> <backspace> <backspace> <again>", "HI\nWA", ["HI"]),
        ("HI\n", "A <clear> <clear> B <copy> <send>", "HI\nA\n\nB\n", ["B", "B"]),
        ("", "<help> <cancel> <help> <call> <board:more> <decoy:1>", "", [""]),
    ],
)
def test_commands_act_on_the_sentence_and_lose_no_text(opening, symbols, whole, acted_on):
    typed = TypedText(opening)
    texts = [typed.press(symbol) for symbol in keys.split(symbols)]
    assert (typed.whole, [text for text in texts if text is not None]) == (whole, acted_on)


@pytest.mark.parametrize("waking", ["<wake>", "<sleep> B <sleep> <sleep>"])
def test_in_a_recording_nothing_is_typed_between_sleep_and_waking(waking):
    assert pressed(keys.split(f"<sleep> B <speak> {waking} C <ENTER>"), "A").whole == "AC<ENTER>"


@given(st.lists(st.sampled_from([*TYPING.layout.symbols[24:], "<clear>", "<say:No>", "<wake>"])))
def test_the_screen_can_be_rebuilt_from_the_whole_text(symbols):
    typed = pressed(symbols)
    assert on_screen(typed.whole) == typed.text


@pytest.mark.slow
def test_every_board_leads_back_and_has_help_in_the_same_place():
    speller = Scripted()
    for name in ("numbers", "answers", "phrases", "more"):
        assert TYPING.layouts[name].rows[-1][-1] == TYPING.layout.rows[-1][-1] == keys.HELP
    tour = ["A", "<board:numbers>", "+", "<board:answers>", "<say:No>", "<board:phrases>"]
    tour += ["<say:Thank you>", "<board:letters>", "<board:more>", "<clear>", "B"]
    speller.choose(*tour)
    assert speller.typing.text == "No\nThank you\nA+\n\nB"
    assert speller.actions == [("<say:No>", "No"), ("<say:Thank you>", "Thank you")]


@pytest.mark.parametrize(("answer", "actions"), [(keys.CALL, [(keys.CALL, "")]), (keys.CANCEL, [])])
def test_help_is_called_only_once_confirmed_and_the_board_comes_back(answer, actions):
    speller = Scripted()
    board = speller.choose("<board:answers>", keys.HELP, None, answer)
    assert (board, speller.actions) == (TYPING.layouts["answers"].rows, actions)


@pytest.mark.parametrize("clarity", [2.0, None])
def test_a_question_that_nobody_answers_is_dropped_also_while_the_decoder_is_unsure(clarity):
    (speller := Scripted()).review(clarity=clarity)
    assert speller.choose(keys.HELP) == CONFIRM_BOARD.rows
    assert speller.typing.state == "confirming"
    assert any("A" in row for row in speller.choose(skip=1))
    assert speller.actions == []


def test_a_correction_repeats_no_command():
    (speller := Scripted()).choose("A", keys.SPEAK, "B")
    speller.review(symbols=("A", keys.SPEAK, "C"))
    speller.choose(skip=1)
    assert (speller.typing.text, speller.actions) == ("A\nC", [(keys.SPEAK, "A")])


def test_keys_stand_in_the_same_place_in_calibration_and_in_typing():
    cueing = Cueing(TYPING, 100, Language(), seed=0)
    assert cueing.next_step().screen.layout.rows[1:] == Scripted(language="en").choose()[1:]
    assert not any(map(keys.is_command, cueing.cues))


def test_a_run_that_goes_on_from_earlier_text_replays_to_the_same_text():
    typing = Typing(erp_model(), PERSON.channels, PERSON.rate_hz, seed=0, text="HELLO\nCAT")
    run, wanted = Loop(PERSON, typing), [keys.BACKSPACE, "<board:answers>", "<say:Yes>"]
    while (done := len([symbol for symbol in typing.session.symbols if symbol])) < len(wanted):
        run.watch(typing.show(run.now_s), wanted[done])
    run.idle(2)
    assert [action for view in run.views for action in view.actions] == [("<say:Yes>", "Yes")]
    recording = run.recording()
    assert all(parse_marker(format_marker(e), e.onset_s) == e for e in recording.events)
    transcript = Transcript(session := Session(erp_model(), recording.channels, recording.rate_hz))
    for outcome in replay(recording, session):
        transcript.add(outcome)
    assert transcript.text == typing.text == "HELLO\nYes\nCA"


@pytest.mark.slow
def test_it_falls_asleep_by_itself_stays_so_and_wakes_when_the_person_wants():
    typing = Typing(erp_model(), PERSON.channels, PERSON.rate_hz, seed=0, language=None)
    sleeper = Sleeper(SimulatedEeg(PERSON), typing)
    assert 90 < sleeper.attend(None, 300, until_asleep=True) < 140
    assert sleeper.attend(None, 300, until_asleep=False) >= 300
    assert sleeper.attend(keys.WAKE, 60, until_asleep=False) < 30
    sleeper.attend(keys.SLEEP, 60, until_asleep=True)
    assert typing.show(sleeper.now_s).rows == SLEEP_BOARD.rows
    assert (typing.text, sleeper.actions) == ("", [])


@pytest.mark.parametrize(
    ("code", "start", "word"), [("de", "FÜ", "FÜR"), ("ru", "ЧТ", "ЧТО"), ("tr", "iç", "için")]
)
def test_a_language_brings_its_letters_its_words_and_its_answers(code, start, word):
    preset = in_language(TYPING, code)
    offers = Offers(preset.layout, Language(code))
    assert keys.word_key(word) in offers.after(TypedText(start), 0.01)[0].symbols
    assert keys.word_key("THE") not in offers.after(TypedText(), 0.0)[0].symbols
    said = [keys.phrase_of(key) for key in preset.layouts["answers"].rows[0]]
    assert said == [*ALPHABETS[code][2:]]


@pytest.mark.parametrize("name", ["typing", "classic", "answers"])
def test_every_alphabet_fits_and_keeps_the_other_keys(name):
    preset = load_preset(name)
    others = {key for key in preset.layout.symbols if not (key.isalpha() or keys.phrase_of(key))}
    for code, alphabet in ALPHABETS.items():
        symbols = {*in_language(preset, code).layouts["letters"].symbols}
        assert others <= symbols
        assert name == "answers" or symbols - others == {*alphabet.letters}


def test_a_script_that_cannot_be_served_is_refused_and_an_own_grid_is_left_alone():
    for code, message in (("ar", "right to left"), ("zh", "more signs"), ("xx", "no alphabet")):
        with pytest.raises(RtbciError, match=message):
            in_language(TYPING, code)
    own = Preset(rows=load_preset("classic").rows)
    assert in_language(own, "de").layouts == own.layouts
    with pytest.raises(RtbciError, match="none of the letters"):
        in_language(own, "ru")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"every_board": "<board:nowhere>"}, "there is none"),
        ({"boards": {"trap": ("1 2",)}}, "needs the key <board:letters>"),
        ({"phrases": ("a <b>",)}, "< or >"),
        ({"phrases": ("a" * 59,)}, "1 to 58"),
    ],
)
def test_boards_that_cannot_work_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Preset(rows=("A B",), **settings)
