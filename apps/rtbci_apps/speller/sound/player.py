"""The process that makes and plays all sound, so that none of that can delay a flash.

It reads one JSON order a line: {"say": TEXT}, {"alarm": "call", "signal" or null},
{"prepare": WORDS} or {"play": [WORD, PLACE, TIME, VOLUME]}. Whenever its problems change it writes
them as one JSON list. It ends with its input.
"""

import json
import math
import os
import queue
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress

import miniaudio
import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci_apps.speller.sound.device_clock import DeviceClock
from rtbci_apps.speller.sound.speaker import UNHEARD
from rtbci_apps.speller.sound.stimuli import stimulus
from rtbci_apps.speller.sound.voices import (
    SYSTEM,
    OtherLanguage,
    Speech,
    Voice,
    in_small_letters,
    piper_voice,
    system_voice,
)

RATE_HZ = 22_050
ALARM_TONES_HZ = {"call": (960.0, 720.0, 960.0, 720.0), "signal": (520.0, 520.0)}

_TONE_S, _ALARM_PAUSE_S = 0.25, 0.7
_UNDER_SPEECH = 0.2  # how loud an alarm is while the person speaks
_PERIOD_MS, _BUFFERED_S = 80, 0.08  # `rtbci offset --sound` measures what a device adds to that
_MOST_DUE, _MOST_STIMULI, _MISSED_S = 16, 500, 30.0
_UNEVEN = "This sound device's delay is too uneven to listen by, as over Bluetooth. Use a cable."
_MISSING = "Some words came too late, and were left out. Close other programs."
_WATCH_S, _STALLED_S = 1.0, 3.0
_NO_DEVICE = f"There is no sound device: {UNHEARD}. Plug in a loudspeaker."
_REAL_BACKENDS = [
    backend for backend in miniaudio.Backend if backend.name not in ("NULL", "CUSTOM")
]


def alarm_sound(kind: str) -> Floats:
    """One round of an alarm. The third harmonic carries it through a small loudspeaker."""
    times_s = np.arange(round(_TONE_S * RATE_HZ)) / RATE_HZ
    envelope = np.clip(np.minimum(times_s, 0.85 * _TONE_S - times_s) / 0.01, 0, 1)
    phases = 2 * np.pi * np.outer(ALARM_TONES_HZ[kind], times_s)
    tones = 0.9 * envelope * (np.sin(phases) + np.sin(3 * phases) / 3)
    return np.concatenate([*tones, np.zeros(round(_ALARM_PAUSE_S * RATE_HZ))])


