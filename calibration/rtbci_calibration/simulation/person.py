"""A simulated person under a cap."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from rtbci.arrays import Bools, Floats
from rtbci.errors import RtbciError
from rtbci.paradigm.events import Event, Flash
from rtbci.recordings.recording import Recording
from rtbci_calibration.simulation.anatomy import Anatomy, draw_anatomy
from rtbci_calibration.simulation.eeg import EegGenerator
from rtbci_calibration.simulation.head import CHANNELS, NETWORKS

_TAIL_S = 2.0


class Draw(IntEnum):
    """Each use of chance has its own stream, so that one option leaves all else as it was."""

    AGE = 0
    SEX = 1
    ANATOMY = 2
    EEG = 3
    SCHEDULE = 4
    VESSELS = 5
    BOLD = 6
    ARTEFACTS = 7
    RHYTHMS = 20
    MOVEMENT = 21


@dataclass(frozen=True, eq=False)
class Sitting:
    """A recording and its truth: `drives` (flashes, networks), and which flashes were `noticed`."""

    recording: Recording
    drives: Floats
    noticed: Bools


@dataclass(frozen=True)
class Person:
    """The same `seed` is the same person.

    `lapses` is the share of wanted flashes that go unnoticed, and `cap_shift_mm` how far the cap
    has slid towards the back of the head.
    """

    seed: int = 0
    n_channels: int = 8
    rate_hz: float = 250.0
    lapses: float = 0.0
    cap_shift_mm: float = 0.0

    def __post_init__(self) -> None:
        check_range("The number of channels", self.n_channels, 8, len(CHANNELS))
        check_range("The rate in Hz", self.rate_hz, 100, 5000)
        check_range("The share of lapses", self.lapses, 0, 1)
        check_range("The cap's shift in mm", self.cap_shift_mm, -50, 50)

    def rng(self, draw: Draw, sitting: int = 0) -> np.random.Generator:
        """This person's random numbers for one purpose."""
        return np.random.default_rng([draw, sitting, self.seed < 0, abs(self.seed)])

    @property
    def channels(self) -> tuple[str, ...]:
        """The cap's electrodes."""
        return CHANNELS[: self.n_channels]

    @property
    def age(self) -> int:
        """Years. The P300 comes later with age."""
        return int(self.rng(Draw.AGE).integers(20, 66))

    @property
    def sex(self) -> str:
        """F or M. It has no effect on the signals."""
        return "FM"[self.rng(Draw.SEX).integers(2)]

    @cached_property
    def anatomy(self) -> Anatomy:
        """The sources, and what the cap sees of them."""
        rng = self.rng(Draw.ANATOMY)
        return draw_anatomy(rng, self.age, self.n_channels, self.rate_hz, self.cap_shift_mm)

    def generator(self, sitting: int = 0) -> EegGenerator:
        """Start the EEG. Each `sitting` has noise of its own."""
        return EegGenerator(self.anatomy, self.rate_hz, self.lapses, self.rng(Draw.EEG, sitting))

    def record(self, events: Sequence[Event], sitting: int = 0) -> Recording:
        """EEG from 0 s until 2 s after the last event, of a person who follows the cues."""
        duration_s = max((event.onset_s for event in events), default=0) + _TAIL_S
        return self.sit(events, duration_s, sitting).recording

    def sit(self, events: Sequence[Event], duration_s: float, sitting: int) -> Sitting:
        """Record for `duration_s`, and keep the truth."""
        generator = self.generator(sitting)
        flashes = [event for event in events if isinstance(event, Flash)]
        responses = [generator.flash(flash.onset_s, is_cued(flash)) for flash in flashes]
        eeg_uv = generator.read(round(duration_s * self.rate_hz))
        name = f"simulated person {self.seed}"
        return Sitting(
            Recording(eeg_uv, self.rate_hz, self.channels, tuple(events), name),
            np.reshape([drives for drives, _ in responses], (-1, len(NETWORKS))),
            np.array([noticed for _, noticed in responses], dtype=bool),
        )


def is_cued(flash: Flash) -> bool:
    """Whether a flash lights what the person was asked to attend."""
    return bool(flash.is_target) or flash.target in flash.symbols


def check_range(what: str, value: float, lowest: float, highest: float) -> None:
    """Refuse a setting that the simulator cannot honour."""
    if not lowest <= value <= highest:
        raise RtbciError(f"{what} is {value}. The simulator takes {lowest:g} to {highest:g}.")
