"""Watching a live run: what must pause the speller, and what the operator should hear."""

import math
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.intake.timing.arrivals import LONGEST_DELAY_S, Arrivals
from rtbci.paradigm.events import Event
from rtbci.signal.quality import channel_faults
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.marker_inlet import MarkerInlet
from rtbci.streams.network import local_clock

RECENT_S = 10.0
SILENCE_S = 1.5
RATE_TOLERANCE = 0.05
NO_SIGNAL = "no signal"
"""Each channel's fault while the stream is silent."""

_REPEAT_S = 5.0
_DEAD = ("missing", "flat", "railed")
_NOTABLE_ERROR_S, _NOTABLE_DELAY_S = 0.03, 0.1


@dataclass(frozen=True)
class Health:
    """The state of a live run. Nothing should be flashed while there is a `problem`.

    `faults` has one entry a channel, `rate_hz` is measured, and `breaks` counts gaps and jumps.
    """

    problem: str | None = None
    faults: tuple[str | None, ...] = ()
    rate_hz: float | None = None
    breaks: int = 0
    dropped_epochs: int = 0
    ignored_markers: int = 0
    disk_problem: str | None = None


def is_silent(eeg: EegInlet) -> bool:
    """Whether samples are overdue, by the rhythm in which this stream sends them."""
    return time.monotonic() - eeg.heard_s > max(SILENCE_S, eeg.arrivals.patience_s)


def has_ended(eeg: EegInlet, end_after_s: float | None) -> bool:
    """Whether no EEG has come for so long. The pause between two chunks is never an end."""
    if end_after_s is None:
        return False
    silent_s = time.monotonic() - eeg.heard_s
    return silent_s > end_after_s and (bool(eeg.problem) or is_silent(eeg))


def timing_remark(arrivals: Arrivals) -> str | None:
    """What the operator should know of how a stream's stamps stand to its arrival."""
    if abs(error_s := arrivals.error_s) > _NOTABLE_ERROR_S:
        side = "ahead of" if error_s > 0 else "behind"
        return (
            f"The EEG's stamps run {abs(error_s):.2f} s {side} the clock. Markers that are stamped "
            "on the clock are moved to match."
        )
    if (arrivals.lead_s or 0) < -_NOTABLE_DELAY_S:
        return (
            f"The EEG arrives {-(arrivals.lead_s or 0):.2f} s after its stamps, which is taken for "
            "the amplifier's delay. If its stamps are wrong instead, restart its program, run "
            f"`rtbci offset`, or set marker_shift_s = {arrivals.lead_s:.2f} in --settings."
        )
    return None


