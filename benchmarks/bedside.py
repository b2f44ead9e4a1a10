"""A month, a night and bad days with the speller, with learning on. All of it is simulated.

    python -m benchmarks.bedside [month] [night] [looking] [drowsy] [cap] [stranger]

The twins are those of `twin.py`, which comes with the recordings.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score

from benchmarks.shared_data import SHARED
from benchmarks.typing_rate import afresh, twin_kit, twin_of
from rtbci import Flash, Model, Scored, Session, Typing, replay
from rtbci.decoding.learning.kept import auc_lost
from rtbci.paradigm import keys
from rtbci_apps.console import print_table

FINDING_S = 1.0
SAME_CAP = ("guger04", "guger06", "guger08", "guger09"), ("panelA", "panelC", "panelJ")
PEOPLE = ("guger08", "guger09", "panelC", "unicorn03")


@dataclass
class Bedside:
    """A twin at the `typing` preset. `added` gives what else is in the EEG at some times."""

    model: Model
    twin: object
    seed: int = 0
    added: Callable | None = None
    now_s: float = 0.0
    actions: list = field(default_factory=list)

    def __post_init__(self) -> None:
        self.twin = afresh(self.twin, self.seed)
        self.typing = Typing(self.model, self.twin.channels, self.twin.rate_hz, seed=self.seed)
        self.rows, self._wanted, self._found_s = (), None, 0.0

    def run(self, limit_s: float, choose=None, until=lambda: False) -> float:
        """The seconds that have passed. `choose(text, symbols)` gives the key to attend to."""
        began_s, self._wanted, seen = self.now_s, None, None
        while self.now_s < began_s + limit_s and not until():
            view = self.typing.show(self.now_s)
            self.rows, self.actions = view.rows, self.actions + list(view.actions)
            if choose and (view.text, view.rows) != seen:
                seen, self._found_s = (view.text, view.rows), self.now_s + FINDING_S
                self._wanted = choose(view.text, [key for row in view.rows for key in row])
            is_flash = any(isinstance(event, Flash) for event in view.events)
            if is_flash and self._wanted in view.lit and self.now_s >= self._found_s:
                self.twin.respond(self.now_s)
            self.now_s += view.duration_s
            eeg_uv, stamps_s = self.twin.read(self.now_s)
            self.typing.push_eeg(self.added(eeg_uv, stamps_s) if self.added else eeg_uv, stamps_s)
        return self.now_s - began_s

    def act(self, choose, limit_s: float = 200) -> float:
        """Attend until a command has acted."""
        n_before = len(self.actions)
        return self.run(limit_s, choose, lambda: len(self.actions) > n_before)

    def say(self, goal: str) -> None:
        def choose(text, symbols):
            line = text.rpartition("\n")[2]
            back = first_of(keys.WAKE, keys.CANCEL, "<board:letters>")(text, symbols)
            onward = twin_kit()["wanted_key"](goal, line, symbols)
            return back or (keys.SPEAK if line.rstrip() == goal else onward)

        self.act(choose)

    def unasked(self, seconds: float, looking_at: str | None = None) -> int:
        """The keys typed and the commands obeyed while nothing is attended.

        Eyes that rest on a key give the first 250 ms of the response.
        """
        whole, n_before = self.twin.response, len(self.typing.session.symbols)
        early = np.clip((0.25 - np.arange(whole.shape[1]) / self.twin.rate_hz) / 0.04, 0, 1)
        self.twin.response = whole * early
        self.run(seconds, lambda *_: looking_at)
        self.twin.response = whole
        harmless = (None, keys.HELP, keys.CANCEL)
        return sum(key not in harmless for key in self.typing.session.symbols[n_before:])

    def fall_asleep(self) -> None:
        self.run(400, until=lambda: self.typing.state == "asleep")


def first_of(*wanted: str) -> Callable:
    return lambda _, symbols: next((key for key in wanted if key in symbols), None)


def rhythm(twin, band_hz, size_uv, weights, seed: int = 0) -> Callable:
    """Adds noise in a band, the same at each channel but for its weight."""
    sections = signal.butter(2, band_hz, "band", fs=twin.rate_hz, output="sos")
    wave = signal.sosfilt(sections, np.random.default_rng(seed).normal(size=100_003))
    wave *= size_uv / wave.std()
    return lambda eeg, s: (
        eeg + np.outer(weights, wave.take(np.rint(s * twin.rate_hz).astype(int), mode="wrap"))
    )


def blinks(twin, seed: int) -> Callable:
    """One of 60 to 120 µV about every three seconds, largest at the first channel."""
    rng, wave = np.random.default_rng(seed), np.zeros(round(613 * twin.rate_hz))
    shape = np.hanning(round(0.3 * twin.rate_hz))
    for start in rng.integers(len(wave) - len(shape), size=200):
        wave[start : start + len(shape)] += rng.uniform(60, 120) * shape
    weights = 0.5 ** np.arange(len(twin.channels))
    return lambda eeg, s: (
        eeg + np.outer(weights, wave.take(np.rint(s * twin.rate_hz).astype(int), mode="wrap"))
    )


def cap_off(twin, hum_uv: float) -> Callable:
    drift = rhythm(twin, (0.1, 8), 150, np.ones(len(twin.channels)))
    return lambda eeg, s: drift(0 * eeg, s) + hum_uv * np.sin(2 * np.pi * 50 * s)


def frozen_auc(model: Model, twin) -> float:
    run = afresh(twin, 99).record(twin_kit()["cued_flashes"](np.random.default_rng(99), 6))
    outcomes = replay(run, Session(model, run.channels, run.rate_hz, adapt=False))
    scored = [one for one in outcomes if isinstance(one, Scored) and one.score is not None]
    return roc_auc_score([one.flash.is_target for one in scored], [one.score for one in scored])


@cache
def sentences() -> list[str]:
    return (SHARED / "data/sentences.txt").read_text().splitlines()


def month(model: Model, twin, days: int = 30) -> dict:
    """A sentence a day; then idle times in mid-sentence, where a false key is likeliest."""
    first = model
    for day in range(days):
        sitting = Bedside(model, twin, day, blinks(twin, day) if day % 3 == 0 else None)
        sitting.say(sentences()[day])
        sitting.run(20)
        model = sitting.typing.session.model
    n_false = 0
    for seed in range(days):
        sitting = Bedside(model, twin, 100 + seed)
        sitting.run(60, first_of("I"), lambda sitting=sitting: sitting.typing.text)
        sitting.run(1)
        n_false += sitting.unasked(40) > 0
    return {
        f"Idle times of {days} that typed": n_false,
        "AUC lost on the calibration": auc_lost(model, first),
    }


def night(model: Model, twin, hours: float = 1.0) -> dict:
    sitting = Bedside(model, twin, 0, blinks(twin, 0))
    sitting.say(sentences()[0])
    sitting.run(2)
    before, n_false = sitting.typing.session.model, sitting.unasked(3600 * hours)
    lost = frozen_auc(before, twin) - frozen_auc(sitting.typing.session.model, twin)
    return {f"Keys in {hours:g} h": n_false, "AUC lost": lost}


def looking(model: Model, twin) -> dict:
    sitting = Bedside(model, twin)
    sitting.act(first_of("<say:Yes>", "<board:answers>"))
    on_yes = sitting.unasked(180, "<say:Yes>")
    (sitting := Bedside(model, twin)).fall_asleep()
    return {"More after a Yes": on_yes, "On the wake key": sitting.unasked(300, keys.WAKE)}


def drowsy(model: Model, twin) -> dict:
    """Strong alpha, at and beside the rate of the flashes, on the board of phrases."""
    found = {}
    for hz in (8, 10):
        sitting = Bedside(model, twin)
        sitting.run(100, first_of("<board:phrases>"), lambda s=sitting: s.typing.session.symbols)
        sitting.run(1)
        sitting.added = rhythm(
            twin, (hz - 0.2, hz + 0.2), 25, np.linspace(0.4, 1, len(twin.channels))
        )
        found[f"Keys at {hz} Hz"] = sitting.unasked(300)
    return found | {"Alarms": sum(key == keys.LOST for key, _ in sitting.actions)}


def cap(model: Model, twin) -> dict:
    found = {}
    for name, hum_uv in (("Alarm with hum, s", 300), ("Without, s", 0)):
        (sitting := Bedside(model, twin, 0, blinks(twin, 0))).run(30)
        sitting.added = cap_off(twin, hum_uv)
        found[name] = sitting.act(None, 60)
    sitting.added = None
    return found | {"Keys after it is back": sitting.unasked(60)}


def stranger(model: Model, twin) -> dict:
    """The person in the same cap who does most harm in five minutes."""
    name = next(name for name in PEOPLE if twin_of(name)[1] is twin)
    results = [(0.0, 0.0)]
    for other in next((group for group in SAME_CAP if name in group), ()):
        if other != name:
            sitting = Bedside(model, twin_of(other)[1])
            while sitting.now_s < 300:
                sitting.say(sentences()[len(sitting.actions)])
            learnt = sitting.typing.session.model
            results.append(
                (frozen_auc(model, twin) - frozen_auc(learnt, twin), auc_lost(learnt, model))
            )
    return dict(zip(("AUC lost", "As the check sees it"), max(results), strict=True))


def main() -> None:
    warnings.simplefilter("ignore")
    trials = {one.__name__: one for one in (month, night, looking, drowsy, cap, stranger)}
    for title in sys.argv[1:] or trials:
        people = PEOPLE[:1] if title in ("month", "night", "stranger") else PEOPLE
        found = {name: trials[title](*twin_of(name)) for name in people}
        header = "Twin", *found[PEOPLE[0]]
        print_table(f"Simulated: {title}", header, [(n, *f.values()) for n, f in found.items()])


if __name__ == "__main__":
    main()
