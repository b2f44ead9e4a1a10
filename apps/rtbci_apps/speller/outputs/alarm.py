"""The call for help, and the alarm for a person who is cut off."""

import math
import time
from dataclasses import replace

from rtbci_apps.speller.desktop.background import Background
from rtbci_apps.speller.desktop.windows import Windows
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_apps.speller.operator.panel import Action
from rtbci_apps.speller.sound.speaker import AlarmKind, Speaker
from rtbci_apps.speller.watcher.call_command import run_call_command
from rtbci_apps.speller.watcher.link import Watch, Watcher, take_over

_AGAIN_S = 300.0
_RESTARTED = "The speller stopped, and has started again."


class Alarm:
    """A call sounds until it is acknowledged. So does a loss, unless it ends; and while it lasts,
    it sounds again every five minutes. `depends` says that somebody has begun to spell."""

    def __init__(self, speaker: Speaker, windows: Windows, options: SittingOptions) -> None:
        self._speaker, self._windows, self.options = speaker, windows, options
        self.ringing: AlarmKind | None = None
        self.watcher: Watcher | None = None
        self.depends = self._called = self._is_owed = False
        self._lost: str | None = None
        self._quiet_until_s = -math.inf
        self._paging = Background()
        self._shown: tuple[AlarmKind | None, str | None] = None, None

    def resume(self, before: Watch) -> None:
        """Take over from the watcher of a speller that has died, with any call that it kept."""
        self.depends, self._is_owed, self._called = True, True, before.ringing == "call"
        self._lost = _RESTARTED
        self._update(is_news=False)

    def call(self) -> None:
        """The person has called for help, and confirmed it."""
        self._called = True
        self._page("call")
        self._update(is_news=False)

    def follow(self, lost: str | None) -> None:
        """Say, again and again, why the person is cut off, or None if they are not."""
        self._lost = lost
        self._quiet_until_s = self._quiet_until_s if lost else -math.inf
        self._update()

    def acknowledge(self) -> None:
        """Someone has come."""
        self._called, self._quiet_until_s = False, time.monotonic() + _AGAIN_S
        self._update()

    def attend(self) -> None:
        """Keep up with the time, the carer's command and the watcher."""
        self._update()
        self._paging.attend()
        if self.watcher:
            self._windows.panel.note("watcher", self.watcher.problem)
        if self._is_owed and self._speaker.problem is not None:  # our own alarm is sounding
            self._is_owed = False
            take_over()

    def _update(self, *, is_news: bool = True) -> None:
        is_lost = self._lost and time.monotonic() > self._quiet_until_s
        ringing: AlarmKind | None = "call" if self._called else "signal" if is_lost else None
        if self.watcher:
            watch = replace(self.watcher.watch, call_command=self.options.call_command)
            self.watcher.tell(replace(watch, ringing=ringing, depends=self.depends))
        if (ringing, self._lost) == self._shown:
            return
        if ringing == "signal" and self.ringing is None and is_news:
            self._page(ringing)
        self.ringing, self._shown = ringing, (ringing, self._lost)
        self._speaker.ring(ringing)
        self._show()

    def _show(self) -> None:
        name, translated = self.options.name[:20] or "The person", self.options.preset.translated
        to_carer = to_person = ""
        if self.ringing == "call":
            to_carer = f"{name} is calling for help"
            to_person = translated("{name} is calling for help", name=name)
        elif self.ringing:
            to_carer = f"{name} cannot type or call"
            to_person = translated("The alarm is sounding, to fetch somebody.")
        self._windows.panel.note("lost", self._lost or "")
        self._windows.show_alarm(
            to_carer, to_person, Action("Enter", "I am here", self.acknowledge)
        )

    def _page(self, kind: AlarmKind) -> None:
        def show(result: str) -> None:
            self._windows.panel.note("command", f"{time.strftime('%H:%M')} {result}")

        if command := self.options.call_command:
            show("The command for a call is running.")
            self._paging.start(
                lambda: run_call_command(command, kind, self.options.name), show, show
            )
