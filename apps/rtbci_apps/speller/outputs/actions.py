"""What the person's commands do outside the speller."""

import time
from collections.abc import Callable

from rtbci.paradigm import keys
from rtbci_apps.speller.desktop.background import Background
from rtbci_apps.speller.desktop.windows import Windows
from rtbci_apps.speller.live.notebook import Notebook
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_apps.speller.outputs.alarm import Alarm
from rtbci_apps.speller.outputs.keystrokes import type_elsewhere
from rtbci_apps.speller.sound.speaker import Speaker
from rtbci_apps.speller.style.theme import application

_REMARK_S, _PROBLEM_S = 3.0, 10.0


class Outputs:
    """Speech, the alarm, the clipboard and other programs. The person is told what came of each."""

    def __init__(self, options: SittingOptions, windows: Windows, notebook: Notebook) -> None:
        self.speaker = Speaker(options.speech)
        self.alarm = Alarm(self.speaker, windows, options)
        self._options, self._windows, self._notebook = options, windows, notebook
        self._typing = Background()
        self._remark_until_s = 0.0

    def use(self, options: SittingOptions) -> None:
        """Follow a change of settings."""
        self._options = self.alarm.options = options
        self.speaker.use(options.speech)

    def carry_out(self, key: str, text: str, reopen: Callable[[], None]) -> None:
        """Do what one of a speller's `actions` asks. `reopen` follows a line that was not sent."""
        if key == keys.CALL:
            self.alarm.call()
        elif key == keys.LOST:
            self.alarm.follow(text)
        elif key == keys.TELL:
            self.speaker.say(text)
        elif not text:
            self._remark("There is no text yet.")
        elif key == keys.COPY:
            if clipboard := application().clipboard():
                clipboard.setText(self._notebook.on_screen.strip())
                self._remark("Copied.")
        elif key == keys.SAVE:
            if profile := self._options.profile:
                profile.save_message(text)
            self._remark("Saved.")
        elif key == keys.SEND:
            self._send(text, reopen)
        else:
            self.speaker.say(text)

    def attend(self) -> None:
        """Keep the windows up with what has happened meanwhile."""
        panel, profile = self._windows.panel, self._options.profile
        self._typing.attend()
        self.alarm.attend()
        self._notebook.catch_up()
        if profile:
            profile.catch_up()
        panel.note("sound", self.speaker.problem or "")
        panel.note("text", self._notebook.problem or self._notebook.damage.strip())
        panel.note("profile", " ".join(profile.problems) if profile else "")
        if time.monotonic() > self._remark_until_s:
            self._windows.participant.remark = ""

    def _send(self, text: str, reopen: Callable[[], None]) -> None:
        def fail(problem: str) -> None:
            reopen()
            self._windows.panel.note("send", problem)
            self._remark("Not typed. The line is open again.", _PROBLEM_S)

        self._windows.panel.note("send", "")
        if application().focusWindow():  # the keystrokes would work our own buttons
            fail("Nothing was typed: someone must first click in the other program.")
        else:
            self._typing.start(lambda: type_elsewhere(text), lambda _: self._remark("Typed."), fail)

    def _remark(self, text: str, for_s: float = _REMARK_S) -> None:
        self._windows.participant.remark = self._options.preset.translated(text)
        self._remark_until_s = time.monotonic() + for_s
