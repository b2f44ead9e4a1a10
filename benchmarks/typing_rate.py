"""How fast `rtbci.Typing` types, and what each part contributes. All typists are simulated.

    python -m benchmarks.typing_rate [twins] [tired] [parts] [words] [people]

A twin (`twin.py`, which comes with the recordings) is one real person's background EEG and their
own measured response.
"""

import copy
import runpy
import sys
import time
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from benchmarks.closed_loop import Loop, calibrated
from benchmarks.shared_data import SHARED
from rtbci import Typing
from rtbci.paradigm.preset import load_preset
from rtbci.selection import score_model
from rtbci.speller.ways.adaptive_flashes import AdaptiveFlashes
from rtbci_apps.console import print_table, say
from rtbci_calibration import calibrate
from rtbci_calibration.simulation.person import Person

CAUSAL_MODEL = "distilbert/distilgpt2"
TYPING, EACH = load_preset("typing"), 4
OWN_SENTENCES = (
    "ASK THE NURSE TO CHECK MY CATHETER",
    "TELL NADIA THE TRAIN LEAVES AT 9",
    "WE WATCHED THE GEESE FLY SOUTH",
    "PUT THE LAVENDER CUSHION UNDER MY ELBOW",
)
UNUSUAL = (
    *("XYLEM QOPH", "ZBIGNIEW", "K7R2 VXQ", "OUAGADOUGOU", "SYZYGY", "MBEKI NGOZI"),
    *("BXT 4471", "PRZEMYSL", "KWABENA OSEI", "Q9W 2ZF", "THANDIWE", "VENLAFAXINE"),
)


@cache
def twin_kit() -> dict:
    return runpy.run_path(str(SHARED / "twin.py"))


@cache
def twin_of(name: str) -> tuple:
    """A twin's model, and its typing self, made as `twin.py` makes them."""
    kit, folder = twin_kit(), SHARED / f"data/speller/sub-{name}"
    cued = kit["cued_flashes"](np.random.default_rng(0))
    model = calibrate([kit["Twin"](kit["runs"](folder, "calib"), 0).record(cued)])
    return model, kit["Twin"](kit["runs"](folder, "test"), 0)


def twins() -> dict[str, tuple]:
    names = (folder.name[4:] for folder in sorted((SHARED / "data/speller").glob("sub-*")))
    return {name: twin_of(name) for name in names}


def afresh(twin, seed):
    """The same twin as if it had just been made with this seed."""
    twin = copy.copy(twin)
    twin.rng, twin.pending = np.random.default_rng(seed), []
    twin.start = twin.rng.integers(twin.background.shape[1])
    return twin


def rates(texts: Sequence[str] = (), each: int = EACH, **options) -> list[float]:
    """Each twin's correct characters a minute, by default on the sentences that `twin.py` gives."""
    texts, found = texts or (SHARED / "data/sentences.txt").read_text().splitlines(), []
    for person, (model, twin) in enumerate(twins().values()):
        totals = np.zeros(2)
        for n in range(each):
            typing = Typing(model, twin.channels, twin.rate_hz, seed=n, adapt=False, **options)
            goal = texts[(each * person + n) % len(texts)]
            totals += twin_kit()["type_sentence"](typing, afresh(twin, [0, n]), goal)
        found.append(60 * totals[1] / totals[0])
    return found


def by_twin() -> None:
    at_rest = [
        twin_kit()["keys_typed_at_rest"](
            Typing(model, twin.channels, twin.rate_hz, seed=0, adapt=False), afresh(twin, 0)
        )
        for model, twin in twins().values()
    ]
    columns = rates(), rates(language_model=CAUSAL_MODEL), at_rest
    rows = [*zip(twins(), *columns, strict=True), ("Mean", *np.mean(columns, axis=1))]
    print_table("Twins", ("Twin", "Default", CAUSAL_MODEL, "Keys in 10 minutes of rest"), rows)


def changed(**settings) -> dict:
    return {"preset": TYPING.model_copy(update=settings)}


