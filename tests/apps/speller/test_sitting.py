"""What a carer meets in a sitting: waiting, the countdown, pauses, alarms, and the kept text."""

import re
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from PyQt5.QtCore import Qt

from rtbci.decoding.learning.start import Start
from rtbci.streams.headsets import Headset, HeadsetStream
from rtbci.streams.network import local_clock
from rtbci.streams.outlets import EegOutlet
from rtbci_apps.speller.flow.guided_flow import Flow
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.outputs.keystrokes import type_elsewhere
from rtbci_apps.speller.people.profile import add_profile
from rtbci_apps.speller.people.settings import Settings
from rtbci_apps.speller.style.theme import application
from rtbci_calibration.simulation.amplifier import SimulatedAmplifier
from tests.apps.speller.desktop import RATE_HZ, running, share_at, x_server
from tests.apps.speller.driver import SAFE, SMALL, at, flashing, operate, press
from tests.people import PERSON, erp_model
from tests.rtbci.streams.foreign import unique


@contextmanager
def noise(name, gains):
    """An amplifier whose channels are as large as `gains` says at the time."""
    done, rng = threading.Event(), np.random.default_rng(0)

    def send():
        next_s = local_clock()
        while not done.wait(0.02):
            stamps_s = np.arange(next_s, local_clock(), 1 / PERSON.rate_hz)
            next_s += len(stamps_s) / PERSON.rate_hz
            outlet.push(gains[:, None] * rng.normal(0, 10, (len(gains), len(stamps_s))), stamps_s)

    with EegOutlet(name, PERSON.channels, PERSON.rate_hz) as outlet:
        (thread := threading.Thread(target=send)).start()
        try:
            yield
        finally:
            done.set()
            thread.join()


@pytest.mark.slow
def test_the_window_waits_for_the_persons_amplifier_and_counts_down_on_a_good_signal():
    name, gains = unique("amplifier"), np.array([0.0] + [1] * (len(PERSON.channels) - 1))
    profile = add_profile(Settings(amplifier=name), "Ada")
    settings = {"profile": profile, "connect_alone": True, "marker_stream": unique("markers")}
    flow = Flow(SittingOptions(SAFE, Start(erp_model()), countdown_s=3, seed=0, **settings))
    panel, participant = flow.windows.panel, flow.windows.participant

    def operator():
        yield at(flow, "Waiting for the amplifier", "Choose the amplifier")
        opened.enter_context(noise(name, gains))
        yield lambda: f"good at {PERSON.channels[0]}." in participant.screen.message
        held_s = local_clock()
        yield lambda: local_clock() > held_s + 3.5
        assert not flow.runs
        assert "is flat" in panel.alert.text()
        gains[0] = 1
        yield lambda: "begins in 1 s" in participant.screen.message
        assert "begins in 1 s" in panel.advice.text()
        yield flashing(flow)
        assert "flat" not in panel.alert.text()
        flow.windows.close()

    with ExitStack() as opened:
        operate(flow.run, operator())


@pytest.mark.slow
def test_flashing_that_is_too_fast_is_warned_of_and_waits_for_somebody_to_start_it():
    name = unique("amplifier")
    settings = {"marker_stream": unique("markers"), "countdown_s": 0, "seed": 0}
    options = SittingOptions(SMALL, Start(erp_model()), **settings)

    def operator():
        yield lambda: "risk of a seizure" in flow.windows.panel.notes.text()
        shown_s = local_clock()
        yield lambda: local_clock() > shown_s + 3
        assert not flow.runs
        press(flow, Qt.Key_Return)
        yield flashing(flow)
        flow.windows.close()

    with noise(name, np.ones(len(PERSON.channels))), LiveStreams(options, name) as streams:
        flow = Flow(options, streams)
        operate(flow.run, operator())


def test_a_headsets_counter_and_marker_are_not_shown_as_electrodes():
    pytest.importorskip("brainflow")
    options = SittingOptions(SMALL, Start(), marker_stream=unique("markers"))

    def operator():
        chips = flow.windows.panel.dashboard.chips
        yield lambda: chips.faults
        assert (*chips.faults, "Package", "Marker") == streams.eeg.channels
        flow.windows.close()

    with (
        HeadsetStream(Headset("synthetic")) as board,
        LiveStreams(options, board.source_id) as streams,
    ):
        flow = Flow(options, streams)
        operate(flow.run, operator())