class RecentEeg:
    """The last `RECENT_S` of EEG, written by one thread and read by any."""

    def __init__(self, n_channels: int, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._chunks: deque[tuple[Floats, Floats]] = deque()
        self._empty: tuple[Floats, Floats] = np.empty((n_channels, 0), np.float32), np.empty(0)
        self._n_samples = 0
        self._lock = threading.Lock()

    def add(self, eeg_uv: Floats, stamps_s: Floats) -> None:
        """Append (channels, n) samples, and forget the oldest."""
        with self._lock:
            self._chunks.append((eeg_uv, stamps_s))
            self._n_samples += len(stamps_s)
            while self._n_samples - len(self._chunks[0][1]) > RECENT_S * self._rate_hz:
                self._n_samples -= len(self._chunks.popleft()[1])

    def last(self, seconds: float) -> tuple[Floats, Floats]:
        """Up to `seconds` of the newest samples (channels, n), and their stamps."""
        wanted, found, chunks = round(seconds * self._rate_hz), 0, [self._empty]
        with self._lock:
            for chunk in reversed(self._chunks):
                if found >= wanted:
                    break
                chunks.append(chunk)
                found += len(chunk[1])
        eeg_uv, stamps_s = zip(*reversed(chunks), strict=True)
        begin = max(found - wanted, 0)
        return np.concatenate(eeg_uv, axis=1)[:, begin:], np.concatenate(stamps_s)[begin:]


class Monitor:
    """Is shown all that the loop takes in, and says each change once."""

    def __init__(self, eeg: EegInlet, markers: MarkerInlet | None) -> None:
        self.recent = RecentEeg(len(eeg.channels), eeg.rate_hz)
        self.health = Health(faults=(None,) * len(eeg.channels))
        self._eeg, self._markers = eeg, markers
        self._faults = self.health.faults
        self._dead: dict[str, str] = {}
        self._unchecked = self._dropped = 0
        self._breaks_before, self._ignored_before = eeg.breaks, markers.ignored if markers else 0
        self._markers_on_time = self._told_timing = False
        self._humming: set[str] = set()
        self._signal_problem: str | None = None
        self._notices: list[str] = []
        self._told_s: dict[str, float] = {}
        channel_faults(np.zeros((1, 2)), eeg.rate_hz)  # compiles now, not in mid-run

    def see_eeg(self, eeg_uv: Floats, stamps_s: Floats) -> None:
        """Keep the samples, and check the channels after each second of them."""
        self.recent.add(eeg_uv, stamps_s)
        self._unchecked += len(stamps_s)
        if self._unchecked >= self._eeg.rate_hz:
            self._unchecked = 0
            self._check_channels()

    def see_events(self, events: Sequence[Event]) -> None:
        """Note whether markers are stamped on the local clock."""
        if events:
            self._markers_on_time = abs(local_clock() - events[-1].onset_s) < 1

    def see_dropped_epoch(self, reason: str) -> None:
        """Count a flash that could not be scored."""
        self._dropped += 1
        self._tell_seldom("drop", f"A flash was left out: {reason}. So far: {self._dropped}.")

    def review(self, disk_problem: str | None) -> list[str]:
        """Bring `health` up to date, and give what has not been said yet."""
        eeg, markers, before = self._eeg, self._markers, self.health
        signal_problem = None if eeg.problem else self._find_signal_problem()
        if is_silent(eeg):  # what the last samples showed says nothing now
            self._faults = (NO_SIGNAL,) * len(eeg.channels)
        self.health = Health(
            problem=eeg.problem or signal_problem or (markers.problem if markers else None),
            faults=self._faults,
            rate_hz=eeg.meter.rate_hz,
            breaks=eeg.breaks - self._breaks_before,
            dropped_epochs=self._dropped,
            ignored_markers=markers.ignored - self._ignored_before if markers else 0,
            disk_problem=disk_problem,
        )
        # The wording of a lasting problem may change with its figures; that is no news.
        if bool(signal_problem) != bool(self._signal_problem) and not eeg.problem:
            self._notices.append(signal_problem or "The EEG is fit to use again.")
        self._signal_problem = signal_problem
        if disk_problem != before.disk_problem:
            self._notices.append(disk_problem or "The recording is being written again.")
        if (breaks := self.health.breaks) > before.breaks:
            self._tell_seldom("break", f"The EEG has a gap or a clock jump. So far: {breaks}.")
        if not self._told_timing and (remark := timing_remark(eeg.arrivals)):
            self._told_timing = True
            self._notices.append(remark)
        notices = eeg.take_notices() + (markers.take_notices() if markers else []) + self._notices
        self._notices = []
        return notices

    def _find_signal_problem(self) -> str | None:
        eeg, rate_hz = self._eeg, self._eeg.meter.rate_hz
        if is_silent(eeg):
            return (
                "The EEG stream sends no samples. Check the amplifier, its battery and its cable."
            )
        if rate_hz is not None and eeg.meter.differs_from(eeg.rate_hz, RATE_TOLERANCE):
            return (
                f"The EEG stream should have {eeg.rate_hz:g} samples a second, but has "
                f"{rate_hz:.0f}. If none are being lost, pass its true rate with --rate."
            )
        if self._markers_on_time and abs(eeg.lag_s + eeg.arrivals.error_s) > LONGEST_DELAY_S:
            return (
                f"The EEG's stamps lie {abs(eeg.lag_s):.0f} s from the markers' clock, so flashes "
                "cannot be placed. Have the amplifier's program stamp with LSL's local_clock."
            )
        if self._dead and len(self._dead) == eeg.kinds.count("EEG"):
            return "No EEG channel carries a signal. Check the reference and ground electrodes."
        return None

    def _check_channels(self) -> None:
        eeg = self._eeg
        faults = channel_faults(self.recent.last(1.0)[0], eeg.rate_hz)
        self._faults = tuple(
            fault if kind == "EEG" else None for fault, kind in zip(faults, eeg.kinds, strict=True)
        )
        dead = {
            name: fault
            for name, fault in zip(eeg.channels, self._faults, strict=True)
            if fault in _DEAD
        }
        if dead.keys() - self._dead.keys():
            listed = ", ".join(f"{name} is {fault}" for name, fault in dead.items())
            self._tell_seldom(listed, f"Channel {listed}. Check the electrodes.")
        self._dead = dead
        pairs = zip(eeg.channels, self._faults, strict=True)
        if new := [name for name, fault in pairs if fault == "hum" and name not in self._humming]:
            self._humming.update(new)
            self._notices.append(f"Mains hum on {', '.join(new)}. Check the electrodes' contact.")

    def _tell_seldom(self, topic: str, notice: str) -> None:
        now_s = time.monotonic()
        if now_s - self._told_s.get(topic, -math.inf) > _REPEAT_S:
            self._told_s = {key: s for key, s in self._told_s.items() if now_s - s <= _REPEAT_S}
            self._told_s[topic] = now_s
            self._notices.append(notice)
