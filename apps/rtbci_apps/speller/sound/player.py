"""The process that makes and plays all sound, so that none of that can delay a flash.

It reads one JSON order a line: {"say": TEXT}, or {"alarm": "call", "signal" or null}. Whenever its
problems change it writes them as one JSON list. It ends with its input.
"""

import json
import os
import queue
import sys
import threading
import time
from collections import deque
from collections.abc import Generator
from contextlib import suppress

import miniaudio
import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci_apps.speller.sound.voices import SYSTEM, Speech, Voice, piper_voice, system_voice

RATE_HZ = 22_050
ALARM_TONES_HZ = {"call": (960.0, 720.0, 960.0, 720.0), "signal": (520.0, 520.0)}

_TONE_S, _ALARM_PAUSE_S = 0.25, 0.7
_UNDER_SPEECH = 0.2  # how loud an alarm is while the person speaks
_WATCH_S, _STALLED_S = 1.0, 3.0
_NO_DEVICE = (
    "There is no sound device: speech and the call for help cannot be heard. Plug in a loudspeaker."
)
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
        self.alarm: Floats | None = None
        self._how = speech
        self._natural: Voice | None = None
        self._speech: deque[Floats] = deque()
        self._asked_s = 0.0
        self._problems: dict[str, str] = {}
        self._reporting = threading.Lock()

    def start(self) -> None:
        """Begin to play, to speak, and to load a natural voice."""
        for work in (self._keep_device, self._speak, self._load_natural):
            threading.Thread(target=work, daemon=True).start()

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
        n_frames, position = (yield b""), 0
        while True:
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
            n_frames = yield (32767 * np.clip(mixed, -1, 1)).astype(np.int16).tobytes()

    def _speak(self) -> None:
        _stand_back()
        self._sound_of("a")  # so that a missing voice is reported before it is needed
        while True:
            # A voice spells out words in capitals, such as IT and US.
            text = self.texts.get()
            sound = self._sound_of(text.lower() if text.isupper() else text)
            if len(sound) and not self._problems.get("device"):
                self._speech.append(self._how.volume * sound)

    def _sound_of(self, text: str) -> Floats:
        try:
            wav = (self._natural or system_voice(self._how.language, self._how.rate))(text)
            decoded = miniaudio.decode(wav, nchannels=1, sample_rate=RATE_HZ)
        except miniaudio.DecodeError:  # nothing in the text can be pronounced
            return np.empty(0)
        except Exception as error:  # the next sentence must have its turn
            self._report("voice", str(error))
            return np.empty(0)
        self._report("voice", "")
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
        nchannels=1, sample_rate=RATE_HZ, buffersize_msec=80, backends=_REAL_BACKENDS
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
        else:
            player.alarm = alarm_sound(order["alarm"]) if order["alarm"] else None
    os._exit(0)  # a thread may be deep in a download or a driver


if __name__ == "__main__":
    main(Speech(*json.loads(sys.argv[1])))
