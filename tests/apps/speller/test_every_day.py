"""The real program on a real X server, with a simulated person, heard through a sound server."""

import os
import shlex
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

from rtbci.paradigm import keys
from rtbci.paradigm.events import SelectionStart
from rtbci.speller.dialogue.copying import next_key
from rtbci.streams.marker_inlet import MarkerInlet
from rtbci_apps.speller.people.profile import Profile, add_profile
from rtbci_apps.speller.people.settings import Settings
from rtbci_calibration.simulation.amplifier import SimulatedAmplifier
from tests.apps.speller.desktop import (
    child_of,
    end_with_children,
    espeak,
    is_alive,
    likeness,
    running,
    share_at,
    until,
    x_server,
)
from tests.people import PERSON, erp_model
from tests.rtbci.streams.foreign import unique

MARKERS = "rtbci-markers"


class Day:
    """One start of the program. The person sees only what the speller announces."""

    def __init__(self, program, env, amplifier, markers):
        self.program, self.amplifier, self._env, self._markers = program, amplifier, env, markers
        self.speller = psutil.Process(program.pid)

    @contextmanager
    def crashed(self):
        """Kill the speller. Yields the one that its watcher starts."""
        watcher = child_of(self.speller, "watcher.process")
        self.program.kill()
        try:
            self.speller = until(lambda: child_of(watcher, "start"))
            self._markers.pull()
            yield self.speller
        finally:
            end_with_children(watcher)
            end_with_children(self.speller)

    def press(self, title, key):
        window = until(lambda: self._xdotool("search", "--onlyvisible", "--name", title))
        self._xdotool("windowfocus", "--sync", window.split()[0], "key", key)

    def _xdotool(self, *arguments):
        assert is_alive(self.speller)
        command = ["xdotool", *arguments]
        return subprocess.run(command, env=self._env, capture_output=True, text=True).stdout

    def next_start(self):
        def latest():
            assert is_alive(self.speller)
            return [e for e in self._markers.pull(0.02) if isinstance(e, SelectionStart)]

        return until(latest)[-1]

    def attend(self, wanted):
        """Attend to whatever `wanted` gives for each new selection, until that is None."""
        for _ in range(40):
            self.amplifier.attend(key := wanted(start := self.next_start()))
            if key is None:
                return start
        raise AssertionError(f"stuck at {start.text!r}")


def toward(line):
    return lambda start: next_key(line, start.text.rpartition("\n")[2], [*start.prior])


@contextmanager
def day(env, amplifier):
    command = [sys.executable, "-m", "rtbci_apps", "start", "--seed", 0]
    with MarkerInlet(MARKERS) as markers, running(command, env=env) as program:
        today = Day(program, env, amplifier, markers)
        today.press("who is typing", "Return")
        yield today


@pytest.mark.slow
def test_a_day_from_the_launcher_to_speech_and_a_call_that_outlasts_a_crash(room, tmp_path):
    name = unique("amplifier")
    page = (
        f"import os; print(os.environ['RTBCI_ALARM'], file=open({str(tmp_path / 'paged')!r}, 'a'))"
    )
    settings = Settings(amplifier=name, call_command=shlex.join([sys.executable, "-c", page]))
    profile = add_profile(settings, "Ada")
    profile.replace_model(erp_model())
    profile.text_path.write_text("WAT")
    with (
        x_server() as display,
        room.loudspeaker(),
        SimulatedAmplifier(PERSON, MARKERS, name) as amplifier,
    ):
        env = os.environ | {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
        env |= {"QT_XCB_GL_INTEGRATION": "none"}  # OpenGL in software would take a whole core
        amplifier.attend(None)
        with day(env, amplifier) as today:
            today.attend(lambda s: None if "\n" in s.text else toward("WATER")(s) or keys.SPEAK)
            until(lambda: likeness(room.heard(), espeak("water")) > 0.8, 30)
            assert likeness(room.heard(), espeak("window")) < 0.6
            today.attend(lambda start: None if keys.CALL in start.prior else keys.HELP)
            amplifier.attend(keys.CALL)
            assert share_at(room.heard(), 960, 720) < 0.3
            today.attend(lambda start: keys.CALL if keys.CALL in start.prior else None)
            assert share_at(room.next_seconds(2), 960, 720) > 0.7
            until(lambda: (tmp_path / "paged").exists())
            text = profile.text_path.read_text("utf-8")
            with today.crashed() as successor:
                until(lambda: share_at(room.next_seconds(2), 960, 720) > 0.7, 30)
                assert Profile(profile.folder).model().learnt.targets > erp_model().learnt.targets
                assert today.next_start().text == text
                assert share_at(room.next_seconds(2), 960, 720) > 0.7
                today.press("operator, for Ada", "Return")
                until(lambda: np.abs(room.next_seconds(1.5)).max() < 0.01, 20)
                successor.terminate()
                until(lambda: not is_alive(successor))
    assert text.startswith("WATER\n")
    assert (tmp_path / "paged").read_text() == "call\n"
    assert profile.text_path.read_text("utf-8") == text
    assert Profile(profile.folder).model_path == profile.folder / "model.rtbci"
