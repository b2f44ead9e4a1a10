from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from rtbci import Flash, SelectionStart, Stopping
from rtbci.paradigm import keys
from rtbci.selection.chooser import Chooser
from rtbci.selection.evidence import TRUST, Odds, key_ratios
from rtbci.selection.score_model import GAIN_SPREAD, ScoreModel
from rtbci.speller.text import typed_text

GROUPS = [tuple(group) for group in ("ABC", "DEF", "GHI", "ADG", "BEH", "CFI")]
EPOCH = np.zeros((1, 1))


def attend(selection, symbol, rng, repetitions=12, separation=1.5, common=0.0):
    """Flash with exact Gaussian likelihood ratios; `symbol` None is an idle person."""
    for group in GROUPS * repetitions:
        mean = separation**2 * ((symbol in group) - 0.5 + common)
        selection.add(Flash(0.0, 1, group), rng.normal(mean, separation), EPOCH)
    selection.close(cancelled=False)
    return selection.result


def test_the_posterior_is_bayes_rule_worked_by_hand():
    belief = Odds(("A", "B"), np.array([0.25, 0.75]), idle_prior=0.5).belief(np.log([4.0, 1.0]))
    assert belief.posterior == pytest.approx({"A": 4 / 11, "B": 3 / 11})
    assert belief.idle == pytest.approx(4 / 11)


def test_a_keys_evidence_is_the_gaussian_likelihood_with_offset_and_gain_integrated_out():
    rng, n = np.random.default_rng(0), 30
    responses = (rng.random((n, 4)) < 0.3).astype(float)
    model = replace(ScoreModel.of_ratios(2.0), offset=-1.0, overlaps=(0.0, 0.0))
    scores = 2 * responses[:, 1] + rng.normal(-0.5, 0.8, n)
    gain_variance = model.gain_variance + (GAIN_SPREAD * model.gain) ** 2

    def likelihood(answer):
        noises = [2 * (np.eye(n) + move**2) for move in (0.2, 1, 20)]
        each = [
            stats.multivariate_normal(
                2 * answer - 1, noise + gain_variance * np.outer(answer, answer)
            )
            for noise in noises
        ]
        return special.logsumexp([one.logpdf(scores) for one in each], b=[0.9, 0.08, 0.02])

    expected = [likelihood(answer) - likelihood(np.zeros(n)) for answer in responses.T]
    assert key_ratios(scores, responses, model) / TRUST == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("common", [0.3, 1.0, 30.0])
def test_a_response_to_every_flash_types_nothing_and_hides_no_key(common):
    rng, typed = np.random.default_rng(0), []
    for symbol in [None, "E"] * 60:
        selection = Chooser(Stopping(), separation=2.25).unannounced(1)
        typed.append(attend(selection, symbol, rng, common=common).symbol)
    assert typed[::2].count(None) >= 57
    assert typed[1::2].count("E") >= 55


def test_a_command_needs_more_evidence_than_a_letter():
    flashes = []
    for costly in ((), ("E",)):
        start = SelectionStart(0.0, 1, dict.fromkeys("ABCDEFGHI", 1.0), costly=costly)
        selection = Chooser(Stopping(0.9), separation=2.25).announced(start)
        flashes.append(attend(selection, "E", np.random.default_rng(1)).flashes)
        assert selection.result.symbol == "E"
    assert flashes[1] > flashes[0]


def test_a_correction_stops_at_a_command_which_may_have_spoken_the_text():
    chooser, rng = Chooser(Stopping(), separation=9.0), np.random.default_rng(0)
    for symbol in ("A", "<speak>", "A"):
        selection = chooser.announced(SelectionStart(0.0, 1, {"A": 1, "B": 1, "<speak>": 1}))
        for lit in ["A", "B", "<speak>"] * 8:
            selection.add(Flash(0.0, 1, (lit,)), rng.normal(9 * (lit == symbol), 1), EPOCH)
        chooser.note(selection)
    for position in range(3):
        chooser.reconsider(position, np.array([0.0, 20.0, 0.0]))
    assert chooser.symbols == ["A", "<speak>", "B"]


def test_stated_confidence_is_kept_with_a_fraction_of_the_flashes():
    rng, chooser, results = np.random.default_rng(0), Chooser(Stopping(0.9)), []
    for _ in range(300):
        results.append(attend(selection := chooser.unannounced(1), "E", rng))
        chooser.remember(selection)
    assert np.mean([result.symbol == "E" for result in results]) >= 0.9
    assert np.mean([result.flashes for result in results]) < 24


def test_a_resting_person_types_next_to_nothing_and_can_start_again():
    rng, chooser, typed = np.random.default_rng(0), Chooser(Stopping()), 0
    for _ in range(300):
        typed += attend(selection := chooser.unannounced(1), None, rng).symbol is not None
        chooser.remember(selection)
    assert typed <= 3
    assert attend(chooser.unannounced(1), "H", rng).symbol == "H"


def test_a_strong_prior_types_nothing_without_evidence():
    selection = Chooser(Stopping(0.7)).announced(SelectionStart(0.0, 1, {"A": 0.999, "B": 0.001}))
    selection.add(Flash(0.0, 1, ("B",)), 0.0, EPOCH)
    assert selection.close(cancelled=False).symbol is None


def test_the_prior_is_asked_for_once_when_all_symbols_are_known():
    asked = []
    chooser = Chooser(Stopping(), lambda _, symbols: asked.append(symbols) or np.ones(9))
    attend(chooser.unannounced(1), "E", np.random.default_rng(0))
    assert asked == [tuple("ABCDEFGHI")]


def test_fixed_repetitions_use_exactly_that_many():
    selection = Chooser(Stopping(repetitions=5)).unannounced(1)
    result = attend(selection, "B", np.random.default_rng(0), separation=3)
    assert (result.symbol, result.flashes) == ("B", 30)


def test_nothing_is_chosen_before_every_symbol_has_had_its_turn():
    selection = Chooser(Stopping(0.6)).unannounced(1)
    assert selection.add(Flash(0.0, 1, ("yes",)), 6.0, EPOCH) is None


def test_a_choice_that_later_flashes_contradict_is_not_what_is_learnt():
    for later in "AI":
        selection = Chooser(Stopping(), separation=6.0).unannounced(1)
        for symbol in ["A"] * 3 + [later] * 8:
            for group in GROUPS:
                selection.add(Flash(0.0, 1, group), 3.0 if symbol in group else -3.0, EPOCH)
        assert selection.result.symbol == "A"
        assert selection.lesson().posterior[selection.flashes.symbols.index(later)] > 0.99


def test_a_correction_never_makes_a_backspace_take_another_key():
    chooser, symbols = Chooser(Stopping(), separation=6.0), ("H", "I", "X", keys.BACKSPACE)
    for number, wanted in enumerate(symbols):
        selection = chooser.announced(SelectionStart(0.0, number, dict.fromkeys(symbols, 0.25)))
        for key in symbols * 5:
            selection.add(Flash(0.0, number, (key,)), 3.0 if key == wanted else -3.0, EPOCH)
        chooser.note(selection)
    for idle in (2, 3):
        chooser.reconsider(idle, np.full(4, -20.0))
    chooser.reconsider(1, np.array([0, 0, 0, 20.0]))
    assert typed_text(chooser.symbols) == "HI"
    chooser.reconsider(0, np.array([0, 0, 20.0, 0]))
    assert typed_text(chooser.symbols) == "XI"
