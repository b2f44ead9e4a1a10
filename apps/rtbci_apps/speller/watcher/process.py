"""The watcher. If the speller dies or hangs, it sounds the alarm and starts the speller again.

It reads one `Watch` a line. It writes no file, and loads no window unless all else has failed.
"""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict, replace

from rtbci_apps.speller.sound.speaker import Speaker
from rtbci_apps.speller.watcher.call_command import run_call_command
from rtbci_apps.speller.watcher.link import PROGRAM, RESUME, TAKEN_OVER, Watch

_HUNG_S = 60  # counted in waits of a second, so that a computer that was asleep has not hung
_MOST_RESTARTS, _STEADY_S = 3, 300.0
_DYING_S, _UNSEEN_S = 5.0, 600.0
_GAVE_UP = (
    "The speller has stopped, and could not be started again. {name} can neither type nor call."
)


def last_watch(pid: int) -> Watch:
    """What the speller last said, once it has ended. One that hangs is ended."""
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            lines.put(line)
        lines.put(None)

    threading.Thread(target=listen, daemon=True).start()
    watch, silent_s = Watch(), 0
    while silent_s < _HUNG_S or not watch.depends:
        try:
            if (line := lines.get(timeout=1)) is None:
                return watch
        except queue.Empty:
            silent_s += 1
            continue
        with suppress(ValueError):  # it died in mid-line
            watch, silent_s = Watch(**json.loads(line)), 0
    with suppress(OSError):
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    return watch


def restart(watch: Watch) -> bool:
    """Start the speller. Returns whether it came far enough to take the alarm over."""
    env = os.environ | {RESUME: json.dumps(asdict(watch))}
    with suppress(OSError):
        speller = subprocess.Popen(
            [*PROGRAM, *watch.arguments],
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            text=True,
        )
        return any(TAKEN_OVER in line for line in speller.stdout or ())
    return False


def give_up(watch: Watch) -> None:
    """Wait until somebody has read the message, or where none can be shown, for ten minutes."""
    message = _GAVE_UP.format(name=watch.name or "The person")
    print(message, file=sys.stderr)
    box = [sys.executable, "-P", "-m", "rtbci_apps.speller.style.message_box", message]
    if subprocess.run(box, stderr=subprocess.DEVNULL, check=False).returncode:
        time.sleep(_UNSEEN_S)


def main(pid: int) -> None:
    """Watch the speller that has this process id."""
    began_s, watch = time.monotonic(), last_watch(pid)
    if not watch.depends:
        return
    n_before = watch.n_restarts if time.monotonic() - began_s < _STEADY_S else 0
    if watch.call_command and watch.ringing is None:
        paging = (watch.call_command, "signal", watch.name)
        threading.Thread(target=run_call_command, args=paging).start()
    with Speaker() as speaker:
        speaker.ring(watch.ringing or "signal")
        for n_restarts in range(n_before + 1, _MOST_RESTARTS + 1):
            if restart(replace(watch, n_restarts=n_restarts)):
                return
            time.sleep(_DYING_S)
        give_up(watch)


if __name__ == "__main__":
    main(int(sys.argv[1]))
