"""No word that the person did not choose, and never cut off in silence. Learning is on."""

import numpy as np
import pytest

from benchmarks import bedside
from benchmarks.closed_loop import Loop
from benchmarks.real_caps import seconds_off
from benchmarks.sleep import SimulatedEeg, Sleeper
from benchmarks.typing_rate import twin_of
from rtbci import Typing, read_recording
from rtbci.decoding.decoder import Decoder
from rtbci.decoding.erp.overlap import as_at_calibration
from rtbci.decoding.erp.template import shifted
from rtbci.decoding.learning.delay import DelayFinder
from rtbci.paradigm import keys
from rtbci.paradigm.preset import load_preset
from rtbci.signal.contact import ContactWatch
from rtbci.signal.cutting import cut_run
from rtbci.signal.epochs import DEFAULT_EPOCH
from tests.people import PERSON, copied, erp_model
from tests.rtbci.speller.scripted import Scripted


def fresh(**options):
    return Typing(erp_model(), PERSON.channels, PERSON.rate_hz, seed=0, language=None, **options)


def seconds_until_lost(speller, limit_s):
    shown_s = 0.0
    for step in speller.steps():
        shown_s += step.duration_s
        if shown_s > limit_s or any(key == keys.LOST for key, _ in step.actions):
            break
    return shown_s


def test_the_overlap_of_rhythmic_targets_is_not_learnt_as_part_of_the_response():
    response = np.hanning(32)[None] * np.sin(np.arange(32) / 3)
    onsets_s, shares = 0.125 * np.arange(90), 1.0 * (np.arange(90) % 3 == 0)
    epochs = np.array(
        [sum(0.8 * shifted(response, 40 * (t - s)) for t in onsets_s[::3]) for s in onsets_s]
    )
    tidied = as_at_calibration(epochs, shares, 0.8 * shares, onsets_s, response, DEFAULT_EPOCH)

    def contrast(cut):
        return cut[9:81:3].mean(axis=0) - cut[9:81][shares[9:81] == 0].mean(axis=0)

    assert np.abs(contrast(epochs) - response).max() > 0.2
    assert contrast(tidied) == pytest.approx(response, abs=0.01)


def test_learning_a_larger_response_leaves_the_scores_noise_as_it_was():
    def noise_of(model):
        return np.var([*map(Decoder(model, adapt=False).score, epochs[is_target == 0])])

    run, decoder = copied("CAT", 1), Decoder(first := erp_model(), adapt=True)
    epochs = np.array(cut_run(run, first.spec, first.channels))
    is_target, onsets_s = np.array([(f.is_target, f.onset_s) for f in run.flashes]).T
    response = epochs[is_target == 1].mean(axis=0) - epochs[is_target == 0].mean(axis=0)
    for _ in range(4):
        larger = epochs + 0.7 * is_target[:, None, None] * response
        decoder.learn(larger, is_target, (is_target, onsets_s))
    assert decoder.model.erp.template.separation > 1.5 * first.erp.template.separation
    assert noise_of(decoder.model) == pytest.approx(noise_of(first), rel=0.25)


def test_a_real_cap_that_is_taken_off_is_noticed_at_once(shared):
    (path,) = shared.glob("data/no-gaze/centre/*/*calib_run-1_eeg.vhdr")
    run = read_recording(path)
    off_s = run.times_s[np.argmax(np.abs(run.eeg_uv - run.eeg_uv[:, :1]).min(axis=0) > 1000)]
    assert 0 < seconds_off(run)[0] - off_s < 4


def test_a_delay_that_is_found_while_nobody_attends_is_dropped_and_never_kept(monkeypatch):
    awake = load_preset("typing").model_copy(update={"sleep_after_s": 0, "repetitions": 5})
    (run := Loop(PERSON, fresh(preset=awake))).write("HI")
    found = iter([(0.15, {0: np.full(49, -30.0)})])
    monkeypatch.setattr(DelayFinder, "found", lambda _: next(found, None))
    run.idle(2)
    session, delays_s = run.typing.session, set()
    for _ in range(40):
        run.idle(1)
        delays_s.add(session.delay_s)
        assert session.model.learnt.delay_s == 0
    assert (delays_s, session.delay_s, run.typing.text) == ({0.15, 0}, 0, "HI")


