"""The two windows, their places and keys, and the event loop that they run in."""

import signal
import sys
from collections.abc import Callable
from types import TracebackType

from PyQt5.QtCore import QRect

from rtbci.paradigm.preset import Preset
from rtbci_apps.speller.desktop.screen_saver import screen_kept_on
from rtbci_apps.speller.operator.panel import Action, OperatorPanel
from rtbci_apps.speller.participant.presenter import Presenter
from rtbci_apps.speller.participant.window import ParticipantWindow
from rtbci_apps.speller.style.theme import application

_PANEL_SHARE, _LAB_PANEL_SHARE, _LEAST_PANEL_WIDTH = 0.3, 0.5, 470
_TITLE_BAR, _BORDER = 32, 4
_COVERED_SHARE = 0.04
_SAVER = "The screen saver could not be held off. Turn it off in the system's settings."


class Windows:
    """Calls `tick` whenever the presenter's timer fires; `tick` must set the timer again."""

    def __init__(
        self, preset: Preset, monitor: int | None, note: str = "", *, lab_view: bool = False
    ) -> None:
        self.panel = OperatorPanel(note, lab_view=lab_view)
        self.participant = ParticipantWindow(preset, monitor)
        self.presenter = Presenter(self.participant, lambda: self._tick())
        self.on_character: Callable[[str], bool] = lambda _: False
        """Hears each typed character first, and says whether that was all it meant."""
        self._tick: Callable[[], None] = lambda: None
        self._failure: BaseException | None = None
        self._closed = self._panel_in_front = False
        self._with_grid = self._with_panel = True
        self.panel.say("", "", [self.quit_action])
        self.panel.view_changed.connect(self._arrange)
        for window, is_panel in ((self.panel, True), (self.participant, False)):
            window.key_pressed.connect(self._press)
            window.closed.connect(self.close)
            window.came_forward.connect(lambda on=is_panel: setattr(self, "_panel_in_front", on))

    @property
    def quit_action(self) -> Action:
        """Esc closes both windows."""
        return Action("Esc", "Quit", self.close)

    @property
    def grid_problem(self) -> str | None:
        """Why the person cannot see the grid, if they cannot."""
        if not self.participant.visible:
            return "The participant's window is hidden."
        grid = self.participant.window.geometry()
        shared = grid.intersected(self.panel.frameGeometry())
        in_front = self._panel_in_front and self.panel.isVisible() and not self.panel.isMinimized()
        if in_front and _area(shared) > _COVERED_SHARE * _area(grid):
            return "The operator's window covers the grid. Move it, or click on the grid."
        return None

    def raise_grid(self) -> None:
        """Bring the participant's window to the front."""
        self.participant.window.raise_()
        self.participant.window.requestActivate()
        self._panel_in_front = False

    def show_name(self, name: str) -> None:
        """Say in both windows whose speller this is."""
        self.panel.show_name(name)
        self.participant.name = name
        self.participant.window.setTitle(f"rtbci: {name}")

    def show_alarm(self, to_carer: str, to_person: str, acknowledge: Action) -> None:
        """Show an alarm in both windows, or with no text, take it away."""
        self.panel.show_alarm(to_carer, acknowledge)
        self.participant.alarm = to_person
        self.participant.window.update()

    def run(
        self, tick: Callable[[], None], *, with_grid: bool = True, with_panel: bool = True
    ) -> None:
        """Show the windows until they are closed, and raise whatever went wrong meanwhile.

        Qt aborts the process at an exception in a slot, which Ctrl-C would be too. That would lose
        the end of the recording, so both close the windows instead.
        """
        hook, sys.excepthook = sys.excepthook, self._fail
        handlers = {
            number: signal.signal(number, lambda *_: self.close())
            for number in (signal.SIGINT, signal.SIGTERM)
        }
        self._with_grid, self._with_panel = with_grid, with_panel
        try:
            with screen_kept_on() as is_kept_on:
                self.panel.note("screen", "" if is_kept_on else _SAVER)
                self._arrange()
                if with_grid:
                    self.participant.open()
                    self._arrange()  # on a scaled screen, a new window may open off its place
                if with_panel:
                    self.panel.show()
                self._tick = tick
                self.presenter.wake_in(0)
                if not self._closed:
                    application().exec()
        finally:
            sys.excepthook = hook
            for number, handler in handlers.items():
                signal.signal(number, handler)
            self.presenter.stop()
            self.participant.close()
            self.panel.hide()
        if self._failure:
            raise self._failure

    def close(self) -> None:
        """Make `run` return."""
        self._closed = True
        application().exit()

    def _arrange(self) -> None:
        """The panel has the first monitor. On the only one, the two windows share all of it."""
        screens = application().screens()
        free = screens[0].availableGeometry().adjusted(_BORDER, _TITLE_BAR, -_BORDER, -_BORDER)
        share = _LAB_PANEL_SHARE if self.panel.lab_view else _PANEL_SHARE
        width = max(round(share * free.width()), _LEAST_PANEL_WIDTH)
        is_shared = self._with_grid and self.participant.monitor == screens[0]
        width = width if is_shared else free.width()
        self.panel.setGeometry(free.x(), free.y(), width, free.height())
        taken = (width + 2 * _BORDER) * self._with_panel
        self.participant.place(free.adjusted(taken if is_shared else 0, 0, 0, 0))

    def _press(self, key: int, character: str) -> None:
        if not self.on_character(character) and (action := self.panel.action_for(key)):
            action.run()

    def _fail(self, _: type, error: BaseException, __: TracebackType | None) -> None:
        self._failure = self._failure or error
        self.close()


def _area(rectangle: QRect) -> int:
    return rectangle.width() * rectangle.height()
