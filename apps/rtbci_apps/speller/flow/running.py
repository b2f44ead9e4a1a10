"""What the stages share in which the speller runs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from rtbci.speller.driver import Driver
from rtbci.speller.typing import Typing
from rtbci.streams.publisher import with_line_end
from rtbci_apps.speller.flow.sitting import Sitting
from rtbci_apps.speller.operator.panel import Action


class Running(ABC):
    """The operator's pause and stop, the kept text, and the speller's actions."""

    def __init__(self, sitting: Sitting, driver: Driver, heading: str, *, is_copy: bool) -> None:
        self._sitting, self.driver, self._heading = sitting, driver, heading
        self.typing = typing = driver if isinstance(driver, Typing) else None
        # The run rewrites its own text at each key. What lies before that stays.
        self._written = typing.text if typing else ""
        self._before = sitting.notebook.text.removesuffix(self._written)
        self._before = with_line_end(self._before) if is_copy else self._before
        sitting.background.cancel_alarm()
        sitting.each_tick = None
        sitting.outputs.alarm.depends |= bool(typing) and not is_copy
        self._set_paused(False)

    @abstractmethod
    def advance(self) -> bool:
        """Show the next step, if there is one. All else is done in the time that it lasts."""

    def stop(self) -> None:
        """End the run."""
        self._sitting.outputs.alarm.follow(None)
        self._sitting.windows.panel.dim(False)

    def _hand_on(self, actions: Sequence[tuple[str, str]]) -> None:
        """Keep the text before it is shown or spoken."""
        if self.typing and self.typing.text != self._written:
            self._written = self.typing.text
            self._sitting.notebook.write(self._before + self._written)
        for key, text in actions:
            self._sitting.outputs.carry_out(key, text, self._reopen)
        self._sitting.outputs.alarm.follow(self.driver.alarm)

    def _show_operator(self, *, with_message: bool = True) -> None:
        screen, panel = self._sitting.windows.participant.screen, self._sitting.windows.panel
        self._sitting.outputs.attend()
        panel.advice.setText(screen.message if with_message else "")
        panel.show_text(screen.text)
        panel.dim(screen.asleep)

    def _reopen(self) -> None:
        if self.typing:
            self.typing.reopen()

    def _set_paused(self, paused: bool) -> None:
        (self.driver.pause if paused else self.driver.resume)()
        toggle = Action(
            "Space", "Resume" if paused else "Pause", lambda: self._set_paused(not paused)
        )
        stop = Action("Esc", "Stop", self.driver.stop)
        self._sitting.windows.panel.say("Paused" if paused else self._heading, "", [toggle, stop])
        if not paused:
            self._sitting.windows.raise_grid()
