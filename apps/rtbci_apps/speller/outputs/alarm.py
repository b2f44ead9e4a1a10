"""The call for help, and the alarm for a lost amplifier."""

import math
import time

from rtbci_apps.speller.desktop.windows import Windows
from rtbci_apps.speller.operator.panel import Action
from rtbci_apps.speller.sound.speaker import AlarmKind, Speaker

_LOST_S = 3.0  # a wireless headset often drops out for a moment


class Alarm:
    """A call sounds until it is acknowledged. So does a lost signal, unless it comes back."""

    def __init__(self, speaker: Speaker, windows: Windows, name: str) -> None:
        self._speaker, self._windows, self._name = speaker, windows, name
        self.ringing: AlarmKind | None = None
        self._called = self._loss_known = False
        self._lost_s = math.inf

    def call(self) -> None:
        """The person has called for help, and confirmed it."""
        self._called = True
        self._update()

    def follow_signal(self, is_lost: bool) -> None:
        """Say, again and again, whether someone who is spelling has lost their signal."""
        self._lost_s = min(self._lost_s, time.monotonic()) if is_lost else math.inf
        self._loss_known &= is_lost
        self._update()

    def acknowledge(self) -> None:
        """Someone has come."""
        self._called, self._loss_known = False, self._lost_s < math.inf
        self._update()

    def _update(self) -> None:
        is_lost = time.monotonic() - self._lost_s > _LOST_S and not self._loss_known
        ringing: AlarmKind | None = "call" if self._called else "signal" if is_lost else None
        if ringing == self.ringing:
            return
        self.ringing, name = ringing, self._name[:20] or "The person"
        self._speaker.ring(ringing)
        text = {
            "call": f"{name} is calling for help",
            "signal": "The signal is lost",
            None: "",
        }[ringing]
        self._windows.show_alarm(text, Action("Enter", "I am here", self.acknowledge))
