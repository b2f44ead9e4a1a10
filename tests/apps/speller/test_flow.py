import json
import re
from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest

from rtbci.decoding.learning.start import Start
from rtbci.decoding.model import load_model
from rtbci.paradigm.preset import load_preset
from rtbci.recordings.read import read_recording
from rtbci.recordings.replay import replay
from rtbci.selection.stopping import Stopping
from rtbci.session import Selection, Session
from rtbci.speller.text import typed_text
from rtbci.streams.outlets import EegOutlet
from rtbci_apps.speller.flow.guided_flow import Flow
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.offset.display_delay import store_offset
from rtbci_calibration.simulation.amplifier import SimulatedAmplifier
from tests.apps.speller.driver import SAFE, SMALL, at, flashing, operate, press
from tests.people import PERSON, copied, erp_model
from tests.rtbci.streams.foreign import unique


@pytest.fixture
def options(tmp_path):
    return SittingOptions(
        SMALL, marker_stream=unique("markers"), out=tmp_path / "runs", countdown_s=0, seed=0
    )


def replayed(run, adapt=True):
    recording = read_recording(run.folder.recording_path)
    model = load_model(run.folder.path / "model.rtbci")
    session = Session(model, recording.channels, recording.rate_hz, adapt=adapt)
    return [outcome for outcome in replay(recording, session) if isinstance(outcome, Selection)]


def listed(panel, name):
    return panel.streams.findItems(name, Qt.MatchContains)


@pytest.mark.slow
def test_the_guided_flow_leads_from_cap_to_text_and_its_replay_agrees(options, tmp_path):
    name = unique("amplifier")
    flow = Flow(replace(options, text_file=tmp_path / "typed.txt"))
    panel, participant = flow.windows.panel, flow.windows.participant

    def operator():
        yield lambda: listed(panel, name)
        panel.streams.setCurrentItem(listed(panel, name)[0])
        QTest.keyClick(panel.streams, Qt.Key_Return)
        yield at(flow, "Check the signal")
        assert "epilepsy" in panel.advice.text()
        assert "not a medical device" in participant.screen.message
        yield lambda: tuple(panel.dashboard.chips.faults) == PERSON.channels
        yield lambda: amplifier.problem is None
        QTest.mouseClick(panel.buttons["Calibrate"], Qt.LeftButton)
        yield flashing(flow)
        press(flow, Qt.Key_Space)
        yield lambda: participant.screen.message == "Paused"
        QTest.keyClick(panel, Qt.Key_Space)
        yield at(flow, "Fitting")  # which this script could not see if the fit froze the windows
        assert flow.runs[0].trace.averages.counts[1] >= 60
        yield at(flow, "Ready to spell", "More letters needed")
        amplifier.attend("H")
        press(flow, Qt.Key_Return if flow.fitted.good_enough else Qt.Key_S)
        for text, following in (("H", "A"), ("HA", "<backspace>"), ("H", "E"), ("HE", None)):
            yield lambda text=text: flow.runs[-1].text == text
            amplifier.attend(following)
        yield lambda: participant.screen.text == "HE"
        press(flow, Qt.Key_Escape)
        yield at(flow, "Finished")
        assert "less exact" in panel.dashboard.figures["Display"][1].text()
        press(flow, Qt.Key_Escape)

    with SimulatedAmplifier(PERSON, options.marker_stream, name) as amplifier:
        operate(flow.run, operator())

    run = flow.runs[-1]
    assert (run.folder.path / "text.txt").read_text() == "HE"
    assert (tmp_path / "typed.txt").read_text() == "HE"
    assert "Decoding" in (flow.runs[0].folder.path / "report.html").read_text("utf-8")
    assert replayed(run) == run.selections


@pytest.mark.slow
def test_a_person_who_never_calibrated_writes_a_text_and_keeps_what_was_learnt(options):
    name, quick = unique("amplifier"), {"pattern": "adaptive", "confidence": 0.99}
    options = replace(options, preset=SMALL.model_copy(update=quick), simulated_text="BEACHED")

    def operator():
        QTest.mouseClick(flow.windows.panel.buttons["Spell without calibration"], Qt.LeftButton)
        yield lambda: "Still learning" in flow.windows.participant.screen.message
        yield at(flow, "Finished")
        press(flow, Qt.Key_Escape)

    with (
        SimulatedAmplifier(PERSON, options.marker_stream, name) as amplifier,
        LiveStreams(options, name) as streams,
    ):
        amplifier.write("BEACHED")
        flow = Flow(options, streams)
        operate(flow.run, operator())
    recording = read_recording(flow.runs[0].folder.recording_path)
    assert not any(flash.target or flash.is_target for flash in recording.flashes)
    session = Session(None, recording.channels, recording.rate_hz)
    list(replay(recording, session))
    assert typed_text(session.symbols) == flow.runs[0].text == "BEACHED"
    # Live flashes fall on other noise each time, so the model differs, and needs room to spare.
    later = copied("CAT", 1, repetitions=30)
    session = Session(
        load_model(flow.model_path), later.channels, later.rate_hz, stopping=Stopping(0.99999)
    )
    list(replay(later, session))
    assert session.symbols == tuple("CAT")


