"""The speller's end of its watcher."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Self

from rtbci_apps.speller.sound.speaker import AlarmKind

RESUME, TAKEN_OVER = "RTBCI_RESUME", "the speller is back"
PROGRAM = (sys.executable, "-P", "-m", "rtbci_apps")

_BEAT_S = 1.0
_DEAD = "The watcher has stopped: if the speller crashes now, no alarm will sound."


@dataclass(frozen=True)
class Watch:
    """What the watcher knows. It does nothing unless somebody `depends` on the speller.

    `arguments` start the speller again for the person in `folder`, after `n_restarts` in a row.
    """

    arguments: list[str] = field(default_factory=list)
    folder: str = ""
    name: str = ""
    call_command: str = ""
    depends: bool = False
    ringing: AlarmKind | None = None
    n_restarts: int = 0


def resumed() -> Watch | None:
    """If the watcher has started this program: how the one before it ended."""
    return Watch(**json.loads(text)) if (text := os.environ.get(RESUME)) else None


def take_over() -> None:
    """Tell the watcher that started this program to end. It was reading our output."""
    with suppress(OSError):
        print(TAKEN_OVER, flush=True)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class Watcher:
    """The process lives as long as the `with` block. If an error ends that, it is not dismissed."""

    def __init__(self, watch: Watch) -> None:
        self.watch, self.problem, self._told_s = watch, "", 0.0

    def __enter__(self) -> Self:
        self._start()
        return self

    def tell(self, watch: Watch) -> None:
        """Call this often: silence is taken for a program that hangs."""
        if watch == self.watch and time.monotonic() - self._told_s < _BEAT_S:
            return
        self.watch, self._told_s = watch, time.monotonic()
        self.problem = "" if self._process.poll() is None else _DEAD
        if self.problem:
            with suppress(OSError):
                self._start()
        self._send(asdict(watch))

    def __exit__(self, kind: type | None, *_: object) -> None:
        if kind is None or not self.watch.depends:
            self._send(asdict(Watch()))
            self._process.communicate()

    def _start(self) -> None:
        flags = ("CREATE_NO_WINDOW", "CREATE_NEW_PROCESS_GROUP")  # which only Windows has
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rtbci_apps.speller.watcher.process", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            text=True,
            start_new_session=True,  # so that it outlives a terminal that is closed
            creationflags=sum(getattr(subprocess, flag, 0) for flag in flags),
        )

    def _send(self, fields: dict[str, object]) -> None:
        with suppress(OSError):
            print(json.dumps(fields), file=self._process.stdin, flush=True)
