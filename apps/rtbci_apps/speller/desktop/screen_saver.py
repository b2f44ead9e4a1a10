"""Keeping the screen on, as someone who spells touches neither keyboard nor mouse."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

from PyQt5.QtCore import QTimer
from wakepy import keep

from rtbci_apps.speller.style.theme import application

_RESET_MS = 5000


@contextmanager
def screen_kept_on() -> Iterator[bool]:
    """Yield whether that works: through the desktop's own service, or else through X11."""
    with keep.presenting(on_fail="pass") as mode:
        if mode.active or application().platformName() != "xcb":
            yield bool(mode.active)
        else:
            with _resetting_x11() as works:
                yield works


@contextmanager
def _resetting_x11() -> Iterator[bool]:
    """A plain window manager has no service to ask. The X server counts this as activity."""
    x11, timer = ctypes.CDLL("libX11.so.6"), QTimer()
    x11.XOpenDisplay.restype = ctypes.c_void_p
    if not (display := ctypes.c_void_p(x11.XOpenDisplay(None))):
        yield False
        return

    def reset() -> None:
        x11.XResetScreenSaver(display)
        x11.XFlush(display)

    timer.timeout.connect(reset)
    timer.start(_RESET_MS)
    try:
        yield True
    finally:
        timer.stop()
        x11.XCloseDisplay(display)