@pytest.mark.slow
def test_a_calibration_that_shows_no_response_asks_for_more_letters(options):
    name, preset = unique("amplifier"), SMALL.model_copy(update={"calibration_repetitions": 3})
    options = replace(options, preset=preset, copy="BEAD")

    def operator():
        press(flow, Qt.Key_Return)
        yield at(flow, "More letters needed", "No model yet")
        assert "AUC" not in flow.windows.panel.advice.text()
        press(flow, Qt.Key_Return)
        yield flashing(flow)
        assert flow.runs[-1].calibrating
        flow.windows.panel.close()

    with (
        SimulatedAmplifier(PERSON, options.marker_stream, name) as amplifier,
        LiveStreams(options, name) as streams,
    ):
        amplifier.attend(None)
        flow = Flow(options, streams)
        operate(flow.run, operator())
    flashes = read_recording(flow.runs[0].folder.recording_path).flashes
    assert [*dict.fromkeys(flash.target for flash in flashes)] == [*"BEAD"]
    assert flow.model_path is None


@pytest.mark.slow
def test_spelling_pauses_while_the_amplifier_or_the_window_is_gone_and_then_goes_on(options):
    name = unique("amplifier")
    options = replace(options, preset=SAFE, start=Start(erp_model(), adapt=False), copy="BE")
    amplifiers = [SimulatedAmplifier(PERSON, options.marker_stream, name).__enter__()]

    def operator():
        participant = flow.windows.participant
        yield flashing(flow)
        amplifiers.pop().__exit__(None, None, None)
        yield lambda: re.match("Paused: The EEG stream", participant.screen.message)
        participant.window.hide()
        amplifiers.append(SimulatedAmplifier(PERSON, options.marker_stream, name).__enter__())
        yield lambda: "hidden" in participant.screen.message and not amplifiers[0].problem
        participant.window.show()
        yield at(flow, "Finished")

    try:
        with LiveStreams(options, name) as streams:
            flow = Flow(options, streams)
            operate(flow.run, operator())
    finally:
        for amplifier in amplifiers:
            amplifier.__exit__(None, None, None)
    assert flow.runs[0].text == "BE"
    assert replayed(flow.runs[0], adapt=False) == flow.runs[0].selections


def test_a_scan_starts_at_the_trigger_and_stamps_carry_the_stored_offset(options):
    name = unique("amplifier")
    options = replace(options, preset=load_preset("scanner").model_copy(update={"pause_s": 0.1}))
    swaps_s = []

    def operator():
        participant, present = flow.windows.participant, flow.windows.participant.present
        participant.present = lambda screen: swaps_s.append(present(screen)) or swaps_s[-1]
        press(flow, Qt.Key_Return)
        yield lambda: len(swaps_s) > 10
        assert participant.screen.message == "Waiting for the scanner"
        press(flow, "5")
        yield flashing(flow)
        press(flow, Qt.Key_Escape)
        yield at(flow, "Calibration recorded")
        press(flow, Qt.Key_Escape)

    with (
        SimulatedAmplifier(PERSON, options.marker_stream, name),
        LiveStreams(options, name) as streams,
    ):
        flow = Flow(options, streams)
        store_offset(flow.windows.participant.monitor.name(), name, 0.0137)
        operate(flow.run, operator())
    folder = flow.runs[0].folder
    flash = read_recording(folder.recording_path).flashes[0]
    assert np.abs(flash.onset_s - 0.0137 - np.array(swaps_s)).min() < 1e-6
    assert json.loads((folder.path / "settings.json").read_text())["display_offset_s"] == 0.0137


def test_a_stream_that_lacks_the_models_channels_can_be_chosen_again(options):
    name, flow = unique("other"), Flow(replace(options, start=Start(erp_model())))
    panel = flow.windows.panel

    def operator():
        yield lambda: listed(panel, name)
        panel.streams.setCurrentItem(listed(panel, name)[0])
        press(flow, Qt.Key_Return)
        yield lambda: "The model needs" in panel.alert.text() and listed(panel, name)
        press(flow, Qt.Key_Escape)

    with EegOutlet(name, ["T7", "T8"], 250):
        operate(flow.run, operator())
    assert not flow.runs