def test_a_sleeper_calls_without_waking_it_and_nothing_is_learnt_meanwhile():
    sleeper = Sleeper(SimulatedEeg(PERSON), typing := fresh())
    sleeper.attend(keys.SLEEP, 60, until_asleep=True)
    sleeper.attend(None, 30, until_asleep=False)
    before = typing.session.model
    assert sleeper.call() < 30 and sleeper.actions == [(keys.CALL, "")]
    assert typing.session.symbols.count(keys.WAKE) == 0
    assert (typing.state, typing.session.model) == ("typing", before)


def test_a_sleepers_selections_reach_only_a_decoder_that_cannot_choose_without_them():
    for clarity in (2.0, None):
        (speller := Scripted()).review(clarity=clarity)
        speller.choose(keys.SLEEP)
        assert speller.start.teaching == (clarity is None)


def test_a_sleeper_who_says_no_sleeps_on():
    (speller := Scripted()).choose(keys.SLEEP, keys.HELP)
    assert (speller.typing.state, speller.screen.asleep) == ("confirming", True)
    speller.choose(keys.CANCEL)
    assert speller.typing.state == "asleep"


def test_a_hidden_window_and_a_long_pause_give_one_alarm_each_and_a_short_one_none():
    (speller := Scripted()).choose(keys.SLEEP)
    typing = speller.typing
    typing.obstruct("window", "It is hidden.")
    assert seconds_until_lost(speller, 60) < 6
    assert (typing.state, speller.screen.asleep) == ("lost", False)
    assert seconds_until_lost(speller, 60) > 60
    typing.obstruct("window", None)
    seconds_until_lost(speller, 3)
    assert (typing.state, typing.alarm) == ("asleep", None)
    typing.pause()
    assert seconds_until_lost(speller, 400) == pytest.approx(300, abs=1)
    assert [text[:12] for _, text in speller.actions] == ["It is hidden", "The speller "]


def test_a_signal_that_keeps_dropping_out_gives_the_alarm_too():
    (speller := Scripted()).choose()
    for _ in range(5):
        for reason in ("Gone.", None):
            speller.typing.obstruct("stream", reason)
            seconds_until_lost(speller, 2.5)
    assert (keys.LOST, "Gone.") in speller.actions


def test_without_any_eeg_the_alarm_comes():
    typing, now_s = fresh(), 0.0
    while not (view := typing.show(now_s)).actions and now_s < 60:
        now_s += view.duration_s
    assert now_s < 12 and view.actions[0][0] == keys.LOST


@pytest.mark.parametrize("fault", ["hum", "loud", "quiet", "flat", "blink", "one channel"])
def test_a_cap_that_is_off_is_noticed_and_a_blink_or_one_electrode_is_not(fault):
    run = copied("CALIBR8", 0)
    eeg_uv, bad = run.eeg_uv[:, :15_000].copy(), slice(10_000, 11_500)
    eeg_uv[:, bad] *= {"loud": 8, "quiet": 0.05, "flat": 0}.get(fault, 1)
    eeg_uv[:, bad] += (fault == "hum") * 300 * np.sin(2 * np.pi * 50 * run.times_s[bad])
    eeg_uv[:, 10_000:10_400] *= 20 if fault == "blink" else 1
    eeg_uv[0, bad] *= 50 if fault == "one channel" else 1
    watch, lost = ContactWatch(len(eeg_uv), run.rate_hz), []
    for second, chunk in enumerate(np.split(eeg_uv, 60, axis=1)):
        watch.push(chunk)
        lost += [second] * bool(watch.problem)
    if fault in ("blink", "one channel"):
        assert lost == []
    else:
        assert 42 <= lost[0] <= 44 and 46 <= lost[-1] < 52


@pytest.mark.slow
def test_a_twin_is_safe_from_resting_eyes_drowsiness_and_a_cap_that_comes_off(shared):
    person = twin_of("guger08")
    assert max(bedside.looking(*person).values()) == max(bedside.drowsy(*person).values()) == 0
    with_hum_s, without_s, n_keys = bedside.cap(*person).values()
    assert max(with_hum_s, without_s) < 15 and n_keys == 0


@pytest.mark.slow
def test_a_twins_days_and_night_wear_no_safeguard_away(shared):
    n_false, lost = bedside.month(*twin_of("guger08"), days=10).values()
    assert n_false <= 1 and lost < 0.03
    assert [*bedside.night(*twin_of("guger08"), hours=0.25).values()] == [0, 0]
