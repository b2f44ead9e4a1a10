import time

import numpy as np
import pytest

from rtbci.errors import RtbciError
from rtbci.limits import MAX_MARKERS_PER_S
from rtbci.paradigm.events import Flash, SelectionEnd, SelectionStart
from rtbci.streams import eeg_inlet, network
from rtbci.streams.description import Overrides
from rtbci.streams.discovery import Stream
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.marker_inlet import MarkerInlet
from rtbci.streams.outlets import EegOutlet, MarkerOutlet
from tests.rtbci.streams.foreign import (
    CHANNELS,
    amplifier,
    marker_text,
    noise_uv,
    pull_events,
    pull_samples,
    push,
    stamps,
    stimulus_program,
    unique,
    until,
)


@pytest.fixture
def name():
    return unique()


def received(name, outlet, eeg, stamps_s, overrides=None):
    with EegInlet(name, overrides).wait(60) as inlet:
        push(outlet, eeg, stamps_s)
        return *pull_samples(inlet, len(stamps_s)), inlet


def test_our_outlets_reach_our_inlets_unchanged(name):
    eeg, stamps_s = noise_uv(5), stamps(5)
    events = [SelectionStart(7.0, 1, {"Ä": 1.0}, 0.9), Flash(8.0, 1, ("Ä",)), SelectionEnd(9.0, 1)]
    with (
        EegOutlet(name, CHANNELS, 250) as eeg_out,
        MarkerOutlet(name) as markers_out,
        MarkerInlet(name) as markers,
        EegInlet(name).wait(60) as inlet,
    ):
        markers.wait(60)
        eeg_out.push(eeg, stamps_s)
        for event in events:
            markers_out.send(event)
        got_uv, got_s = pull_samples(inlet, 5)
        assert pull_events(markers, 3) == events
    assert np.array_equal(got_uv, eeg) and np.array_equal(got_s, stamps_s)
    assert (inlet.channels, inlet.rate_hz) == (CHANNELS, 250)


@pytest.mark.parametrize(
    ("unit", "sent_as", "told"),
    [
        ("volts", 1e-6, None),
        ("mV", 1e-3, None),
        ("\N{MICRO SIGN}V", 1, None),
        ("", 1e-6, "taken for volts"),
        ("microvolts", 1e-6, "taken for volts"),
        ("V", 1, "taken for microvolts"),
    ],
)
def test_any_unit_arrives_as_microvolts_despite_an_offset(name, unit, sent_as, told):
    eeg = noise_uv(100) + 40_000
    got_uv, _, inlet = received(name, amplifier(name, unit=unit), eeg * sent_as, stamps(100))
    np.testing.assert_allclose(got_uv, eeg, atol=0.02)
    notices = inlet.take_notices()
    assert told in notices[0] if told else not notices


def test_the_operators_unit_wins(name):
    eeg = noise_uv(100)
    got_uv, _, _ = received(name, amplifier(name), eeg, stamps(100), Overrides(unit="mV"))
    np.testing.assert_allclose(got_uv, eeg * 1e3, rtol=1e-6)


def test_other_sensors_are_marked_and_left_unscaled(name):
    channels, kinds = ("EEG Cz-Ref", "X", "Trigger"), ("eeg", "AUX", "EEG")
    outlet = amplifier(name, channels, unit="V", kinds=kinds)
    eeg = noise_uv(100) * 1e-6
    got, _, inlet = received(name, outlet, eeg, stamps(100))
    assert (inlet.channels, inlet.kinds) == (("Cz", "X", "Trigger"), ("EEG", "AUX", "trigger"))
    np.testing.assert_allclose(got, eeg * [[1e6], [1], [1]], rtol=1e-6)


@pytest.mark.parametrize("labels", [3, ("x", "X", "")])
def test_missing_labels_are_numbered_and_can_be_given(name, labels):
    _outlet = amplifier(name, labels)
    with EegInlet(name) as plain, EegInlet(name, Overrides(CHANNELS)) as named:
        assert plain.wait(60).channels == ("EEG1", "EEG2", "EEG3")
        assert "--channels" in plain.take_notices()[0]
        assert named.wait(60).channels == CHANNELS
    with pytest.raises(RtbciError, match=r"gives 2 names.* has 3 channels"):
        EegInlet(name, Overrides(("Fz", "Cz"))).wait(60)


@pytest.mark.parametrize(
    ("shape", "message"), [((3, 0.0), "rate of 0 Hz"), ((600, 250.0), "600 channels")]
)
def test_a_stream_past_the_limits_is_refused(name, shape, message):
    _outlet = amplifier(name, *shape)
    with pytest.raises(RtbciError, match=message):
        EegInlet(name).wait(60)


def test_two_streams_of_one_name_are_listed_and_told_apart_by_id(name):
    outlets = [amplifier(name), amplifier(name, ("O1", "O2"))]
    ids = [outlet.get_info().source_id() for outlet in outlets]
    with pytest.raises(RtbciError, match="2 streams could be the EEG stream") as refusal:
        EegInlet(name).wait(60)
    assert all(source_id in str(refusal.value) for source_id in ids)
    with EegInlet(ids[1]).wait(60) as inlet:
        assert inlet.channels == ("O1", "O2")


