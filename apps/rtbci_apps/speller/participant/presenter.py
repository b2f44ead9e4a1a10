"""Playing a speller's steps in the participant's window, on time."""

import math
from collections.abc import Callable
from dataclasses import replace

from PyQt5.QtCore import Qt, QTimer

from rtbci.paradigm.events import Event, Flash
from rtbci.speller.screen import Step
from rtbci.streams.network import local_clock
from rtbci_apps.speller.participant.window import ParticipantWindow


class Presenter:
    """Shows one step each time that its timer fires.

    Its owner connects the timer, and does its other drawing straight after a step: that is when
    the next swap is furthest away.
    """

    def __init__(self, window: ParticipantWindow, on_due: Callable[[], None]) -> None:
        self._window, self.shown_s = window, math.nan
        self._timer = QTimer()
        self._timer.setSingleShot(True)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(on_due)

    def show(self, step: Step) -> list[Event]:
        """Show a step, and return its events with the time at which it truly appeared."""
        frames = self._window.frames
        timed = bool(step.screen.lit or self._window.screen.lit)
        self.shown_s = onset_s = self._window.present(step.screen)
        wake_s = frames.shown(onset_s, step.duration_s, timed=timed)
        self.wake_in(wake_s - local_clock())
        lasting_s = frames.whole_frames_s(step.duration_s)
        return [
            replace(event, duration_s=lasting_s) if isinstance(event, Flash) else event
            for event in step.stamped(onset_s)
        ]

    def wake_in(self, delay_s: float) -> None:
        """Fire once after this long."""
        self._timer.start(max(0, math.floor(1000 * delay_s)))

    def stop(self) -> None:
        """Fire no more."""
        self._timer.stop()
