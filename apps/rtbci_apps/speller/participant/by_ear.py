"""Playing a speller's steps as sounds, and showing each as it sounds."""

import time
from collections import deque
from collections.abc import Callable, Sequence

from PyQt5.QtCore import Qt, QTimer

from rtbci.paradigm.events import Event
from rtbci.paradigm.schedule import Group
from rtbci.speller.screen import Step
from rtbci.streams.network import local_clock
from rtbci_apps.speller.participant.presenter import Presenter
from rtbci_apps.speller.participant.window import ParticipantWindow
from rtbci_apps.speller.sound.speaker import Speaker

_LEAD_S, _LEAST_LEAD_S = 0.5, 0.4  # the device takes its samples well before they sound
_ASLEEP_VOLUME = 0.35


class EarPresenter:
    """Runs ahead of the sound, so that each stimulus can be placed on the device's sample clock.

    `send` gets a step's events when they happen, stamped with the time that was given to the sound.
    `word_of` gives the word that stands for a row.
    """

    def __init__(
        self,
        window: ParticipantWindow,
        presenter: Presenter,
        speaker: Speaker,
        word_of: Callable[[Group], str],
        send: Callable[[Sequence[Event]], None],
    ) -> None:
        self._window, self._presenter, self._speaker = window, presenter, speaker
        self._word_of, self._send = word_of, send
        self._due: deque[tuple[float, Step]] = deque()
        self._rows: tuple[Group, ...] = ()
        self._next_s = 0.0
        self._timer = QTimer()
        self._timer.setSingleShot(True)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._deliver)

    def show(self, step: Step) -> None:
        """Schedule a step after the last, and wake the presenter's owner in time for the next."""
        now_s, screen = local_clock(), step.screen
        onset_s = self._next_s if self._next_s > now_s + _LEAST_LEAD_S else now_s + _LEAD_S
        if screen.layout.rows != self._rows:
            self._rows = screen.layout.rows
            self._speaker.prepare([self._word_of(row) for row in self._rows])
        if screen.lit:
            at_s = onset_s - local_clock() + time.perf_counter()
            place, volume = self._rows.index(screen.lit), _ASLEEP_VOLUME if screen.asleep else 1.0
            self._speaker.play(self._word_of(screen.lit), place, at_s, volume)
        self._due.append((onset_s, step))
        self._next_s = onset_s + step.duration_s
        self._presenter.wake_in(self._next_s - _LEAD_S - now_s)
        self._deliver()

    def finish(self) -> None:
        """Wait for what has been scheduled."""
        while self._due:
            time.sleep(0.01)
            self._deliver()

    def _deliver(self) -> None:
        while self._due and self._due[0][0] <= local_clock():
            onset_s, step = self._due.popleft()
            self._send(step.stamped(onset_s))
            self._window.present(step.screen)
        if self._due:
            self._timer.start(1 + max(0, int(1000 * (self._due[0][0] - local_clock()))))
