"""A person's switch: a key, a mouse button, an LSL marker, a muscle or eye channel, or imagery."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PyQt5.QtCore import QEvent, QObject, QTimer
from PyQt5.QtGui import QKeyEvent, QKeySequence, QWindow
from PyQt5.QtWidgets import QDialog

from rtbci.arrays import Floats
from rtbci.streams.marker_inlet import MarkerInlet
from rtbci.streams.network import local_clock
from rtbci_apps.speller.desktop.imagery_presses import EegSource, ImageryPresses
from rtbci_apps.speller.style.theme import application

HOLD_S = 2.0

_RELEASES = ("0", "up", "off", "release")
_KEY_EVENTS = QEvent.Type.KeyPress, QEvent.Type.KeyRelease
_POLL_MS, _BOUNCE_S = 30, 0.15
_DOWN, _UP = (
    (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick),
    QEvent.Type.MouseButtonRelease,
)


class Switch(QObject):
    """Calls `pressed` with each press's time, and again with True once it has been held.

    The mouse counts in the `participant`'s window, and a key in any of ours. `samples` gives the
    last moment of a channel by its name, or None. `problem` says why no press can come.
    """

    def __init__(
        self,
        setting: str,
        participant: QWindow,
        samples: Callable[[str], Floats | None],
        pressed: Callable[[float, bool], None],
        source: EegSource | None = None,
    ) -> None:
        super().__init__()
        self._kind, _, self._name = setting.partition(":")
        is_unknown = self._kind == "key" and not QKeySequence(self._name).toString()
        self.problem = f"The switch cannot work: there is no key {self._name}." * is_unknown
        self._participant, self._samples, self._pressed = participant, samples, pressed
        self._markers = MarkerInlet(self._name) if self._kind == "marker" else None
        self._imagery = None
        if self._kind == "imagery":
            self._imagery = ImageryPresses(Path(self._name), source or EegSource())
        self._down_s: float | None = None
        self._last_s, self._is_held = -math.inf, False
        self._can_hold = self._markers is None  # a stream may never say that it was let go
        self._timer = QTimer()
        self._timer.timeout.connect(self._poll)
        if setting:
            self._timer.start(_POLL_MS)
            application().installEventFilter(self)

    def close(self) -> None:
        """Listen no more."""
        self._timer.stop()
        application().removeEventFilter(self)
        if inlet := self._markers or self._imagery:
            inlet.close()

    def eventFilter(self, target: QObject | None, event: QEvent | None) -> bool:
        if event is None:
            return False
        is_for_a_dialog = isinstance(application().activeWindow(), QDialog)
        if self._kind == "key" and isinstance(event, QKeyEvent) and not is_for_a_dialog:
            if event.key() != QKeySequence(self._name)[0] or event.type() not in _KEY_EVENTS:
                return False
            if not event.isAutoRepeat():
                self._set(event.type() == QEvent.Type.KeyPress, local_clock())
            return True
        if self._kind == "mouse" and target is self._participant and event.type() in (*_DOWN, _UP):
            self._set(event.type() != _UP, local_clock())
        return False

    def _poll(self) -> None:
        if self._markers:
            self.problem = self._markers.problem or ""
            self._markers.pull()
            for stamp_s, text in self._markers.take_others():
                is_down = text.strip().lower() not in _RELEASES
                self._can_hold |= not is_down
                self._set(False, stamp_s)
                self._set(is_down, stamp_s)
        elif self._imagery:
            self.problem = self._imagery.problem
            while self._imagery.presses_s:
                self._pressed(self._imagery.presses_s.popleft(), False)
        elif self._kind == "channel":
            self._follow_channel()
        is_long = self._down_s is not None and local_clock() - self._down_s > HOLD_S
        if self._down_s is not None and is_long and self._can_hold and not self._is_held:
            self._is_held = True
            self._pressed(self._down_s, True)

    def _follow_channel(self) -> None:
        name, _, threshold_uv = self._name.rpartition(":")
        samples = self._samples(name)
        self.problem = f"The switch's channel {name} sends nothing." if samples is None else ""
        size = 0.0 if samples is None else float(np.std(samples)) / float(threshold_uv)
        if not 0.5 <= size <= 1:
            self._set(size > 1, local_clock())

    def _set(self, is_down: bool, at_s: float) -> None:
        if not is_down:
            self._down_s, self._is_held = None, False
        elif self._down_s is None:
            self._down_s, is_bounce, self._last_s = at_s, at_s - self._last_s < _BOUNCE_S, at_s
            if not is_bounce:
                self._pressed(at_s, False)
