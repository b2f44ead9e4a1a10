"""Compiling the kernels once after installing, on all cores, before anybody waits for a flash."""

import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

from rtbci.kernel_cache import compiled_mark
from rtbci.progress import Progress

_PARTS = ("template", "alignment", "signal", "choosing")
"""Those of `rtbci.warm_up`, so ordered that two processes get about as much."""

_TASK = "Compiling for this machine, once after installing"


def compile_kernels(progress: Progress) -> None:
    """Does nothing if that has been done. A part that fails is compiled when it is first used."""
    if (mark := compiled_mark()) is None or mark.exists():
        return
    progress(_TASK, done := 0, len(_PARTS))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Each process compiles NumPy's functions anew, so there are no more of them than cores.
    n = min(cores or 1, len(_PARTS))
    for process in [_started(_PARTS[first::n]) for first in range(n)]:
        with process:
            for _ in process.stdout or ():
                progress(_TASK, done := done + 1, len(_PARTS))
    with suppress(OSError):
        mark.touch()


def _started(parts: Sequence[str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "rtbci.warm_up", *parts],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
