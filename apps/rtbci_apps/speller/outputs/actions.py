"""What the person's commands do outside the speller."""

import time

from rtbci.paradigm import keys
from rtbci_apps.speller.desktop.background import Background
from rtbci_apps.speller.desktop.windows import Windows
from rtbci_apps.speller.live.notebook import Notebook
from rtbci_apps.speller.outputs.alarm import Alarm
from rtbci_apps.speller.outputs.keystrokes import type_elsewhere
from rtbci_apps.speller.sound.speaker import Speaker
from rtbci_apps.speller.style.theme import application

_REMARK_S, _PROBLEM_S = 3.0, 10.0


class Outputs:
    """Speech, the alarm, the clipboard and other programs. The person is told what came of each."""

    def __init__(self, speaker: Speaker, windows: Windows, notebook: Notebook, name: str) -> None:
        self.speaker, self.alarm = speaker, Alarm(speaker, windows, name)
        self._windows, self._notebook = windows, notebook
        self._typing = Background()
        self._remark_until_s = 0.0

    def carry_out(self, key: str, text: str) -> None:
        """Do what one of a speller's `actions` asks."""
        if key == keys.CALL:
            self.alarm.call()
        elif not text:
            self._remark("There is no text yet.")
        elif key == keys.COPY:
            if clipboard := application().clipboard():
                clipboard.setText(self._notebook.on_screen.strip())
                self._remark("Copied.")
        elif key != keys.SEND:
            self.speaker.say(text)
        elif application().focusWindow():  # the keystrokes would work our own buttons
            self._fail("Not typed: someone must first click in the other program.")
        else:
            self._typing.start(
                lambda: type_elsewhere(text), lambda _: self._remark("Typed."), self._fail
            )

    def attend(self) -> None:
        """Keep the windows up with what has happened meanwhile."""
        self._typing.attend()
        self._windows.panel.note("sound", self.speaker.problem or "")
        self._windows.panel.note("text", self._notebook.problem)
        if time.monotonic() > self._remark_until_s:
            self._windows.participant.remark = ""

    def _fail(self, problem: str) -> None:
        self._remark(problem, _PROBLEM_S)

    def _remark(self, text: str, for_s: float = _REMARK_S) -> None:
        self._windows.participant.remark, self._remark_until_s = text, time.monotonic() + for_s
