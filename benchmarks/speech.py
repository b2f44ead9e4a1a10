"""Whether speech delays a flash: the real window on an X server, heard through a sound server."""

import os
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from rtbci.paradigm.preset import load_preset
from rtbci.speller.screen import Screen
from rtbci_apps.console import print_table, progress_bars
from rtbci_apps.speller.participant.window import ParticipantWindow
from rtbci_apps.speller.sound.speaker import Speaker
from rtbci_apps.speller.sound.voices import PIPER_VOICES, Speech
from rtbci_apps.speller.style.theme import application
from tests.apps.speller.desktop import quiet_room, until, x_server

SENTENCE = "Please open the window, and tell my sister that I would like to see her tomorrow."
ROUNDS, N_PICTURES = 12, 100
PICTURE_S, FRAME_S, LOADING_S = 4 / 60, 1 / 60, 20


def lateness_s(window: ParticipantWindow) -> Iterator[float]:
    """From when each picture is due until it has been drawn."""
    layout, start_s = window.preset.layout, time.monotonic()
    for n, row in zip(range(1, N_PICTURES + 1), cycle(layout.rows)):
        time.sleep(max(0.0, (due_s := start_s + n * PICTURE_S) - time.monotonic()))
        window.present(Screen(layout, lit=row if n % 2 else (), resting=False))
        yield time.monotonic() - due_s
        application().processEvents()


def main() -> None:
    late_s, n_heard = defaultdict(list), defaultdict(int)
    with x_server("1920x1080") as display, quiet_room() as room, room.loudspeaker():
        os.environ.update(DISPLAY=display, PULSE_SERVER=room.server, QT_QPA_PLATFORM="xcb")
        os.environ["QT_XCB_GL_INTEGRATION"] = "none"  # OpenGL in software would take a whole core
        (window := ParticipantWindow(load_preset("typing"), monitor=1)).open()
        with Speaker() as system, Speaker(Speech(PIPER_VOICES[0])) as piper, progress_bars() as bar:
            time.sleep(LOADING_S)
            until(lambda: system.problem == piper.problem == "")
            for done in range(1, ROUNDS + 1):
                for name, speaker in (("None", None), ("The system's", system), ("Piper", piper)):
                    until(lambda: np.abs(room.next_seconds(1)).max() < 0.01)
                    if speaker:
                        speaker.say(SENTENCE)
                    late_s[name] += lateness_s(window)
                    n_heard[name] += np.abs(room.heard()).max() > 0.1
                bar("Rounds", done, ROUNDS)
        print_table(
            f"{ROUNDS * N_PICTURES} pictures with each voice",
            ("Voice", "Rounds heard", "Median, ms", "99%, ms", "Most, ms", "A frame late"),
            (
                (
                    name,
                    int(n_heard[name]),
                    *(f"{1e3 * each:.1f}" for each in np.percentile(own, [50, 99, 100])),
                    int(np.sum(own > np.median(own) + FRAME_S)),
                )
                for name, own in late_s.items()
            ),
        )


if __name__ == "__main__":
    main()