def rates_with(options: dict, change) -> list[float]:
    with change or nullcontext():
        return rates(**options)


def parts() -> None:
    no_words = tuple(row for row in TYPING.rows if "<word>" not in row)
    variants = {
        "Rows, then columns": (changed(pattern="rows-then-columns"), None),
        "Stop at 0.9": (changed(confidence=0.9), None),
        "No word pairs": ({}, patch("rtbci.speller.language.prediction.load_english", _nothing)),
        "No completions": (changed(rows=no_words), None),
        "No language": ({"language": None}, None),
    }
    rows = []
    for name, variant in variants.items():
        say(f"{name}...")
        rows.append((name, float(np.mean(rates_with(*variant)))))
    print_table("Twins, with one part off", ("Variant", "Characters a minute"), rows)
    layout, spent_s = TYPING.layout.without_word_slots(), []
    even = dict.fromkeys(layout.symbols, 1 / len(layout.symbols))
    flashes = AdaptiveFlashes(layout, even, 2.0, np.random.default_rng(0))
    for number in range(1000):
        began_s = time.thread_time()
        flashes.choose(number / 8)
        spent_s.append(time.thread_time() - began_s)
        if number >= 7:
            flashes.see(even)
    say(f"Choosing a flash: {1e3 * np.quantile(spent_s, [0.5, 0.99]).round(5)} ms (median, 99%).")


def tired() -> None:
    """Twins who miss flashes, answer unevenly, and are distracted by each lit neighbour."""
    undistracted = patch.multiple(score_model, USUAL_DISTRACTION=0.0, NEIGHBOUR_GAIN=1e-6)
    variants = {
        "All": ({}, None),
        "Stop at 0.9": (changed(confidence=0.9), None),
        "Distraction not learnt": ({}, undistracted),
        "Rows, then columns": (changed(pattern="rows-then-columns"), None),
    }
    twin_of.cache_clear()
    with patch.dict(twin_kit()["type_sentence"].__globals__, TIRED=True):
        columns = [rates_with(*one) for one in variants.values()]
        rows = [*zip(twins(), *columns, strict=True), ("Mean", *np.mean(columns, axis=1))]
    twin_of.cache_clear()
    print_table("Tired twins", ("Twin", *variants), rows)


def _nothing(_: object) -> None:
    return None


def words() -> None:
    with TemporaryDirectory() as folder:
        (listed := Path(folder) / "words.txt").write_text("\n".join(OWN_SENTENCES))
        rows = [
            ("Personal sentences, the first time", rates(OWN_SENTENCES, 2)),
            ("The same, typed before or listed", rates(OWN_SENTENCES, 2, words=listed)),
            ("Names and codes", rates(UNUSUAL, 6)),
            ("The same, with no language", rates(UNUSUAL, 6, language=None)),
        ]
    print_table("Twins", ("Text", "Characters a minute"), [(a, float(np.mean(b))) for a, b in rows])


def simulated_people() -> None:
    rows = []
    for person in map(Person, range(6)):
        model, row = calibrated(person, TYPING), [person.seed]
        for start in (model, None):
            loop = Loop(person, Typing(start, person.channels, person.rate_hz, seed=0))
            done = [loop.write(f"{text}. ") for text in OWN_SENTENCES]
            parts = [np.sum(done, axis=0)] if start else [done[0], np.sum(done[1:], axis=0)]
            row += [60 * right / took_s for right, took_s in parts]
        rows.append((*row, float(model.held_out["auc"])))
    rows.append(("Mean", *np.mean(rows, axis=0)[1:]))
    header = "Person", "Calibrated", "From nothing, first sentence", "The next three", "AUC"
    print_table("Simulated people, who learn as they go: characters a minute", header, rows)


def main() -> None:
    warnings.simplefilter("ignore")
    tables = {
        "twins": by_twin,
        "tired": tired,
        "parts": parts,
        "words": words,
        "people": simulated_people,
    }
    for name in sys.argv[1:] or tables:
        tables[name]()


if __name__ == "__main__":
    main()
