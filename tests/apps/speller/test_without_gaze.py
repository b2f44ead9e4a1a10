"""Each way in the real windows, from a profile's settings to a spoken word and a call."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest
from scipy import signal

from rtbci.decoding.learning.start import Start
from rtbci.paradigm import keys
from rtbci.paradigm.preset import load_preset
from rtbci.recordings.read import read_recording
from rtbci.speller.ways.listening import sound_of
from rtbci.streams.network import local_clock
from rtbci_apps.commands.start import start
from rtbci_apps.speller.desktop.switch import Switch
from rtbci_apps.speller.flow.guided_flow import Flow
from rtbci_apps.speller.flow.switch_demonstration import scan_simulated
from rtbci_apps.speller.live.options import SittingOptions, by_settings
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.people.profile import add_profile
from rtbci_apps.speller.people.settings import Settings
from rtbci_apps.speller.sound.stimuli import stimulus
from rtbci_apps.speller.style.theme import application
from rtbci_calibration.simulation.amplifier import SimulatedAmplifier
from tests.apps.speller.desktop import RATE_HZ, espeak, likeness, share_at, until
from tests.apps.speller.driver import at, operate, press
from tests.people import PERSON, erp_model
from tests.rtbci.streams.foreign import stimulus_program, unique


def options_of(text="WATER", **settings):
    profile = add_profile(Settings(**settings), "Ada")
    profile.text_path.write_text(text)
    if profile.settings.preset != "scanning":
        profile.replace_model(erp_model())
    fixed = {"marker_stream": unique("markers"), "countdown_s": 0, "seed": 0, "out": profile.runs}
    own = by_settings(profile.settings, profile, None)
    return SittingOptions(start=Start(profile.model()), **fixed, **own)


@contextmanager
def flow_with_eeg(options):
    with (
        SimulatedAmplifier(PERSON, options.marker_stream, name := unique("amplifier")) as amplifier,
        LiveStreams(options, name) as streams,
    ):
        yield Flow(options, streams), amplifier.wait()


def from_the_launcher(monkeypatch, script, markers=None):
    """Run `rtbci start`, and press Enter there. `script` gets the flow, which is returned."""
    flows, fixed = [], {"marker_stream": markers or unique("markers"), "countdown_s": 0}

    def opened(options, streams):
        flows.append(Flow(replace(options, **fixed), streams))
        return flows[0]

    def operator():
        yield application().activeModalWidget
        QTest.keyClick(application().activeModalWidget(), Qt.Key_Return)
        yield lambda: flows
        yield from script(flows[0])

    monkeypatch.setattr("rtbci_apps.speller.flow.guided_flow.Flow", opened)
    operate(lambda: start(seed=0), operator())
    return flows[0]


def onset_errors_s(heard, flashes, preset):
    """Where the sound of the first group lies in what was heard, less where its markers say."""
    rows = [tuple(keys.split(row)) for row in preset.rows]
    own = [f.onset_s for f in flashes if f.symbols == rows[1]]
    said = stimulus(
        sound_of(rows[1], preset), 1, lambda w, rate: espeak(w.lower(), speed=150 * rate), RATE_HZ
    )
    match = signal.fftconvolve(heard, said.mean(axis=1)[::-1], "valid")
    found_s = signal.find_peaks(match, 0.7 * match.max(), distance=RATE_HZ // 4)[0] / RATE_HZ
    shifts_s = np.subtract.outer(found_s, own)
    best_s = max(shifts_s.ravel(), key=lambda s: np.sum(np.abs(shifts_s - s) < 0.03))
    return (shifts_s - best_s)[np.abs(shifts_s - best_s) < 0.1]


@pytest.mark.slow
@pytest.mark.parametrize("way", ["centre", "listening"])
def test_without_gaze_a_person_speaks_and_calls(room, way, monkeypatch):
    options = options_of(preset=way, amplifier=(name := unique("amplifier")))
    assert options.profile.model_path.parent.name == way

    def operator(flow):
        participant = flow.windows.participant
        if way == "listening":
            participant.window.hide()
        amplifier.attend(keys.SPEAK)
        yield lambda: participant.screen.text == "WATER\n"
        amplifier.attend(keys.HELP)
        yield lambda: keys.CALL in participant.screen.layout.symbols
        assert likeness(room.heard(), espeak("water")) > 0.7
        amplifier.attend(keys.CALL)
        yield lambda: share_at(room.heard()[-2 * RATE_HZ :], 960, 720) > 0.7
        flow.windows.close()

    with room.loudspeaker(), SimulatedAmplifier(PERSON, options.marker_stream, name) as amplifier:
        flow = from_the_launcher(monkeypatch, operator, options.marker_stream)
        heard = room.heard()
    if way == "listening":
        flashes = read_recording(flow.runs[0].folder.recording_path).flashes
        errors_s = onset_errors_s(heard, flashes, options.preset)
        # From one to the next, since on a busy machine the sound server itself may slip once.
        assert len(errors_s) >= 3 and np.median(np.abs(np.diff(errors_s))) < 0.003


@pytest.mark.slow
def test_the_yes_no_check_runs_in_the_windows(monkeypatch):
    monkeypatch.setattr("rtbci.speller.calibration.yes_no._THINKING_S", 0.2)
    monkeypatch.setattr("rtbci.speller.calibration.yes_no._REPETITIONS", 6)
    options = options_of()
    options = SittingOptions(**vars(options) | {"countdown_s": 60})

    def operator():
        press(flow, Qt.Key_Y)
        yield lambda: flow.windows.participant.screen.message.endswith("?")
        yield at(flow, "Answers can be trusted", "Do not trust answers today")
        assert "of 12 answers were right (p = 0.0" in flow.windows.panel.advice.text()
        flow.windows.close()

    with flow_with_eeg(options) as (flow, _):
        operate(flow.run, operator())


@pytest.mark.slow
def test_by_a_switch_alone_a_person_speaks_and_by_holding_it_calls(room, monkeypatch):
    options_of(preset="scanning")

    def operator(flow):
        participant = flow.windows.participant
        while participant.screen.text != "WATER\n":
            yield lambda: keys.SPEAK in participant.screen.lit or "\n" in participant.screen.text
            due_s = local_clock() + 0.6
            yield lambda due_s=due_s: local_clock() > due_s
            press(flow, Qt.Key_Space)
            yield lambda: not participant.screen.lit
        yield lambda: likeness(room.heard(), espeak("water")) > 0.8
        QTest.keyPress(participant.window, Qt.Key_Space)
        yield lambda: share_at(room.heard()[-2 * RATE_HZ :], 960, 720) > 0.7
        flow.windows.close()

    with room.loudspeaker():
        flow = from_the_launcher(monkeypatch, operator)
    assert flow.text == "WATER\n"


@pytest.mark.parametrize("window", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_simulated_person_types_by_a_switch(window):
    assert scan_simulated(load_preset("scanning"), "HI", 0, window=window).strip() == "HI"


def test_a_held_switch_calls_with_no_amplifier():
    flow = Flow(options_of(switch="mouse", amplifier=unique("absent")))

    def operator():
        yield at(flow, "Waiting for the amplifier", "Choose the amplifier")
        QTest.mousePress(flow.windows.participant.window, Qt.LeftButton)
        yield lambda: "Ada is calling" in flow.windows.panel.alarm.text()
        QTest.mouseRelease(flow.windows.participant.window, Qt.LeftButton)
        flow.windows.close()

    operate(flow.run, operator())


def test_a_marker_and_a_muscle_are_switches():
    name, presses, size_uv = unique("switch"), [], [1.0]
    outlet, noise = stimulus_program(name), np.random.default_rng(0).normal(size=40)
    switches = [
        Switch(setting, None, lambda _: size_uv[0] * noise, lambda at_s, _: presses.append(at_s))
        for setting in (f"marker:{name}", "channel:EMG:50")
    ]

    def wait_for(condition):
        until(lambda: application().processEvents() or condition())

    try:
        wait_for(lambda: outlet.have_consumers())
        outlet.push_sample(["down"], stamp_s := local_clock())
        wait_for(lambda: presses)
        size_uv[0] = 100.0
        wait_for(lambda: len(presses) == 2)
    finally:
        for switch in switches:
            switch.close()
    assert presses[0] == pytest.approx(stamp_s, abs=0.01)
