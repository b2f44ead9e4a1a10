"""The record from day to day, on a simulated person."""

from dataclasses import replace
from functools import cache

import pytest

from rtbci import Scored, Session, replay
from rtbci.speller.dialogue.tally import Tally
from rtbci_apps.speller.live.run_record import RunRecord
from rtbci_apps.speller.operator.decoder_trace import DecoderTrace
from rtbci_apps.speller.people.diary import Diary, by_day, verdict
from tests.people import PERSON, copied, erp_model


def entry_of(recording):
    session = Session(erp_model(), recording.channels, recording.rate_hz, adapt=False)
    record, trace = RunRecord(session.channels), DecoderTrace()
    for outcome in replay(recording, session):
        trace.take(outcome)
        if isinstance(outcome, Scored) and outcome.epoch is not None:
            record.see_epoch(outcome.epoch)
    return record.entry(Tally(20, 1, 30, 120.0), trace.averages)


@cache
def usual_days():
    return [entry_of(copied("ADAYOUT", day)) for day in (11, 12, 13)]


def today(fault):
    run = copied("ADAYOUT", 14)
    if fault == "loose":
        return replace(run, eeg_uv=run.eeg_uv * [[3 if c == "Pz" else 1] for c in run.channels])
    if fault == "turned":
        return replace(run, eeg_uv=run.eeg_uv[::-1])
    return replace(PERSON, lapses=0.6 * (fault == "tired")).record(run.events, 14)


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        (None, "response was as usual"),
        ("loose", "contact was poor at Pz."),
        ("turned", "the cap"),
        ("tired", "of its usual size"),
    ],
)
def test_a_badly_placed_cap_is_told_from_a_weaker_response(fault, told):
    assert told in verdict([*usual_days(), entry_of(today(fault))])


def test_a_damaged_line_costs_only_itself_and_a_day_adds_its_runs_up(tmp_path):
    diary = Diary(tmp_path / "diary.jsonl")
    diary.add(usual_days()[0])
    diary.path.write_bytes(diary.path.read_bytes()[:-9])
    for entry in usual_days()[1:]:
        diary.add(entry.model_copy(update={"started": "2026-01-01T09:00:00"}))
    (day,) = by_day(diary.entries())
    assert (day.characters_per_minute, day.mistakes) == (15, 0.05)
