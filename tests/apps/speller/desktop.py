"""A desktop of the tests' own: an X server, and a sound server whose loudspeaker is recorded."""

import os
import shutil
import subprocess
import tempfile
import time
import wave
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy import signal

from rtbci_apps.speller.sound.player import RATE_HZ


def need(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"not installed: {missing}")


def until(condition, patience_s=90):
    deadline_s = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline_s, f"still waiting for {condition}"
        time.sleep(0.05)
    return found


@contextmanager
def running(command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()


def is_alive(process):
    return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


def child_of(process, ending):
    """The child that has an argument with this ending, or None."""
    children = filter(is_alive, process.children())
    return next((c for c in children if any(a.endswith(ending) for a in c.cmdline())), None)


def end_with_children(process):
    """The children go first, so that no watcher starts anything again."""
    with suppress(psutil.NoSuchProcess):
        for one in (*process.children(recursive=True), process):
            with suppress(psutil.NoSuchProcess):
                one.kill()


@contextmanager
def x_server(size="1366x768"):
    """Yields its display's name."""
    need("Xvfb", "xdotool")
    command = ["Xvfb", "-displayfd", 1, "-noreset", "-nolisten", "tcp", "-screen", 0, f"{size}x24"]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield f":{server.stdout.readline().strip()}"


class Room:
    """`server` is for PULSE_SERVER. Nothing answers there but while `loudspeaker` lasts."""

    def __init__(self, folder):
        self._folder = folder
        self.server, self._heard = f"unix:{folder}/socket", folder / "heard.raw"
        self._start = 0

    @contextmanager
    def loudspeaker(self):
        need("pulseaudio", "parec", "espeak-ng")
        sink = f"sink_name=room rate={RATE_HZ} channels=1 sink_properties=device.description=Room"
        socket = self._folder / "socket"
        socket.unlink(missing_ok=True)
        modules = f"null-sink {sink}", f"native-protocol-unix auth-anonymous=1 socket={socket}"
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        command += ["--realtime=no", *(f"--load=module-{module}" for module in modules)]
        env = {"PATH": os.environ["PATH"], "HOME": self._folder, "XDG_RUNTIME_DIR": self._folder}
        record = ["parec", "-s", self.server, "-d", "room.monitor", "--latency-msec=50"]
        with running(command, env=env, stderr=subprocess.DEVNULL), self._heard.open("wb") as file:
            until(socket.exists)
            with running([*record, "--channels=1", f"--rate={RATE_HZ}"], env=env, stdout=file):
                self._start = 0
                until(lambda: len(self.heard()))
                yield

    def heard(self):
        """The sound since `forget`, between -1 and 1."""
        return np.fromfile(self._heard, np.int16, offset=2 * self._start) / 32768

    def forget(self):
        self._start += len(self.heard())

    def next_seconds(self, seconds):
        self.forget()
        until(lambda: len(self.heard()) > seconds * RATE_HZ)
        return self.heard()


@contextmanager
def quiet_room():
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        yield Room(Path(folder))


def espeak(text, language="en", speed=150):
    need("espeak-ng")
    command = ["espeak-ng", "-v", language, "-s", f"{speed:.0f}", "--stdout", text]
    return samples_of(subprocess.run(command, capture_output=True, check=True).stdout)


def samples_of(wav):
    with wave.open(BytesIO(wav)) as file:
        assert file.getframerate() == RATE_HZ
        return np.trim_zeros(np.frombuffer(file.readframes(1 << 24), np.int16)) / 32768


def likeness(heard, wanted):
    """The highest correlation of `wanted` with any stretch of what was heard."""
    if len(heard) < len(wanted):
        return 0.0
    power = signal.fftconvolve(heard**2, np.ones(len(wanted)), "valid")
    match = signal.fftconvolve(heard, wanted[::-1], "valid")
    return (match / np.sqrt((power.clip(0) + 1e-3) * (wanted @ wanted))).max()


def share_at(heard, *tones_hz):
    """How much of the sound's power lies at these pitches; 0 for silence."""
    power, hz = np.abs(np.fft.rfft(heard)) ** 2, np.fft.rfftfreq(len(heard), 1 / RATE_HZ)
    near = np.abs(hz[:, None] - tones_hz).min(axis=1) < 20
    return power[near].sum() / power.sum() if np.abs(heard).max() > 0.1 else 0.0