class Player:
    """Utterances follow one another, over an alarm that goes round until it is taken away."""

    def __init__(self, speech: Speech) -> None:
        self.texts: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.lists: queue.SimpleQueue[list[str]] = queue.SimpleQueue()
        self._stimuli: dict[tuple[str, int], Floats] = {}
        self._due: deque[tuple[float, Floats]] = deque(maxlen=_MOST_DUE)
        self._clock = DeviceClock(RATE_HZ, _BUFFERED_S)
        self._missed_s = -math.inf
        self.alarm: Floats | None = None
        self._how = speech
        self._natural: Voice | None = None
        self._speech: deque[Floats] = deque()
        self._asked_s = 0.0
        self._problems: dict[str, str] = {}
        self._reporting = threading.Lock()

    def start(self) -> None:
        """Begin to play, to speak, and to load a natural voice."""
        for work in (self._keep_device, self._speak, self._prepare, self._load_natural):
            threading.Thread(target=work, daemon=True).start()

    def play(self, word: str, place: int, at_s: float, volume: float) -> None:
        """Have a prepared stimulus leave the device at this time, or else not at all."""
        if (sound := self._stimuli.get((word, place))) is None:
            self._missed_s = time.monotonic()
        else:
            self._due.append((at_s, volume * sound))
        is_missing = time.monotonic() - self._missed_s < _MISSED_S
        self._report("timing", _UNEVEN if self._clock.is_uneven else _MISSING * is_missing)

    def _prepare(self) -> None:
        def speak(word: str, rate: float) -> Floats:
            return self._sound_of(word.lower(), lambda: system_voice(self._how.language, rate))

        _stand_back()
        while True:
            wanted = [(word, place) for place, word in enumerate(self.lists.get())]
            if len(self._stimuli) > _MOST_STIMULI:
                self._stimuli = {key: one for key, one in self._stimuli.items() if key in wanted}
            for key in wanted:
                if key not in self._stimuli:
                    self._stimuli[key] = stimulus(*key, speak, RATE_HZ)

    def _keep_device(self) -> None:
        """Open the device, and again whenever it has gone: a loudspeaker may come and go."""
        while True:
            with suppress(miniaudio.MiniaudioError), _open_device() as device:
                next(mixed := self._mix())
                self._asked_s = time.monotonic()
                device.start(mixed)
                self._report("device", "")
                while device.running and time.monotonic() - self._asked_s < _STALLED_S:
                    time.sleep(_WATCH_S)
                self._report("device", _NO_DEVICE)  # first, as closing a dead device may hang
            self._report("device", _NO_DEVICE)
            self._speech.clear()  # an answer that came minutes late would be a wrong one
            time.sleep(_WATCH_S)

    def _mix(self) -> Generator[bytes, int, None]:
        self._clock = clock = DeviceClock(RATE_HZ, _BUFFERED_S)
        ahead: Floats = np.zeros((0, 2))
        n_frames, position = (yield b""), 0
        while True:
            clock.asked(time.perf_counter())
            self._asked_s, mixed = time.monotonic(), np.zeros(n_frames)
            if (alarm := self.alarm) is not None:
                mixed += alarm.take(np.arange(position, position + n_frames), mode="wrap")
            position = 0 if alarm is None else position + n_frames
            if self._speech:
                now, later = np.split(self._speech.popleft(), [n_frames])
                mixed *= _UNDER_SPEECH
                mixed[: len(now)] += now
                if len(later):
                    self._speech.appendleft(later)
            sounding, ahead = np.split(self._with_due(ahead, n_frames), [n_frames])
            both = np.clip(mixed[:, None] + sounding, -1, 1)
            clock.n_given += n_frames
            n_frames = yield (32767 * both).astype(np.int16).tobytes()

    def _with_due(self, ahead: Floats, n_frames: int) -> Floats:
        """The stimuli from the next sample on, at least `n_frames` of them."""
        ahead = np.pad(ahead, ((0, max(n_frames - len(ahead), 0)), (0, 0)))
        while self._due:
            at_s, sound = self._due.popleft()
            if (start := self._clock.sample_at(at_s) - self._clock.n_given) < 0:
                self._missed_s = time.monotonic()
                continue
            ahead = np.pad(ahead, ((0, max(start + len(sound) - len(ahead), 0)), (0, 0)))
            ahead[start : start + len(sound)] += sound
        return ahead

    def _speak(self) -> None:
        _stand_back()
        self._sound_of("a", self._voice)  # so that a missing voice is reported before it is needed
        while True:
            text = self.texts.get()
            sound = self._sound_of(in_small_letters(text), self._voice)
            if len(sound) and not self._problems.get("device"):
                self._speech.append(self._how.volume * sound)

    def _voice(self) -> Voice:
        return self._natural or system_voice(self._how.language, self._how.rate)

    def _sound_of(self, text: str, voice: Callable[[], Voice]) -> Floats:
        problem = ""
        try:
            try:
                wav = voice()(text)
            except OtherLanguage as instead:
                wav, problem = instead.wav, str(instead)
            decoded = miniaudio.decode(wav, nchannels=1, sample_rate=RATE_HZ)
        except miniaudio.DecodeError:  # nothing in the text can be pronounced
            return np.empty(0)
        except Exception as error:  # the next sentence must have its turn
            self._report("voice", str(error))
            return np.empty(0)
        self._report("voice", problem)
        return np.asarray(decoded.samples, dtype=float) / 32768

    def _load_natural(self) -> None:
        _stand_back()
        if self._how.voice != SYSTEM:
            try:
                self._natural = piper_voice(self._how.voice, self._how.rate)
                self._report("voice", "")
            except RtbciError as error:
                self._report("natural", str(error))

    def _report(self, topic: str, problem: str) -> None:
        with self._reporting:
            if self._problems.get(topic) != problem:
                self._problems[topic] = problem
                print(json.dumps([text for text in self._problems.values() if text]), flush=True)


def _open_device() -> miniaudio.PlaybackDevice:
    # With no sound card, PulseAudio and PipeWire offer a sink that plays into nothing.
    outputs = miniaudio.Devices(_REAL_BACKENDS).get_playbacks()
    if all(output["name"] == "Dummy Output" for output in outputs):
        raise miniaudio.MiniaudioError("there is no real output")
    return miniaudio.PlaybackDevice(
        nchannels=2, sample_rate=RATE_HZ, buffersize_msec=_PERIOD_MS, backends=_REAL_BACKENDS
    )


def _stand_back() -> None:
    """Leave the processor to the flashes. On Linux this holds for the calling thread alone."""
    if sys.platform != "win32":
        os.nice(10)


def main(speech: Speech) -> None:
    """Obey orders until there are no more."""
    player = Player(speech)
    player.start()
    for order in map(json.loads, sys.stdin):
        if "say" in order:
            player.texts.put(order["say"])
        elif "prepare" in order:
            player.lists.put(order["prepare"])
        elif "play" in order:
            player.play(*order["play"])
        else:
            player.alarm = alarm_sound(order["alarm"]) if order["alarm"] else None
    os._exit(0)  # a thread may be deep in a download or a driver


if __name__ == "__main__":
    main(Speech(*json.loads(sys.argv[1])))
