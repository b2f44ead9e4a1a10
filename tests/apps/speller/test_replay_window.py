import numpy as np
import pytest
from PyQt5.QtCore import Qt

from rtbci.decoding.learning.start import Start
from rtbci.paradigm.preset import load_preset
from rtbci.paradigm.schedule import repetitions
from rtbci.recordings.read import read_recording
from rtbci.recordings.replay import replay
from rtbci.session import Selection, Session
from rtbci_apps.speller.replay.recorded_layout import recorded_layout
from rtbci_apps.speller.replay.window import ReplayWindow
from rtbci_calibration import calibrate
from tests.apps.speller.driver import at, operate, press
from tests.people import copied, erp_model


@pytest.mark.parametrize("name", ["classic", "typing"])
def test_a_grid_is_recovered_from_its_flashes(name):
    layout = load_preset(name).layout.without_word_slots()
    groups = next(repetitions(layout, "row-column", np.random.default_rng(0)))
    assert recorded_layout(layout.symbols, {*map(frozenset, groups)}) == layout


def test_a_replay_can_be_paused_and_moved_both_ways_and_loses_no_outcome():
    recording = copied("CAT", 1)
    session = Session(erp_model(), recording.channels, recording.rate_hz)
    window = ReplayWindow(recording, Start(erp_model()), session, speed=1)
    participant = window.windows.participant

    def viewer():
        press(window, Qt.Key_Space)
        window.position.setValue(window.position.maximum())
        yield lambda: participant.screen.text == "CAT"
        window.position.setValue(20)
        yield lambda: participant.screen.text == "C"
        assert (window.position.value(), participant.screen.lit) == (20, ())
        press(window, Qt.Key_Left)
        yield lambda: window.position.value() == 10
        assert at(window, "Paused")()
        press(window, Qt.Key_Space)
        yield lambda: participant.screen.lit
        press(window, Qt.Key_Escape)

    operate(lambda: window.run(replay(recording, session)), viewer())
    assert [o.symbol for o in window.reached if isinstance(o, Selection)] == [*"CAT"]


@pytest.mark.slow
def test_the_replay_window_shows_a_real_persons_text(shared):
    folder = shared / "data" / "speller" / "sub-guger09"
    model = calibrate([*folder.rglob("*task-calib*.vhdr")])
    recording = read_recording(next(folder.rglob("*task-test*.vhdr")))
    session = Session(model, recording.channels, recording.rate_hz)
    window = ReplayWindow(recording, Start(model), session, speed=200)
    window.run(replay(recording, session))
    cued = "".join({flash.selection: flash.target for flash in recording.flashes}.values())
    screen = window.windows.participant.screen
    assert (screen.text, screen.layout.rows[0]) == (cued, tuple("ABCDEF"))
    assert [o.symbol for o in window.shown if isinstance(o, Selection)] == [*cued]
    assert window.windows.panel.dashboard.posterior.posterior[cued[-1]] > 0.9