@pytest.mark.slow
def test_text_outlasts_a_stop_and_a_covered_grid_pauses_and_a_lost_amplifier_sounds(room, tmp_path):
    name, quick = unique("amplifier"), {"pattern": "adaptive", "rows": ("A B C", "D E <copy>")}
    (file := tmp_path / "typed.txt").write_text("EARLIER")
    settings = {"marker_stream": unique("markers"), "text_file": file, "countdown_s": 0, "seed": 0}
    options = SittingOptions(SMALL.model_copy(update=quick), Start(erp_model()), **settings)

    def operator():
        panel, participant = flow.windows.panel, flow.windows.participant
        yield lambda: participant.screen.text == "EARLIER\nB"
        amplifier.attend(None)
        yield flashing(flow)
        press(flow, Qt.Key_Escape)
        yield at(flow, "Finished")
        assert flow.runs[0].loop.health.dropped_epochs == 0
        amplifier.write("E")
        press(flow, Qt.Key_Return)
        yield lambda: participant.screen.text == "EARLIER\nBE"
        assert file.read_text() == "EARLIER\nBE"
        amplifier.attend("<copy>")
        yield lambda: application().clipboard().text() == "EARLIER\nBE"
        amplifier.attend(None)
        home = panel.pos()
        panel.move(participant.window.position())
        yield lambda: "covers the grid" in participant.screen.message
        panel.move(home)
        yield flashing(flow)
        assert share_at(room.heard(), 520) == 0
        plugged.close()
        yield lambda: "cannot type or call" in panel.alarm.text()
        assert set(panel.dashboard.chips.faults.values()) == {"no signal"}
        yield lambda: share_at(room.heard(), 520) > 0.7
        press(flow, Qt.Key_Return)
        yield lambda: not room.heard()[-2 * RATE_HZ :].any()
        assert re.match("Paused: The EEG stream", participant.screen.message)
        flow.windows.close()

    with room.loudspeaker(), ExitStack() as plugged:
        amplifier = plugged.enter_context(SimulatedAmplifier(PERSON, options.marker_stream, name))
        amplifier.write("B")
        with LiveStreams(options, name) as streams:
            amplifier.wait()
            flow = Flow(options, streams)
            operate(flow.run, operator())


@pytest.mark.slow
def test_a_cap_that_comes_off_in_sleep_and_a_hidden_window_sound_the_alarm(room):
    name, gains = unique("amplifier"), np.ones(len(PERSON.channels))
    sleepy = SAFE.model_copy(update={"sleep_after_s": 1, "repetitions": 2})
    settings = {"marker_stream": unique("markers"), "countdown_s": 0, "seed": 0}
    options = SittingOptions(sleepy, Start(erp_model()), **settings)

    def is_sounding():
        return share_at(room.heard()[-2 * RATE_HZ :], 520) > 0.7

    def operator():
        panel, participant = flow.windows.panel, flow.windows.participant
        yield lambda: participant.screen.asleep and panel.dashboard.isHidden()
        assert not is_sounding()
        gains[:] = 30
        yield is_sounding
        assert "cap may have come off" in panel.notes.text()
        assert panel.dashboard.isVisible() and all(panel.dashboard.chips.faults.values())
        gains[:] = 1
        yield lambda: participant.screen.asleep and not is_sounding()
        participant.window.hide()
        yield is_sounding
        assert "hidden" in panel.notes.text()
        flow.windows.close()

    with room.loudspeaker(), noise(name, gains), LiveStreams(options, name) as streams:
        flow = Flow(options, streams)
        operate(flow.run, operator())


OTHER_PROGRAM = """
from PyQt5.QtWidgets import QApplication, QLineEdit
app = QApplication([]); line = QLineEdit(); line.showFullScreen()
line.textChanged.connect(lambda text: text.endswith("? ") and print(text, flush=True))
line.returnPressed.connect(lambda: print("Enter", flush=True))
print(int(line.winId()), flush=True); app.exec()
"""


def test_a_sentence_is_typed_into_another_program_without_enter(monkeypatch, tmp_path):
    with x_server() as display:
        (authority := tmp_path / "Xauthority").touch()
        monkeypatch.setenv("XAUTHORITY", str(authority))
        monkeypatch.setenv("DISPLAY", display)
        monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
        command = ["timeout", 60, sys.executable, "-c", OTHER_PROGRAM]
        with running(command, stdout=subprocess.PIPE, text=True) as other:
            window = other.stdout.readline().strip()
            mapped = ["xdotool", "windowmap", "--sync", window, "windowfocus", "--sync", window]
            subprocess.run(mapped, check=True, timeout=30)
            type_elsewhere("I'M 42\nÜBEL?")
            assert other.stdout.readline() == "I'M 42 ÜBEL? \n"
