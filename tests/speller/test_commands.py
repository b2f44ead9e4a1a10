import json
import os

import numpy as np
import pytest

from rtbci.decoding.model import save_model
from rtbci.paradigm.preset import load_preset
from rtbci.paradigm.schedule import repetitions
from rtbci.recordings.read import read_recording
from rtbci.session import Selection, Session, replay
from rtbci_apps.speller.recorded_layout import recorded_layout
from rtbci_apps.speller.replay_window import ReplayWindow
from rtbci_calibration.calibration import calibrate
from tests.speller.driver import unique
from tests.speller.models import erp_model


def test_without_a_display_the_demo_spells_in_the_terminal_through_the_linkage(rtbci_cli):
    screenless = {"DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"}
    env = {name: value for name, value in os.environ.items() if name not in screenless}
    done = rtbci_cli("demo", "--text", "q 7", "--seed", 3, "--json", env=env)
    result = json.loads(done.stdout)
    assert (result["target"], result["text"], result["decoder"]) == ("Q 7", "Q 7", "linked")
    assert "simulated" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["demo", "--text", "a#"], "no key for '#'"),
        (["spell", "--copy", "a b"], "no key for ' '"),
        (["spell", "--model", "absent.rtbci"], "absent.rtbci"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(rtbci_cli, arguments, message):
    done = rtbci_cli(*arguments)
    assert done.returncode == 1
    assert message in done.stderr


def test_spell_without_its_stream_says_where_it_looked(rtbci_cli, tmp_path):
    save_model(erp_model(), tmp_path / "m.rtbci")
    done = rtbci_cli("spell", "--model", "m.rtbci", "--stream", unique("absent"), cwd=tmp_path)
    assert done.returncode == 1
    assert "--network" in done.stderr
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("name", ["classic", "typing"])
def test_a_grid_is_recovered_from_its_flashes(name):
    layout = load_preset(name).layout.without_word_slots()
    groups = next(repetitions(layout, "row-column", np.random.default_rng(0)))
    assert recorded_layout(layout.symbols, {*map(frozenset, groups)}) == layout


def test_the_replay_window_shows_a_real_persons_text(shared):
    folder = shared / "data" / "speller" / "sub-guger08"
    model = calibrate([*folder.rglob("*task-calib*.vhdr")])
    recording = read_recording(next(folder.rglob("*task-test*.vhdr")))
    outcomes = replay(recording, Session(model, recording.channels, recording.rate_hz))
    window = ReplayWindow(recording, model, speed=200)
    window.run(outcomes)
    cued = "".join({flash.selection: flash.target for flash in recording.flashes}.values())
    screen = window.desk.participant.screen
    assert (screen.text, screen.layout.rows[0]) == (cued, tuple("ABCDEF"))
    assert [o.symbol for o in window.shown if isinstance(o, Selection)] == [*cued]
    assert window.desk.panel.dashboard.posterior.posterior[cued[-1]] > 0.9
