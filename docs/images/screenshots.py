"""Take the pictures in this folder, of a simulated person.

    xvfb-run -s "-screen 0 1366x768x24" python docs/images/screenshots.py [FOLDER]

Given a folder, it puts them there instead, with more screens to look over.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from PIL import Image
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QPixmap
from PyQt5.QtTest import QTest

from rtbci.decoding.learning.start import Start
from rtbci.paradigm import keys
from rtbci.progress import silent
from rtbci_apps.speller.flow.demonstration import scan_and_calibrate
from rtbci_apps.speller.flow.guided_flow import Flow
from rtbci_apps.speller.live.options import SittingOptions, by_settings
from rtbci_apps.speller.people.launcher import Launcher
from rtbci_apps.speller.people.profile import Profile, add_profile
from rtbci_apps.speller.people.settings import Settings
from rtbci_apps.speller.people.settings_window import SettingsWindow
from rtbci_apps.speller.style.theme import application
from rtbci_calibration.simulation.amplifier import SimulatedAmplifier
from rtbci_calibration.simulation.person import Person
from tests.apps.speller.desktop import quiet_room
from tests.apps.speller.driver import operate

IN_THE_MANUAL = (
    "launcher",
    "settings",
    "signal",
    "typing",
    "operator",
    "phrases",
    "help",
    "asleep",
)
MARKERS, AMPLIFIER = "screenshot-markers", "rtbci-simulated-cap"


def save(name: str, picture: QPixmap | None = None) -> None:
    """With a palette, which makes the file a third of the size."""
    if not sys.argv[1:] and name not in IN_THE_MANUAL:
        return
    path = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parent) / f"{name}.png"
    (picture or application().primaryScreen().grabWindow(0)).save(str(path))
    few = Image.open(path).convert("RGB").quantize(255, dither=Image.Dither.NONE)
    few.save(path, optimize=True)


def sitting(flow: Flow, amplifier: SimulatedAmplifier) -> Iterator[Callable[[], object]]:
    """Each line waits for something, and the next takes its picture."""
    panel, participant = flow.windows.panel, flow.windows.participant

    def lit(key: str) -> Callable[[], bool]:
        return lambda: key in participant.screen.lit

    yield lambda: "Waiting" in panel.heading.text() or "Choose" in panel.heading.text()
    QTest.qWait(300)
    save("waiting")
    with amplifier:
        amplifier.attend(None)
        yield lambda: "begins in 5" in participant.screen.message
        save("signal")
        amplifier.write("PLEASE OPEN THE WINDOW")
        yield lambda: len(participant.screen.text) > 40 and participant.screen.lit
        save("typing")
        QTest.keyClick(panel, Qt.Key.Key_L)
        yield lambda: len(participant.screen.text) > 44
        yield lambda: 0.3 < max(panel.dashboard.posterior.posterior.values()) < 0.9
        save("operator")
        QTest.keyClick(panel, Qt.Key.Key_L)
        for name, key, then in (
            ("numbers", "<board:numbers>", "+"),
            ("phrases", "<board:phrases>", "<say:Thank you>"),
            ("confirm", keys.HELP, keys.CALL),
            ("help", keys.CALL, keys.SLEEP),
            ("asleep", keys.SLEEP, keys.WAKE),
        ):
            amplifier.attend(key)
            yield lit(then)
            save(name)
            QTest.keyClick(panel, Qt.Key.Key_Return)
    yield lambda: participant.alarm
    QTest.qWait(300)
    save("lost")
    QTest.keyClick(panel, Qt.Key.Key_Escape)
    yield lambda: panel.heading.text() == "Finished"
    QTest.qWait(300)
    save("finished")
    flow.windows.close()


def launch(profile: Profile) -> None:
    for name, window in (
        ("launcher", launcher := Launcher()),
        ("settings", SettingsWindow(profile, launcher)),
    ):
        window.show()
        QTest.qWait(200)
        save(name, window.grab())
        window.close()


def main() -> None:
    person = Person(0)
    add_profile(Settings(), "New person")
    profile = add_profile(Settings(amplifier=AMPLIFIER), "Simulated person")
    profile.replace_model(scan_and_calibrate(person, silent))
    profile.text_path.write_text("GOOD MORNING\nYes\nI SLEPT WELL\n")
    launch(profile)
    options = SittingOptions(**by_settings(profile.settings, profile, None), marker_stream=MARKERS)
    flow = Flow(replace(options, start=Start(profile.model()), connect_alone=True))
    operate(flow.run, sitting(flow, SimulatedAmplifier(person, MARKERS, AMPLIFIER)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as data, quiet_room() as room, room.loudspeaker():
        os.environ |= {"RTBCI_DATA_DIR": data, "PULSE_SERVER": room.server}
        main()
