from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal
from sklearn.metrics import roc_auc_score

from rtbci import Flash, RtbciError, Scored, Selection, SelectionEnd, Session, replay
from tests.people import PERSON, copied, erp_model


def outcomes(recording, chunk=256, **options):
    session = Session(erp_model(), recording.channels, recording.rate_hz, **options)
    return list(replay(recording, session, chunk))


def scores(recording, **options):
    return [one.score for one in outcomes(recording, **options) if isinstance(one, Scored)]


def text(recording):
    return "".join(one.symbol or "-" for one in outcomes(recording) if isinstance(one, Selection))


@pytest.fixture
def cat():
    return copied("CAT", 1)


@pytest.mark.parametrize("chunk", [1, 7, 10**6])
def test_chunk_size_never_changes_scores(cat, chunk):
    assert scores(cat, chunk=chunk) == scores(cat)


def test_markers_that_all_come_first_give_the_same_scores(cat):
    session = Session(erp_model(), cat.channels, cat.rate_hz)
    early = [one for event in cat.events for one in session.push_event(event)]
    early += session.push_eeg(cat.eeg_uv, cat.times_s) + session.finish()
    assert [one.score for one in early if isinstance(one, Scored)] == scores(cat)


def test_labels_are_never_read(cat):
    lies = [replace(flash, is_target=not flash.is_target, target="Z") for flash in cat.flashes]
    lying = replace(cat, events=tuple(lies))
    assert scores(lying) == scores(cat)
    assert text(lying) == "CAT"


def test_later_eeg_is_never_read(cat):
    end = round((cat.flashes[199].onset_s + erp_model().spec.stop_s) * cat.rate_hz) + 2
    cut_short = scores(replace(cat, eeg_uv=cat.eeg_uv[:, :end]))
    assert cut_short[:200] == scores(cat)[:200]
    assert cut_short[-1] is None
    assert len(cut_short) == len(cat.flashes)


def test_a_frozen_model_scores_a_flash_whatever_came_before(cat):
    last_letter = replace(cat, events=cat.events[240:])
    assert scores(last_letter, adapt=False) == scores(cat, adapt=False)[240:]
    assert scores(last_letter) != scores(cat)[240:]


def test_channel_order_case_extras_and_rate_do_not_matter(cat):
    names = (*(name.upper() for name in cat.channels[::-1]), "ECG")
    eeg_uv = signal.resample_poly(
        np.vstack([cat.eeg_uv[::-1], cat.eeg_uv[0]]), 2, 1, axis=1, padtype="line"
    )
    other = replace(cat, channels=names, eeg_uv=eeg_uv, rate_hz=2 * cat.rate_hz)
    assert np.corrcoef(scores(other), scores(cat))[0, 1] > 0.995


def test_a_dead_electrode_costs_little(cat):
    eeg_uv, labels = cat.eeg_uv.copy(), [flash.is_target for flash in cat.flashes]
    eeg_uv[2] = np.nan
    whole = roc_auc_score(labels, scores(cat))
    assert roc_auc_score(labels, scores(replace(cat, eeg_uv=eeg_uv))) > whole - 0.05


def test_a_stray_marker_does_not_hold_up_the_rest(cat):
    stray = replace(cat, events=(*cat.events[:5], Flash(1e9, 1, ("A",)), *cat.events[5:]))
    assert scores(stray) == [*scores(cat)[:5], None, *scores(cat)[5:]]


def test_a_cancelled_selection_types_nothing(cat):
    events = (*cat.events[:3], SelectionEnd(cat.events[3].onset_s, 1, cancelled=True))
    assert text(replace(cat, events=events)) == "-"


def test_eeg_the_wrong_way_round_is_refused(cat):
    with pytest.raises(RtbciError, match="channels, samples"):
        Session(erp_model(), cat.channels, 250).push_eeg(cat.eeg_uv.T[:5], cat.times_s[:5])


def test_an_unknown_event_is_not_taken_for_a_flash():
    session = Session(erp_model(), PERSON.channels, PERSON.rate_hz)
    with pytest.raises(RtbciError, match="no event"):
        session.push_event(SimpleNamespace(onset_s=0.0, selection=1, symbols=("A",)))
