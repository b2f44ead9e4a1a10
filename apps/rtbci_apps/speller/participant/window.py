"""The participant's window: the one path by which every flash is shown and stamped."""

import ctypes
import time
from dataclasses import replace
from typing import Any

from PyQt5.QtCore import QEvent, QObject, QRect, Qt, pyqtSignal
from PyQt5.QtGui import (
    QImage,
    QKeyEvent,
    QOpenGLContext,
    QOpenGLWindow,
    QRasterWindow,
    QScreen,
)

from rtbci.errors import RtbciError
from rtbci.paradigm.preset import Preset
from rtbci.speller.screen import Screen
from rtbci.streams.network import local_clock
from rtbci_apps.speller.participant.frames import FrameClock
from rtbci_apps.speller.participant.grid import paint_screen
from rtbci_apps.speller.participant.look import Look
from rtbci_apps.speller.style.theme import application

_TEST_SWAPS = 20
_EXPOSE_TIMEOUT_S = 3.0
_GL_COLOR_BUFFER_BIT = 0x4000
_FORWARD = (QEvent.Type.FocusIn, QEvent.Type.MouseButtonPress)


class ParticipantWindow(QObject):
    """Draws with OpenGL where there is one, as only that tells when a frame went out.

    An `alarm` or a `remark` takes the place of the screen's own message while it is set.
    """

    key_pressed = pyqtSignal(int, str)
    closed = pyqtSignal()
    came_forward = pyqtSignal()

    def __init__(self, preset: Preset, monitor: int | None = None) -> None:
        super().__init__()
        self.preset, self.look = preset, Look()
        self.alarm = self.remark = self.name = ""
        self.screen = Screen(preset.layout)
        self.monitor = _monitor(monitor)
        self._full_screen = monitor is not None or len(application().screens()) > 1
        self.frames = FrameClock.from_swaps([], self.monitor.refreshRate())
        self.window = _GlWindow(self) if _has_opengl() else _RasterWindow(self)
        self.window.setTitle("rtbci")
        self.window.resize(self.monitor.availableSize() * 0.7)
        self.window.installEventFilter(self)

    @property
    def visible(self) -> bool:
        """False while the window is minimised or not yet on the screen."""
        return self.window.isExposed()

    @property
    def timing(self) -> str:
        """How far the stamps can be trusted, in words."""
        if self.frames.locked:
            return f"{1 / self.frames.period_s:.1f} Hz, stamped at the swap"
        cause = "no vertical sync" if isinstance(self.window, _GlWindow) else "no OpenGL"
        return f"{cause}: stamps are less exact"

    def place(self, area: QRect) -> None:
        """Stand here, unless the whole monitor is ours."""
        if not (self._full_screen or self.window.windowState() == Qt.WindowState.WindowFullScreen):
            self.window.setGeometry(area)

    def open(self) -> None:
        """Show the window, and measure whether its swaps keep to the monitor's refresh."""
        if self.window.isVisible():
            return
        self.window.setScreen(self.monitor)
        if self._full_screen:
            self.window.setGeometry(self.monitor.geometry())
            self.window.setCursor(Qt.CursorShape.BlankCursor)
            self.window.showFullScreen()
        else:
            self.window.show()
        deadline_s = time.monotonic() + _EXPOSE_TIMEOUT_S
        while not self.visible and time.monotonic() < deadline_s:
            application().processEvents()
            time.sleep(0.005)
        if isinstance(self.window, _GlWindow):
            swaps_s = [self.present(replace(self.screen, lit=())) for _ in range(_TEST_SWAPS)]
            self.frames = FrameClock.from_swaps(swaps_s, self.monitor.refreshRate())

    def present(self, screen: Screen) -> float:
        """Draw now, wait for the buffer swap, and return its time on the LSL clock."""
        self.screen = screen
        self.window.update()
        # Left to the event loop, the request would first wait for a timer.
        application().sendEvent(self.window, QEvent(QEvent.Type.UpdateRequest))
        if isinstance(self.window, _GlWindow) and self.visible:
            self.window.wait_for_swap()
        return local_clock()

    def picture(self) -> QImage:
        """What the window shows."""
        if isinstance(self.window, _GlWindow):
            self.window.makeCurrent()
            self.paint()  # only the back buffer can be read, and the last swap has cleared it
            return self.window.grabFramebuffer()
        return self.monitor.grabWindow(self.window.winId()).toImage()

    def close(self) -> None:
        """Take the window off the screen."""
        self.window.hide()

    def paint(self) -> None:
        """Called by the window whenever it needs its picture."""
        screen = self.screen
        if self.remark and not screen.is_notice:
            screen = replace(screen, message=self.remark)
        paint_screen(self.window, screen, self.preset, self.look, self.alarm, self.name)

    def eventFilter(self, _: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            if event.key() == Qt.Key.Key_F11:
                self.window.setWindowStates(
                    self.window.windowStates() ^ Qt.WindowState.WindowFullScreen
                )
            elif not event.isAutoRepeat():
                self.key_pressed.emit(event.key(), event.text())
        elif event is not None and event.type() in _FORWARD:
            self.came_forward.emit()
        elif event is not None and event.type() == QEvent.Type.Close:
            event.ignore()
            self.closed.emit()
            return True
        return False


class _GlWindow(QOpenGLWindow):
    def __init__(self, owner: ParticipantWindow) -> None:
        super().__init__()
        self._owner = owner
        surface = self.format()
        surface.setSwapInterval(1)
        self.setFormat(surface)

    def paintGL(self) -> None:
        self._owner.paint()

    def wait_for_swap(self) -> None:
        """A driver may only queue the swap; a drawing command after it cannot finish before it."""
        self.makeCurrent()
        self._function(b"glClear", ctypes.c_uint)(_GL_COLOR_BUFFER_BIT)
        self._function(b"glFinish")()

    def _function(self, name: bytes, *arguments: Any) -> Any:
        # PyQt5 wraps only desktop OpenGL's functions, and Windows may give Qt OpenGL ES.
        context: Any = self.context()
        return ctypes.CFUNCTYPE(None, *arguments)(int(context.getProcAddress(name)))


class _RasterWindow(QRasterWindow):
    def __init__(self, owner: ParticipantWindow) -> None:
        super().__init__()
        self._owner = owner

    def paintEvent(self, _: object) -> None:
        self._owner.paint()


def _has_opengl() -> bool:
    screenless = application().platformName() in ("offscreen", "minimal", "vnc")
    return not screenless and QOpenGLContext().create()


def _monitor(number: int | None) -> QScreen:
    """Monitors count from 1. The default is the last, as the operator sits at the first."""
    screens = application().screens()
    if number is None:
        return screens[-1]
    if not 1 <= number <= len(screens):
        known = ", ".join(f"{n} ({screen.name()})" for n, screen in enumerate(screens, start=1))
        raise RtbciError(f"There is no monitor {number}. Pass --monitor with one of: {known}.")
    return screens[number - 1]
