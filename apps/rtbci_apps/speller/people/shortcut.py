"""A shortcut on the desktop that opens the launcher."""

import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from platformdirs import user_desktop_path

from rtbci.files.atomic import write_text


def make_shortcut(arguments: Sequence[str] = ()) -> Path:
    """Write one that runs `rtbci start` with these arguments, by this very Python."""
    command = [sys.executable, "-P", "-m", "rtbci_apps", "start", *arguments]
    if sys.platform == "win32":
        name, content = "Speller.cmd", _batch_file(command)
    elif sys.platform == "darwin":
        name, content = "Speller.command", f"#!/bin/sh\nexec {shlex.join(command)}\n"
    else:
        name, content = "rtbci-speller.desktop", _desktop_entry(command)
    write_text(path := user_desktop_path() / name, content)
    path.chmod(0o755)
    return path


def _batch_file(command: Sequence[str]) -> str:
    """Quotes hide & and ^ from cmd. With /min, the launcher's window would be minimised too."""
    escaped = (re.sub(r'(\\*)("|$)', lambda end: 2 * end[1] + 2 * end[2], part) for part in command)
    line = " ".join(f'"{part}"' for part in escaped).replace("%", "%%")
    return f'@chcp 65001 >nul\n@start "Speller" {line}\n'


def _desktop_entry(command: Sequence[str]) -> str:
    """Exec is unescaped twice: as a string, and then as a command line."""
    quoted = " ".join('"' + re.sub(r'(["`$\\])', r"\\\1", part) + '"' for part in command)
    line = quoted.replace("\\", "\\\\").replace("%", "%%")
    return (
        "[Desktop Entry]\nType=Application\nName=Speller\nComment=Type and speak by EEG\n"
        f"Exec={line}\nIcon=input-keyboard\nTerminal=false\nCategories=Utility;Accessibility;\n"
    )
