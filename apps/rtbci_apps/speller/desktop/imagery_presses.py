"""Presses by imagined movement, from an inlet of their own."""

import threading
import time
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

from rtbci.decoding.model import load_model
from rtbci.errors import RtbciError
from rtbci.imagery.switch import ImagerySwitch
from rtbci.streams.description import Overrides
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.health import is_silent

_PULL_S = 0.1
_CONNECTING_S = 10.0
_CANNOT = "Imagined movement cannot work."
_BLIND = f"{_CANNOT} No usable EEG is coming: check the cap and the amplifier."
_UNTAUGHT = "Calibrate it with `rtbci imagine`."


@dataclass(frozen=True)
class EegSource:
    """The amplifier's name or id, if it is not the only one."""

    stream: str | None = None
    overrides: Overrides = field(default_factory=Overrides)


class ImageryPresses:
    """Works on a thread of its own. `problem` says why no press can come."""

    def __init__(self, model_path: Path, source: EegSource) -> None:
        self.problem, self.presses_s = "", deque[float]()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(model_path, source), daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Disconnect."""
        self._closing.set()
        self._thread.join()

    def _run(self, model_path: Path, source: EegSource) -> None:
        try:
            route = load_model(model_path).imagery if model_path.exists() else None
            if route is None or route.switch is None:
                raise RtbciError(f"There is no calibration that allows a switch. {_UNTAUGHT}")
            with EegInlet(source.stream, source.overrides) as eeg:
                switch, due_s = None, time.monotonic() + _CONNECTING_S
                while not self._closing.is_set():
                    eeg_uv, stamps_s = eeg.pull(_PULL_S)
                    if len(stamps_s):
                        switch = switch or ImagerySwitch(
                            route, route.switch, eeg.channels, eeg.rate_hz
                        )
                        self.presses_s += switch.push_eeg(eeg_uv, stamps_s)
                    is_lost = (
                        (switch.is_blind or is_silent(eeg)) if switch else time.monotonic() > due_s
                    )
                    is_absent = eeg.problem and time.monotonic() > due_s
                    self.problem = f"{_CANNOT} {eeg.problem}" if is_absent else _BLIND * is_lost
        except Exception as error:  # whatever it is, the person must not go on trying in vain
            self.problem = f"{_CANNOT} {error}"
