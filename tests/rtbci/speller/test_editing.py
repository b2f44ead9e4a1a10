"""Editing, saved messages, and the person's own language."""

import re
import tomllib

import pytest

from rtbci.paradigm import keys
from rtbci.paradigm.markers import format_marker, parse_marker
from rtbci.paradigm.preset import CONFIGS, load_preset
from rtbci.speller.alphabets import in_language
from rtbci.speller.dialogue.tally import Tally
from rtbci.speller.text import pressed, typed_text
from tests.paths import ROOT
from tests.rtbci.speller.scripted import Scripted

LONG = "I DO NOT WANT TO GO BACK INTO HOSPITAL. " + " ".join(f"WORD{n}" for n in range(900))


@pytest.mark.parametrize(
    ("symbols", "whole"),
    [
        ("<delete-word>", "NO\nI WANT "),
        ("<delete-word> <delete-word> <delete-word> <delete-word>", "NO\n"),
        ("<left> <left> <word:DO> <word:NOT>", "NO\nI DO NOT WANT TEA"),
        ("<left> <left> <right> <word:HOT> <speak> A", "NO\nI WANT HOT TEA\nA"),
        ("<left> <backspace> <say:Yes>", "NO\nYes\nI WANTTEA"),
        ("<clear> <undo> S", "NO\nI WANT TEAS"),
        ("<delete-word> A <undo> <undo>", "NO\nI WANT TEA"),
        ("<speak> <undo>", "NO\nI WANT TEA\n"),
        ("<send> A <reopen>", "NO\nI WANT TEA A"),
    ],
)
def test_edits_do_what_their_keys_say(symbols, whole):
    assert typed_text(keys.split(symbols), "NO\nI WANT TEA") == whole


def test_a_long_message_from_yesterday_is_spoken_whole_and_a_yes_goes_above_it():
    speller = Scripted(text=f"EARLIER\n{LONG}")
    speller.choose()
    announced = parse_marker(format_marker(speller.start), 0.0).text
    speller.choose("<board:answers>", "<say:Yes>", keys.SPEAK)
    assert speller.actions == [("<say:Yes>", "Yes"), (keys.SPEAK, LONG)]
    assert speller.typing.text == typed_text(speller.symbols, announced) == f"Yes\n{LONG}\n"


def test_a_saved_message_is_recalled_whole_from_any_page_and_replays():
    speller = Scripted(text="NEW <ONE>", messages=[LONG, *(f"OLD {n}" for n in range(6))])
    rows = speller.choose("<board:more>", keys.SAVE, "<board:more>", "<board:saved>")
    assert keys.label(rows[0][0]) == "8. NEW ONE"
    speller.choose(speller.choose(keys.OLDER)[0][1])
    edits = {len(speller.symbols): parse_marker(format_marker(speller.start), 0.0).edits}
    speller.choose(keys.SPEAK)
    assert speller.actions == [(keys.SAVE, "NEW <ONE>"), (keys.SPEAK, LONG)]
    assert pressed(speller.symbols, "NEW <ONE>", edits).whole == speller.typing.text


def test_a_line_that_was_not_sent_is_open_again_also_after_a_correction():
    (speller := Scripted(text="HI")).choose("<board:more>", keys.SEND)
    speller.typing.reopen()
    speller.choose("A")
    speller.review(symbols=("<board:more>", keys.SEND, "S"))
    assert speller.typing.text == "HIS"


def test_scrolling_lasts_until_the_next_key_that_types():
    (speller := Scripted()).choose("<board:more>", keys.UP, keys.UP, keys.DOWN)
    assert speller.screen.scroll == 1
    speller.choose("<board:letters>", "A")
    assert speller.screen.scroll == 0


def test_the_rate_counts_only_typing():
    (speller := Scripted()).choose("<board:answers>", "<say:Yes>")
    assert speller.typing.characters_per_minute == 0
    tally = Tally()
    for symbol, n_added in [("A", 1)] * 6 + [("<say:Thank you>", 10), (keys.BACKSPACE, -1)]:
        tally.count(symbol, n_added, 6.0)
    assert tally.characters_per_minute == pytest.approx(60 * 5 / 42)


@pytest.mark.parametrize("code", ["de", "es", "fr"])
def test_a_translation_has_every_command_phrase_and_message_and_says_who_made_it(code):
    file = tomllib.loads((CONFIGS / "translations" / f"{code}.toml").read_text("utf-8"))
    assert "model" in file["made_by"]
    presets = [load_preset(name) for name in ("typing", "answers")]
    symbols = {
        key for preset in presets for board in preset.layouts.values() for key in board.symbols
    }
    labels = {keys.label(key) for key in symbols if re.search("[a-z]{2}", keys.label(key))}
    assert labels - {"Yes", "No"} <= file["text"].keys()
    paths = [*ROOT.glob("rtbci/speller/**/*.py"), *ROOT.glob("apps/rtbci_apps/speller/**/*.py")]
    source = "".join(path.read_text("utf-8") for path in paths)
    assert {*re.findall(r'(?:translated|_remark)\(\s*"([^"]+)"', source)} <= file["text"].keys()
    for english, theirs in file["text"].items():
        assert re.findall(r"{\w+}", english) == re.findall(r"{\w+}", theirs)
    assert all(in_language(preset, code).layouts for preset in presets)


def test_no_answer_vanishes_in_another_language_and_a_carer_chooses_them():
    answers = load_preset("answers")
    assert in_language(answers, "de").answers == ("Ja", "Nein", "Schmerzen", "Wasser")
    assert in_language(answers, "pl").answers == ("Tak", "Nie", "Pain", "Water")
    chosen = answers.with_answers(tuple("ABCDEF"))
    assert chosen.answers == tuple("ABCDEF")
    assert [row[-1] for row in chosen.layout.rows] == [keys.HELP, keys.SLEEP]
    (speller := Scripted(language="de")).choose(keys.HELP)
    assert speller.screen.message == "Hilfe rufen?"
