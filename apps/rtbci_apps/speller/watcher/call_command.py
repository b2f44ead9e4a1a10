"""Running the carer's own command at an alarm, such as one that works a pager or a relay."""

import os
import shlex
import subprocess
import sys

from rtbci.errors import RtbciError

_TIMEOUT_S = 30
_SHOWN_CHARACTERS = 200


def split_command(command: str) -> list[str]:
    """The program and its arguments. Quotes group words; no shell ever sees them."""
    try:
        parts = shlex.split(command, posix=sys.platform != "win32")
    except ValueError as error:
        raise RtbciError(f"The command for a call cannot be read: {error}.") from error
    return [part.strip('"') for part in parts] if sys.platform == "win32" else parts


def run_call_command(command: str, kind: str, name: str) -> str:
    """Run it, and say in words what came of that. It is told the alarm's kind and the person."""
    try:
        done = subprocess.run(
            split_command(command),
            env=os.environ | {"RTBCI_ALARM": kind, "RTBCI_PERSON": name},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=_TIMEOUT_S,
            check=False,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        return f"The command for a call FAILED: it did not end within {_TIMEOUT_S} s."
    except (OSError, ValueError, IndexError, RtbciError) as error:
        return f"The command for a call FAILED: {error}"
    said = " ".join(done.stdout.decode(errors="replace").split())[-_SHOWN_CHARACTERS:]
    result = f"FAILED with status {done.returncode}" if done.returncode else "has run"
    return f"The command for a call {result}. {said}".strip()
