"""The windows' end of the sound process. No call here waits for it."""

import json
import queue
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Literal, Self, TypeAlias

from rtbci_apps.speller.sound.voices import Speech

AlarmKind: TypeAlias = Literal["call", "signal"]

_RESTART_S = 1.0
UNHEARD = "speech and the call for help cannot be heard"
_STOPPED = f"The sound has stopped working: {UNHEARD}."


class Speaker:
    """`problem` says why something cannot be heard; it is None until that has been found out.

    The process is started again if it dies, and then takes up the alarm.
    """

    def __init__(self, speech: Speech | None = None) -> None:
        self.problem: str | None = None
        self._voice = speech or Speech()
        self._prepared: list[str] = []
        self._alarm: AlarmKind | None = None
        self._orders: queue.SimpleQueue[dict[str, object]] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_process, name="speaker", daemon=True)

    @property
    def is_mute(self) -> bool:
        """Whether it is known, or not yet ruled out, that nothing can be heard."""
        return self.problem is None or UNHEARD in self.problem

    def say(self, text: str) -> None:
        """Speak, after whatever is being spoken."""
        self._orders.put({"say": text})

    def prepare(self, words: Sequence[str]) -> None:
        """Make the stimuli for a list of words."""
        self._prepared = list(words)
        self._orders.put({"prepare": self._prepared})

    def play(self, word: str, place: int, at_s: float, volume: float = 1.0) -> None:
        """Have one of them leave the device at this time of `time.perf_counter`."""
        self._orders.put({"play": [word, place, at_s, volume]})

    def ring(self, kind: AlarmKind | None) -> None:
        """Sound this alarm from now on, or none."""
        if kind != self._alarm:
            self._alarm = kind
            self._orders.put({"alarm": kind})

    def use(self, speech: Speech) -> None:
        """Change the voice."""
        self._voice = speech

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join(_RESTART_S)

    def _keep_process(self) -> None:
        while not self._closing.is_set():
            voice = self._voice
            with suppress(OSError):
                self._serve(voice)
            if voice == self._voice:
                self.problem = _STOPPED
                self._closing.wait(_RESTART_S)

    def _serve(self, voice: Speech) -> None:
        """Pass orders on until the process dies, the voice changes, or all is closed."""
        flags = ("CREATE_NO_WINDOW", "BELOW_NORMAL_PRIORITY_CLASS")  # which only Windows has
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rtbci_apps.speller.sound.player", json.dumps(voice)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            creationflags=sum(getattr(subprocess, flag, 0) for flag in flags),
        )
        listening = threading.Thread(target=self._listen, args=(process.stdout,), daemon=True)
        listening.start()
        with process:
            try:
                print(json.dumps({"alarm": self._alarm}), file=process.stdin, flush=True)
                self.prepare(self._prepared)
                while (
                    process.poll() is None and voice == self._voice and not self._closing.is_set()
                ):
                    with suppress(queue.Empty):
                        order = self._orders.get(timeout=0.1)
                        print(json.dumps(order), file=process.stdin, flush=True)
            finally:
                process.kill()
                listening.join(_RESTART_S)

    def _listen(self, lines: IO[str]) -> None:
        for line in lines:
            with suppress(ValueError):  # a library has printed something
                self.problem = " ".join(json.loads(line))
