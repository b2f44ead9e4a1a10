import os
import subprocess
import sys

import numpy as np
import pytest
import wordfreq
from hypothesis import given
from hypothesis import strategies as st

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.paradigm.keys import BACKSPACE, SLEEP, SPACE, word_key
from rtbci.paradigm.preset import load_preset
from rtbci.speller.dialogue.offers import Offers
from rtbci.speller.language.lexicon import Lexicon
from rtbci.speller.language.next_word import NextWord
from rtbci.speller.language.prediction import Language, language_prior, load_language
from rtbci.speller.text import TypedText, typed_text

TYPING, CLASSIC = load_preset("typing").layout, load_preset("classic").layout


def offered(text, language=None, symbols=TYPING.symbols):
    return (language or Language()).outlook(text, symbols).completions(7)


def prior_after(text, language=None):
    symbols = TYPING.with_words(offered(text, language)).symbols
    return dict(zip(symbols, (language or Language()).prior(text, symbols), strict=True))


def test_next_letters_follow_word_frequencies():
    lexicon = Lexicon({"AB": 0.3, "AC": 0.1, "A": 0.1, "B": 0.5}, frozenset("ABC"))
    words = NextWord(lexicon, lexicon.frequencies)
    assert words.by_character("A") == pytest.approx({"A": 0, "B": 0.3, "C": 0.1, " ": 0.1})
    assert words.likeliest("A", 1) == ["AB"]


def test_every_process_gives_the_same_priors_to_the_last_bit():
    """Sets of text have another order in each, and a replay learns from these priors."""
    code = """
from rtbci.paradigm.preset import load_preset
from rtbci.speller.language.prediction import Language
for preset in ("typing", "classic"):
    for text in ("", "W", "WATE", "I NEED ", "CALL ZO", "ROOM B2"):
        print(Language().prior(text, load_preset(preset).layout.symbols).tolist())
"""
    first, *others = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        )
        for seed in "123"
    )
    assert len(first.splitlines()) == 12 and others == [first, first]


def test_the_word_before_decides_what_is_offered():
    assert offered("THANK ")[0] == "YOU"
    assert "STATES" in offered("THE UNITED ")
    assert "STATES" not in offered("THE ")


def test_a_word_that_was_passed_over_makes_room_for_another():
    offers, typed = Offers(TYPING, Language()), TypedText("I AM IN ")
    assert word_key("THE") in offers.after(typed, 0.01)[1]
    typed.press("T")
    fresh = Offers(TYPING, Language()).after(typed, 0.01)[1]
    assert offers.after(typed, 0.01)[1].get(word_key("THE"), 0) < 0.8 * fresh[word_key("THE")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_carers_list_and_the_text_so_far_bring_a_name_up(tmp_path, encoding):
    (path := tmp_path / "words.txt").write_text("Please call Zbigniew.\r\nKwabena", encoding)
    language = load_language("en", words=path)
    assert "ZBIGNIEW" not in offered("PLEASE CALL Z")
    assert "ZBIGNIEW" in offered("PLEASE CALL ", language)
    assert "KWABENA" in offered("TELL K", language)
    assert "ZBIGNIEW" in offered("ZBIGNIEW CAME. I LIKE Z")


@pytest.mark.slow
def test_a_causal_model_reads_further_back_than_one_word(monkeypatch):
    pytest.importorskip("transformers")
    monkeypatch.setattr("rtbci.speller.language.word_model._WAIT_S", 60.0)
    language, text = load_language("en", "distilbert/distilgpt2"), "I WOULD LIKE A CUP OF "
    assert "COFFEE" in offered(text, language)
    text = "BARACK OBAMA WAS THE P"
    assert prior_after(text, language)[word_key("PRESIDENT")] > 2 * prior_after(text).get(
        word_key("PRESIDENT"), 0.05
    )
    monkeypatch.setattr("rtbci.speller.language.word_model._WAIT_S", -1.0)
    assert prior_after("IT IS LATE ", language) == prior_after("IT IS LATE ")


@pytest.mark.slow
def test_a_missing_causal_model_is_named_and_the_default_serves(tmp_path):
    pytest.importorskip("transformers")
    with pytest.warns(RtbciWarning, match="cannot be loaded"):
        language = load_language("en", tmp_path)
    assert offered("THANK ", language) == offered("THANK ")


def test_without_word_pairs_completions_are_wordfreqs_commonest_words():
    expected = [word for word in wordfreq.top_n_list("de", 5000) if word.startswith("was")]
    assert offered("WAS", Language("de"))[0] == expected[1].upper()


@given(st.text("ABEQTXZ' .7", max_size=8))
def test_no_text_makes_any_symbol_much_less_likely_than_without_a_language(text):
    prior = prior_after(text)
    assert sum(prior.values()) == pytest.approx(1)
    assert min(share for key, share in prior.items() if not key.isdigit()) >= 0.2 / len(prior)
    assert min(prior.values()) >= 0.06 / len(prior)  # digits have a board of their own too


@given(st.text("AZ#_é9-", max_size=40))
def test_text_that_the_grid_could_not_have_typed_still_gives_a_prior(text):
    assert language_prior()([*text], CLASSIC.symbols).sum() == pytest.approx(1)


def test_backspace_keeps_its_share_however_sure_the_language_is():
    prior = prior_after("BECAUS")
    assert prior[word_key("BECAUSE")] > 0.6
    assert prior[BACKSPACE] > 0.025 > prior_after("")[BACKSPACE]


def test_the_prior_predicts_text_far_better_than_chance_even_without_spaces():
    text, prior = "PLEASE", language_prior()
    odds = [prior(text[:n], CLASSIC.symbols)[CLASSIC.symbols.index(c)] for n, c in enumerate(text)]
    assert -np.mean(np.log2(odds)) < np.log2(36) - 2
    assert prior("PLEASE", CLASSIC.symbols)[CLASSIC.symbols.index("T")] > 2 / 36


def test_other_languages_are_spelled_with_the_keys_there_are():
    assert "ETRE" in offered("ET", Language("fr"))
    assert "für" in offered("f", Language("de"), list("abcdefghijklmnopqrstuvwxyzäöü"))


@pytest.mark.parametrize(
    "symbols", [["yes", "no", "help"], list("0123"), list("AB"), list("ДАНЕТ")]
)
def test_symbols_that_spell_no_language_are_equally_likely(symbols):
    assert language_prior()([], symbols) == pytest.approx(1 / len(symbols))


def test_an_unknown_language_lists_the_known():
    with pytest.raises(RtbciError, match="de, el, en"):
        Language("english")


@pytest.mark.parametrize(
    ("selections", "text"),
    [
        (["H", None, "I", SPACE, "X", BACKSPACE], "HI "),
        (["I", SPACE, "W", "A", word_key("WATER")], "I WATER "),
        (["W", word_key("WATER"), BACKSPACE], "W"),
        ([word_key("THANK YOU"), "."], "THANK YOU."),
        ([word_key("NO"), "?", BACKSPACE], "NO "),
        (["A", SPACE, "."], "A ."),
        ([BACKSPACE, "A"], "A"),
        (["A", SLEEP, "B", BACKSPACE, SLEEP, "C", SLEEP, "D"], "A"),
        (["A", SLEEP, "B", SLEEP, SLEEP, "C"], "AC"),
    ],
)
def test_selections_type_undo_and_sleep(selections, text):
    assert typed_text(selections) == text
