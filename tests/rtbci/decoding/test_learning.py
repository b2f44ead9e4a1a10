"""Learning from flashes that carry no label."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from rtbci import Flash, RtbciError, Scored, Selection, Session, load_model, replay, save_model
from rtbci.paradigm.preset import load_preset
from rtbci_calibration.decoders.model import fit_model
from rtbci_calibration.simulation.cues import copy_spelling
from tests.people import PERSON, copied, erp_model

TEXT = "UNTAUGHT"


def unlabelled(recording):
    flashes = [Flash(f.onset_s, f.selection, f.symbols) for f in recording.flashes]
    return replace(recording, events=tuple(flashes))


def decode(recording, model=None, **options):
    session = Session(model, recording.channels, recording.rate_hz, **options)
    outcomes = list(replay(unlabelled(recording), session))
    scores = [one.score for one in outcomes if isinstance(one, Scored)]
    return session, scores, [one.symbol for one in outcomes if isinstance(one, Selection)]


def late_auc(recording, scores):
    half = len(scores) // 2
    return roc_auc_score([flash.is_target for flash in recording.flashes][half:], scores[half:])


def idle(n_selections):
    flashes = copy_spelling("A" * n_selections, load_preset(), 10, np.random.default_rng(5))
    return PERSON.record([Flash(f.onset_s, f.selection, f.symbols) for f in flashes], sitting=5)


@pytest.fixture(scope="module")
def from_nothing():
    return decode(copied(TEXT, 2))


@pytest.fixture(scope="module")
def lender(scanned, fit):
    return fit_model(scanned.trials, "fused", fit).model


def test_it_waits_until_it_is_sure_and_then_corrects_the_text(from_nothing):
    session, scores, at_the_time = from_nothing
    assert at_the_time[0] is None
    assert all(symbol in (None, meant) for symbol, meant in zip(at_the_time, TEXT, strict=True))
    assert (at_the_time[1], session.symbols[1]) == (None, TEXT[1])
    calibrated = decode(copied(TEXT, 2), erp_model())[1]
    assert late_auc(copied(TEXT, 2), scores) > late_auc(copied(TEXT, 2), calibrated) - 0.03


def test_what_was_learnt_is_an_ordinary_model(from_nothing, tmp_path):
    save_model(from_nothing[0].model, tmp_path / "learnt.rtbci")
    assert decode(copied("CAT", 1), load_model(tmp_path / "learnt.rtbci"))[2] == [*"CAT"]


def test_no_score_depends_on_later_eeg(from_nothing):
    run = copied(TEXT, 2)
    assert decode(replace(run, events=run.events[:400]))[1] == from_nothing[1][:400]


@pytest.mark.slow
def test_someone_who_never_attends_gets_no_text_and_no_model():
    session, _, symbols = decode(idle(12))
    assert set(symbols) == set(session.symbols) == {None}
    assert session.model is None


def test_a_rest_teaches_a_calibrated_model_nothing():
    session, _, symbols = decode(idle(12), erp_model())
    assert set(symbols) == {None}
    assert (session.model.learnt.targets, session.delay_s) == (0, 0)


@pytest.mark.parametrize("delay_s", [-0.15, 0.0, 0.08, 0.15])
def test_a_delay_is_found_within_three_selections(delay_s):
    run = copied("CAT", 1)
    early = tuple(replace(flash, onset_s=flash.onset_s - delay_s) for flash in run.flashes)
    session, _, _ = decode(replace(run, events=early), erp_model())
    assert session.delay_s == pytest.approx(delay_s, abs=0.02)
    assert session.symbols == tuple("CAT")


@pytest.mark.parametrize("decoder", ["linked", "fused"])
def test_a_borrowed_linkage_learns_its_new_person(lender, decoder):
    run = replace(PERSON, seed=4).record(copied(TEXT, 2).flashes)
    session, scores, _ = decode(run, linkage=lender, decoder=decoder)
    frozen = decode(run, linkage=lender, adapt=False)[1]
    assert (session.symbols[:5], session.model.decoder) == (tuple(TEXT[:5]), decoder)
    assert late_auc(run, scores) > late_auc(run, frozen) + 0.02


def test_starts_that_cannot_work_are_refused(lender):
    for options, cause in (
        ({"model": None, "adapt": False}, "no model to freeze"),
        ({"model": None, "decoder": "linked"}, "needs a linkage"),
        ({"model": None, "linkage": erp_model()}, "holds none"),
        ({"model": erp_model(), "linkage": lender}, "not both"),
        ({"model": erp_model(), "decoder": "linked"}, "linkage"),
    ):
        with pytest.raises(RtbciError, match=cause):
            Session(channels=PERSON.channels, rate_hz=250, **options)
