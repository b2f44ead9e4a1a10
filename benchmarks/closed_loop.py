"""A simulated person in front of `rtbci.Typing`. The clock is counted, not waited for."""

from dataclasses import dataclass, field

import numpy as np

from rtbci import Flash, Model, Recording, SelectionStart, Typing, View
from rtbci.paradigm.preset import Preset
from rtbci.speller.calibration.cueing import Cueing
from rtbci_calibration import calibrate
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.typist import Typist

GIVE_UP_S_PER_CHARACTER = 60


def calibrated(person: Person, preset: Preset) -> Model:
    """The guided flow's calibration."""
    cueing, events, now_s = Cueing(preset, preset.calibration_letters, seed=person.seed), [], 0.0
    while not cueing.is_over:
        events += (step := cueing.next_step()).stamped(now_s)
        now_s += step.duration_s
    return calibrate([person.record(events)])


@dataclass
class Loop:
    """The person sees only the views, and the speller only their EEG."""

    person: Person
    typing: Typing
    sitting: int = 1
    now_s: float = 0.0
    views: list[View] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._eeg, self._parts = self.person.generator(self.sitting), []

    def write(self, goal: str) -> tuple[int, float]:
        """Write `goal` after what is there. Returns the characters right, and the seconds taken."""
        typist, wanted, began_s, earlier = Typist(goal), None, self.now_s, self.typing.text
        while self.now_s - began_s < GIVE_UP_S_PER_CHARACTER * len(goal):
            view = self.typing.show(self.now_s)
            for event in view.events:
                if isinstance(event, SelectionStart):
                    wanted = typist.wanted(event.text, list(event.prior))
            self.watch(view, wanted)
            if self.typing.text in (earlier + goal, f"{earlier}{goal} "):
                break
        pairs = zip(goal, self.typing.text[len(earlier) :], strict=False)
        right = next((n for n, (a, b) in enumerate([*pairs, "ab"]) if a != b))
        return right, self.now_s - began_s

    def idle(self, seconds: float) -> list[str | None]:
        """Attend to nothing. Returns what each selection of that time chose."""
        until_s, done = self.now_s + seconds, len(self.typing.session.symbols)
        while self.now_s < until_s:
            self.watch(self.typing.show(self.now_s), None)
        return list(self.typing.session.symbols[done:])

    def watch(self, view: View, wanted: str | None) -> None:
        """Let one view pass."""
        self.views.append(view)
        for event in view.events:
            if isinstance(event, Flash):
                self._eeg.flash(self.now_s, wanted in event.symbols)
        self.now_s += view.duration_s
        samples = np.arange(self._eeg.n_made, int(self.now_s * self.person.rate_hz))
        if len(samples):
            self._parts.append(self._eeg.read(len(samples)))
            self.typing.push_eeg(self._parts[-1], samples / self.person.rate_hz)

    def recording(self) -> Recording:
        """All that has happened."""
        events = tuple(event for view in self.views for event in view.events)
        return Recording(np.hstack(self._parts), self.person.rate_hz, self.person.channels, events)
