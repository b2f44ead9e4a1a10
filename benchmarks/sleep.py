"""Sleeping, waking and calling for help, on simulated people and on twins of real people.

python -m benchmarks.sleep [HOURS]
"""

import runpy
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from benchmarks.closed_loop import calibrated
from benchmarks.shared_data import SHARED
from rtbci import Flash, Model, Typing
from rtbci.paradigm import keys
from rtbci.paradigm.preset import load_preset
from rtbci_apps.console import print_table
from rtbci_calibration import calibrate
from rtbci_calibration.simulation.person import Person

PEOPLE, CALLS, WAKES, GIVE_UP_S, WANTED_S = 6, 5, 10, 300.0, 30.0
FINDING_S = 1.0  # from the wish to the eyes being on the key


class SimulatedEeg:
    """A simulated person's EEG, as time passes."""

    def __init__(self, person: Person) -> None:
        self.channels, self.rate_hz = person.channels, person.rate_hz
        self._generator = person.generator(1)

    def flash(self, onset_s: float, attended: bool) -> None:
        self._generator.flash(onset_s, attended)

    def read(self, until_s: float):
        samples = np.arange(self._generator.n_made, int(until_s * self.rate_hz))
        return self._generator.read(len(samples)), samples / self.rate_hz


class TwinEeg:
    """A real person's background EEG, with their measured response where they attend."""

    def __init__(self, twin) -> None:
        self.channels, self.rate_hz, self.read = twin.channels, twin.rate_hz, twin.read
        self._twin = twin

    def flash(self, onset_s: float, attended: bool) -> None:
        if attended:
            self._twin.respond(onset_s)


@dataclass
class Sleeper:
    """One long sitting at the `typing` preset."""

    eeg: SimulatedEeg | TwinEeg
    typing: Typing
    now_s: float = 0.0
    shown: frozenset[str] = frozenset()
    actions: list = field(default_factory=list)

    def attend(self, key: str | None, limit_s: float, *, until_asleep: bool) -> float:
        """The seconds until the speller is asleep, or else awake; at most `limit_s`."""
        return self._attend(key, limit_s, lambda: self.asleep == until_asleep)

    def call(self) -> float:
        """The seconds that it takes to choose help and to confirm it."""
        began_s, n_before = self.now_s, self.actions.count((keys.CALL, ""))
        while self.actions.count((keys.CALL, "")) == n_before and self.now_s - began_s < GIVE_UP_S:
            key = keys.CALL if keys.CALL in self.shown else keys.HELP
            self._attend(key, GIVE_UP_S, lambda key=key: key not in self.shown)
        return self.now_s - began_s

    @property
    def asleep(self) -> bool:
        return keys.WAKE in self.shown

    def _attend(self, key: str | None, limit_s: float, is_done: Callable[[], bool]) -> float:
        began_s = self.now_s
        while self.now_s - began_s < limit_s:
            view = self.typing.show(self.now_s)
            self.actions += view.actions
            if any(isinstance(event, Flash) for event in view.events):
                self.eeg.flash(self.now_s, key in view.lit and self.now_s - began_s > FINDING_S)
            self.now_s += view.duration_s
            self.typing.push_eeg(*self.eeg.read(self.now_s))
            self.shown = frozenset().union(*view.rows)
            if is_done():
                break
        return self.now_s - began_s


def measure(model: Model, eeg: SimulatedEeg | TwinEeg, hours: float, adapt: bool) -> dict:
    """Doze off, sleep for `hours`, wake on purpose after short sleeps too, and call for help."""
    typing = Typing(model, eeg.channels, eeg.rate_hz, seed=0, adapt=adapt)
    sleeper, rng = Sleeper(eeg, typing), np.random.default_rng(0)
    dozed_s = sleeper.attend(None, 2 * GIVE_UP_S, until_asleep=True)

    def sleep(for_s: float) -> int:
        n_wakes = 0
        while for_s > 0:
            for_s -= sleeper.attend(None, for_s, until_asleep=False)
            if not sleeper.asleep:
                n_wakes += 1
                sleeper.attend(None, 2 * GIVE_UP_S, until_asleep=True)
        return n_wakes

    n_false, wakes_s = sleep(3600 * hours), []
    stray = [*typing.text, *(key for key, _ in sleeper.actions if key != keys.LOST)]
    for _ in range(WAKES):
        wakes_s.append(sleeper.attend(keys.WAKE, GIVE_UP_S, until_asleep=False))
        sleeper.attend(keys.SLEEP, GIVE_UP_S, until_asleep=True)
        n_false += sleep(rng.uniform(10, 120))
    sleeper.attend(keys.WAKE, GIVE_UP_S, until_asleep=False)
    found = {"dozed_s": dozed_s, "false": n_false, "typed": len(stray), "wakes_s": wakes_s}
    return found | {"calls_s": [sleeper.call() for _ in range(CALLS)]}


def simulated_people() -> Iterator[tuple[str, Model, SimulatedEeg]]:
    for person in map(Person, range(PEOPLE)):
        yield str(person.seed), calibrated(person, load_preset("typing")), SimulatedEeg(person)


def twins() -> Iterator[tuple[str, Model, TwinEeg]]:
    """One twin of each person's calibration runs calibrates, and one of their test runs rests."""
    kit = runpy.run_path(str(SHARED / "twin.py"))
    for folder in sorted((SHARED / "data/speller").glob("sub-*")):
        cued = kit["cued_flashes"](np.random.default_rng(0))
        first, second = (kit["Twin"](kit["runs"](folder, task), 0) for task in ("calib", "test"))
        yield folder.name[4:], calibrate([first.record(cued)]), TwinEeg(second)


def main() -> None:
    warnings.simplefilter("ignore")
    hours = float(sys.argv[1]) if sys.argv[1:] else 2.0
    header = ("Who", "AUC", "Asleep, s", "Typed", "False wakes", "Wake, s", "Longest", "In 30 s")
    header += ("Call, s",)
    # A twin must not be learnt from: its measured response has noise in it that never changes.
    for title, people, adapt in (("Twins", twins, False), ("People", simulated_people, True)):
        rows = []
        for name, model, eeg in people():
            found = measure(model, eeg, hours, adapt)
            wakes_s = np.array(found["wakes_s"])
            times = (f"{np.median(wakes_s):.0f}", f"{wakes_s.max():.0f}")
            start = name, f"{model.held_out['auc']:.2f}", f"{found['dozed_s']:.0f}"
            in_time = f"{(wakes_s <= WANTED_S).sum()}/{WAKES}"
            call_s = f"{np.median(found['calls_s']):.0f}"
            rows.append((*start, found["typed"], found["false"], *times, in_time, call_s))
        print_table(f"{title}, simulated: {hours:g} h asleep each", header, rows)


if __name__ == "__main__":
    main()
