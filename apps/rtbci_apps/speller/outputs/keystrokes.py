"""Typing into the program that has the keyboard, from a process of its own."""

import importlib.util
import subprocess
import sys

from rtbci.errors import RtbciError

_TIMEOUT_S = 30


def type_elsewhere(text: str) -> None:
    """Type one line and a space. Enter is never pressed, so nothing is sent or run."""
    if importlib.util.find_spec("pynput") is None:
        raise RtbciError("To type into other programs, install rtbci with its `keyboard` extra.")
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


if __name__ == "__main__":
    from pynput.keyboard import Controller

    Controller().type(sys.stdin.buffer.read().decode())