def test_no_stream_says_that_discovery_is_local(name):
    with pytest.raises(RtbciError, match=f"{name}.*unless --network"):
        EegInlet(name).wait(0)


def test_unix_time_is_remapped_aloud(name):
    outlet, local_s = amplifier(name), stamps(100)
    unix_s = local_s + (time.time() - network.local_clock())
    _, got_s, inlet = received(name, outlet, noise_uv(100), unix_s)
    np.testing.assert_allclose(got_s, local_s, atol=0.1, rtol=0)
    assert "Unix time" in inlet.take_notices()[0]


def test_another_machines_stamps_get_the_measured_offset(name, monkeypatch):
    measure = network.lsl().StreamInlet.time_correction
    monkeypatch.setattr(Stream, "is_local", False)
    monkeypatch.setattr(
        network.lsl().StreamInlet, "time_correction", lambda *given: measure(*given) + 100
    )
    outlet = stimulus_program(name)
    with MarkerInlet(name).wait(60) as inlet:
        outlet.push_sample([marker_text(Flash(0, 1, ("A",)))], 5.0)
        assert pull_events(inlet, 1)[0].onset_s == pytest.approx(105, abs=0.05)


def test_a_slightly_wrong_rate_gaps_and_jumps_stay_in_the_stamps(name):
    sent_s = np.delete(stamps(5000, 1000.012), [3000])
    sent_s[4000:] -= 7
    _, got_s, inlet = received(name, amplifier(name, rate_hz=1000), noise_uv(4999), sent_s)
    assert np.array_equal(got_s, sent_s)
    assert inlet.breaks == 2


def test_samples_without_a_time_are_left_out(name):
    outlet, sent_s = amplifier(name), stamps(200)
    with EegInlet(name).wait(60) as inlet:
        push(outlet, noise_uv(200), np.where(np.arange(200) == 80, np.nan, sent_s))
        assert np.array_equal(pull_samples(inlet, 199)[1], np.delete(sent_s, 80))


def test_markers_keep_their_stamps_whatever_rate_they_declare(name):
    outlet, onsets_s = stimulus_program(name, rate_hz=10), [5.0, 5.013, 5.4, 9.25]
    with MarkerInlet(name).wait(60) as inlet:
        flashes = [Flash(onset_s, 1, ("A", str(n))) for n, onset_s in enumerate(onsets_s)]
        for flash in flashes:
            outlet.push_sample([marker_text(flash)], flash.onset_s)
        assert pull_events(inlet, 4) == flashes


def test_a_flood_of_markers_is_cut_short_and_the_next_one_counts(name):
    outlet, text = stimulus_program(name), marker_text(Flash(0, 1, ("A",)))
    with MarkerInlet(name).wait(60) as inlet:
        outlet.push_chunk([marker_text(Flash(0, n)) for n in range(5000)], [5.0] * 5000)
        outlet.push_sample([text], 7.0)
        events = pull_events(inlet, MAX_MARKERS_PER_S + 1)
    assert (len(events), events[-1].onset_s) == (MAX_MARKERS_PER_S + 1, 7.0)
    assert inlet.ignored == 5000 - MAX_MARKERS_PER_S
    assert sum("More than 500 markers" in notice for notice in inlet.take_notices()) == 1


def test_a_source_may_return_in_another_order_but_not_at_another_rate(name):
    outlet, eeg = amplifier(name), noise_uv(100)
    with EegInlet(name).wait(60) as inlet:
        del outlet
        until(lambda: inlet.problem)
        outlet = amplifier(name, rate_hz=500)
        until(lambda: "another rate" in inlet.problem)
        del outlet
        outlet = amplifier(name, ("PZ", "cz", "Fz"))
        until(lambda: inlet.problem is None)
        push(outlet, eeg[::-1], stamps(100))
        assert np.array_equal(pull_samples(inlet, 100)[0], eeg)


def test_a_stream_that_dies_without_a_word_gives_way_to_its_successor(name, monkeypatch):
    monkeypatch.setattr(eeg_inlet, "_SILENCE_S", 0.1)
    _hung, find = amplifier(name), eeg_inlet.find_streams
    with EegInlet(name).wait(60) as inlet:
        unplugged = inlet.stream.uid
        monkeypatch.setattr(
            eeg_inlet, "find_streams", lambda: [s for s in find() if s.uid != unplugged]
        )
        successor = amplifier(name)
        assert successor.wait_for_consumers(60)
        push(successor, noise_uv(100), stamps(100))
        assert np.array_equal(pull_samples(inlet, 100)[0], noise_uv(100))


def test_a_fault_in_the_inlets_thread_is_named_and_the_eeg_comes_again(monkeypatch):
    name, receive = unique(), EegInlet._receive
    outlet = amplifier(name)

    def fail_once(*_):
        monkeypatch.setattr(EegInlet, "_receive", receive)
        raise KeyError("planted")

    with EegInlet(name).wait(60) as inlet:
        monkeypatch.setattr(EegInlet, "_receive", fail_once)
        push(outlet, noise_uv(250), stamps(250))
        assert "KeyError('planted')" in until(lambda: inlet.problem)
        until(lambda: inlet.problem is None)
        assert any("planted" in notice for notice in inlet.take_notices())
        push(outlet, noise_uv(750), stamps(750))
        assert pull_samples(inlet, 250)[0].shape[1] >= 250
