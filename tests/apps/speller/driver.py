"""Playing the operator: a script runs inside Qt's event loop, beside the real windows."""

import time

from PyQt5.QtCore import QTimer
from PyQt5.QtTest import QTest

from rtbci.paradigm.preset import Preset
from rtbci_apps.speller.style.theme import application

SMALL = Preset(
    rows=("A B C", "D E F", "G H <backspace>"),
    flash_s=0.05,
    gap_s=(0.06, 0.09),
    pause_s=0.3,
    repetitions=40,
    confidence=0.9999,
    guess=False,
    calibration_letters=5,
    calibration_repetitions=7,
)
# SMALL flashes a key too often to begin by itself.
SAFE = SMALL.model_copy(update={"gap_s": (0.11, 0.14)})


def at(flow, *headings):
    return lambda: flow.windows.panel.heading.text() in headings


def flashing(flow):
    return lambda: not flow.windows.participant.screen.resting


def press(flow, key):
    QTest.keyClick(flow.windows.participant.window, key)


def operate(run, script, patience_s=180):
    """Call `run`, while `script` yields the conditions that it waits for, one after another."""
    application()
    waiting, since_s, finished = [lambda: True], [time.monotonic()], []

    def step():
        if finished:
            return
        assert time.monotonic() - since_s[0] < patience_s, f"still waiting for {waiting[0]}"
        if waiting[0]():
            waiting[0], since_s[0] = next(script, None), time.monotonic()
            if waiting[0] is None:
                finished.append(True)

    timer = QTimer()
    timer.timeout.connect(step)
    timer.start(20)
    try:
        result = run()
    finally:
        timer.stop()
    assert finished, "the windows closed before the script ended"
    return result
