"""A simulated person on a live amplifier, who answers the speller's markers over LSL."""

import re
import threading
from types import TracebackType
from typing import Self

import numpy as np

from rtbci.imagery.route import Trial
from rtbci.paradigm.events import Flash, SelectionStart
from rtbci.streams.marker_inlet import MarkerInlet
from rtbci.streams.network import local_clock
from rtbci.streams.outlets import EegOutlet
from rtbci_calibration.simulation.movement import MuRhythm
from rtbci_calibration.simulation.person import Person, is_cued
from rtbci_calibration.simulation.typist import Typist

STREAM_NAME = "rtbci-simulated-eeg"

_CUE = re.compile(r"(\w+) (\d+\.?\d*)")
_LIVE_SITTING = 1000
_TICK_S = 0.02
_DELAY_S = 0.05  # lets a marker arrive before the EEG that follows it is made
_LONGEST_LEAP_S = 600.0


class SimulatedAmplifier:
    """Streams EEG called `name` while the `with` block lasts.

    `markers` names the marker stream to watch; without it, the only one there is. The person
    attends to each flash's cue until `attend` or `write` is called. With `imagery`, they have a mu
    rhythm, and weaken it by that share at a cue such as `move 5`, or at `imagine`.

    To run faster than real time, stamp markers ahead of the clock: the EEG leaps to each such
    stamp and runs on from there. A last marker one second after the last flash brings its epoch.
    """

    def __init__(
        self,
        person: Person,
        markers: str | None = None,
        name: str = STREAM_NAME,
        imagery: float = 0.0,
    ) -> None:
        self.name = name
        self._rate_hz = person.rate_hz
        self._generator = person.generator(_LIVE_SITTING)
        self._rhythm = MuRhythm(person, imagery, _LIVE_SITTING) if imagery else None
        self._outlet = EegOutlet(name, person.channels, person.rate_hz)
        self._markers = MarkerInlet(markers)
        self._attended: tuple[str | None] | None = None
        self._typist: Typist | None = None
        self._stopping = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="amplifier", daemon=True)

    def attend(self, symbol: str | None) -> None:
        """Attend to `symbol` from now on, whatever the cues say. None is to look away."""
        self._attended, self._typist = (symbol,), None

    def write(self, text: str) -> None:
        """Write `text` with the keys that the speller announces, whenever nothing is cued."""
        self._typist = Typist(text)

    def imagine(self, seconds: float, movement: str = "move") -> None:
        """Imagine a movement from now on."""
        if self._rhythm:
            self._rhythm.imagine(Trial(self._generator.n_made / self._rate_hz, seconds, movement))

    def wait(self, timeout_s: float = 10.0) -> Self:
        """Block until the marker stream is connected: flashes before that go unseen."""
        self._markers.wait(timeout_s)
        return self

    @property
    def problem(self) -> str | None:
        """Why no markers are arriving, or None. Raises whatever stopped the amplifier."""
        if self._failure:
            raise self._failure
        return self._markers.problem

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._stopping.set()
        self._thread.join()
        self._markers.close()
        self._outlet.close()
        if self._failure and error is None:
            raise self._failure

    def _run(self) -> None:
        try:
            self._stream()
        except Exception as failure:
            self._failure = failure

    def _stream(self) -> None:
        start_s, ahead_s = local_clock(), 0.0
        while not self._stopping.is_set():
            # Read first, so that no EEG is made past a marker that came while this thread waited.
            now_s = local_clock() - _DELAY_S
            for event in self._markers.pull(_TICK_S):
                leap_s = event.onset_s - local_clock() - ahead_s
                if leap_s > _LONGEST_LEAP_S:
                    continue
                ahead_s += max(leap_s, 0)
                if isinstance(event, SelectionStart) and (typist := self._typist):
                    self._attended = (typist.wanted(event.text, list(event.prior)),)
                elif isinstance(event, Flash):
                    self._generator.flash(event.onset_s - start_s, self._is_wanted(event))
            for _, text in self._markers.take_others():
                if cue := _CUE.fullmatch(text):
                    self.imagine(float(cue[2]), cue[1])
            first = self._generator.n_made
            due = int((now_s + ahead_s - start_s) * self._rate_hz)
            if due > first:
                stamps_s = start_s + np.arange(first, due) / self._rate_hz
                eeg_uv = self._generator.read(due - first)
                if self._rhythm:
                    eeg_uv = eeg_uv + self._rhythm.read(due - first)
                self._outlet.push(eeg_uv, stamps_s)

    def _is_wanted(self, flash: Flash) -> bool:
        if self._attended is None or (self._typist and flash.target):
            return is_cued(flash)
        return self._attended[0] in flash.symbols
