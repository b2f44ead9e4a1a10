"""Compiling the kernels once after installing, on all cores, before anybody waits for a flash."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

from rtbci.kernel_cache import compiled_mark
from rtbci.progress import Progress

_PARTS = ("template", "alignment", "choosing", "signal")
"""Those of `rtbci.warm_up`, the longest first."""

_TASK = "Compiling for this machine, once after installing"


def compile_kernels(progress: Progress) -> None:
    """Does nothing if that has been done. A part that fails is compiled when it is first used."""
    if (mark := compiled_mark()) is None or mark.exists():
        return
    progress(_TASK, 0, len(_PARTS))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(min(cores or 1, len(_PARTS))) as pool:
        for done, _ in enumerate(as_completed(pool.submit(_compile, one) for one in _PARTS), 1):
            progress(_TASK, done, len(_PARTS))
    with suppress(OSError):
        mark.touch()


def _compile(part: str) -> None:
    subprocess.run(
        [sys.executable, "-P", "-m", "rtbci.warm_up", part],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
