"""Typing into the program that has the keyboard, from a process of its own."""

import ctypes
import importlib.util
import os
import subprocess
import sys

from rtbci.errors import RtbciError

_TIMEOUT_S = 30
_SERVICES = "ApplicationServices"
_QUERY_PROCESS, _QUERY_TOKEN = 0x0400, 0x0008


def type_elsewhere(text: str) -> None:
    """Type one line and a space. Enter is never pressed, so nothing is sent or run."""
    if importlib.util.find_spec("pynput") is None:
        raise RtbciError("To type into other programs, install rtbci with its `keyboard` extra.")
    if refusal := _refusal():
        raise RtbciError(f"{refusal} Use copy.")
    try:
        subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=f"{' '.join(text.split())} ".encode(),
            capture_output=True,
            check=True,
            timeout=_TIMEOUT_S,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise RtbciError("This system lets nothing type into other programs. Use copy.") from error


def _refusal() -> str | None:
    """Each system drops keystrokes without a word, so it is asked beforehand."""
    if sys.platform == "darwin":
        services = ctypes.CDLL(f"/System/Library/Frameworks/{_SERVICES}.framework/{_SERVICES}")
        if not services.AXIsProcessTrusted() & 0xFF:
            return "macOS must first allow this program, in Privacy & Security, Accessibility."
    elif sys.platform == "win32":
        return _windows_refusal()
    elif os.environ.get("XDG_SESSION_TYPE") == "wayland" or os.environ.get("WAYLAND_DISPLAY"):
        return "Wayland lets nothing type into other programs; a session on X11 does."
    return None


if sys.platform == "win32":

    def _windows_refusal() -> str | None:
        """An administrator's program takes no keys from others, and keeps its token from them."""
        user, kernel, security = map(ctypes.WinDLL, ("user32", "kernel32", "advapi32"))
        user.GetForegroundWindow.restype = kernel.OpenProcess.restype = ctypes.c_void_p
        if not (window := user.GetForegroundWindow()):
            return "No program has the keyboard, or the screen is locked."
        owner, token = ctypes.c_ulong(), ctypes.c_void_p()
        user.GetWindowThreadProcessId(ctypes.c_void_p(window), ctypes.byref(owner))
        process = ctypes.c_void_p(kernel.OpenProcess(_QUERY_PROCESS, False, owner))
        is_ours = security.OpenProcessToken(process, _QUERY_TOKEN, ctypes.byref(token))
        for handle in (token, process):
            kernel.CloseHandle(handle)
        return None if is_ours else "The other program runs as administrator, and takes no keys."


if __name__ == "__main__":
    from pynput.keyboard import Controller

    Controller().type(sys.stdin.buffer.read().decode())
