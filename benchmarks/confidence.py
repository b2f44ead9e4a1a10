"""Whether stated confidence is kept, and whether anything is typed for someone at rest."""

import warnings
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.closed_loop import Loop, calibrated
from benchmarks.real_people import SETS, Decoded, count, people
from rtbci import Recording, Stopping, Typing
from rtbci.paradigm.preset import Preset, load_preset
from rtbci_apps.console import print_table, progress_bars
from rtbci_calibration.simulation.person import Person

REPETITIONS_A_PIECE = 5
COMMON_SIZES = (0.0, 0.3, 1.0, 3.0, 20.0)
DELAYS_S = (-0.15, -0.075, 0.0, 0.075, 0.15)
PRESETS = ("typing", "classic", "answers")
PEOPLE, IDLE_SELECTIONS, RESPONSE_S = 3, 15, 0.8


def in_pieces(run: Recording) -> Recording:
    """Each selection as several shorter ones, so that there are enough mistakes to count."""
    size, seen, flashes = REPETITIONS_A_PIECE * len({f.symbols for f in run.flashes}), {}, []
    for flash in run.flashes:
        seen[flash.selection] = before = seen.get(flash.selection, -1) + 1
        flashes.append(replace(flash, selection=100 * flash.selection + before // size))
    return replace(run, events=tuple(flashes))


def stated_and_observed() -> None:
    rows = []
    designs = (("whole", 0.975), ("in pieces", 0.975), ("in pieces", 0.9))
    for data, (design, confidence) in product(SETS, designs):
        letters = []
        for person in people(data):
            run = person.test if design == "whole" else in_pieces(person.test)
            letters += Decoded(run, person.model, stopping=Stopping(confidence)).letters
        typed = [(chosen, cued) for chosen, cued in letters if chosen.symbol]
        stated = sum(1 - chosen.confidence for chosen, _ in typed)
        wrong = sum(chosen.symbol != cued for chosen, cued in typed)
        rows.append((data, design, confidence, f"{len(typed)} of {len(letters)}", stated, wrong))
    header = "Data", "Selections", "Stop at", "Typed", "Mistakes stated", "Observed"
    print_table("Confidence on real people", header, rows)


def without_attention(run: Recording, common: float) -> Recording:
    """Real EEG under flashes that nobody saw, each with `common` times the target response.

    The flashes keep their onsets and get the groups in a new order, so no key goes with a response.
    """
    rng, length = np.random.default_rng(0), round(RESPONSE_S * run.rate_hz)
    firsts = np.searchsorted(run.times_s, [flash.onset_s for flash in run.flashes])
    epochs = np.array([run.eeg_uv[:, first : first + length] for first in firsts[:-12]])
    epochs -= epochs.mean(axis=2, keepdims=True)
    is_target = np.array([flash.is_target for flash in run.flashes[:-12]])
    response = np.median(epochs[is_target], axis=0) - np.median(epochs[~is_target], axis=0)
    eeg_uv, groups = run.eeg_uv.copy(), sorted({flash.symbols for flash in run.flashes})
    for first in firsts[:-12]:
        eeg_uv[:, first : first + length] += common * response
    order = np.concatenate([rng.permutation(len(groups)) for _ in range(len(firsts))])
    flashes = [
        replace(flash, symbols=groups[group], is_target=False)
        for flash, group in zip(run.flashes[:-12], order, strict=False)
    ]
    return replace(run, eeg_uv=eeg_uv, events=tuple(flashes))


def common_response() -> None:
    rows = []
    for size in COMMON_SIZES:
        runs = [(one, without_attention(one.test, size)) for data in SETS for one in people(data)]
        calibrated_idle = [t for one, run in runs for t in Decoded(run, one.model).idle]
        from_nothing = [t for _, run in runs[::3] for t in Decoded(run, None).idle]
        rows.append((f"{size:g}", count(calibrated_idle), count(from_nothing)))
    header = "Target responses in every flash", "Typed, calibrated", "Typed, from nothing"
    print_table("Real EEG whose flashes nobody saw", header, rows)


def delays() -> None:
    rows = []
    for delay_s in DELAYS_S:
        found, right = [], []
        for person in (one for data in SETS for one in people(data)):
            early = [replace(f, onset_s=f.onset_s - delay_s) for f in person.test.flashes]
            run = Decoded(replace(person.test, events=tuple(early[:1200])), person.model)
            fourth = min([n for n, cued in enumerate(run.cued) if cued][2] + 1, len(run.cued))
            found.append(abs([*run.delays_s, run.session.delay_s][fourth] - delay_s) <= 0.03)
            right += [chosen.symbol == cued for chosen, cued in run.letters[3:]]
        rows.append((f"{1000 * delay_s:+.0f} ms", count(found), count(right)))
    header = "Delay", "People with it found after three letters", "Later letters right"
    print_table("Real EEG with its markers moved", header, rows)


def awake(preset: str) -> Preset:
    """One that never falls asleep, so that every key can be typed throughout."""
    return load_preset(preset).model_copy(update={"sleep_after_s": 0})


def other_presets() -> None:
    everyone, rows = [Person(seed) for seed in range(PEOPLE)], []
    for first in PRESETS:
        models, row = [calibrated(person, load_preset(first)) for person in everyone], [first]
        for second in PRESETS:
            chosen = []
            for person, model in zip(everyone, models, strict=True):
                typing = Typing(
                    model, person.channels, person.rate_hz, preset=awake(second), seed=0
                )
                loop = Loop(person, typing)
                while len(typing.session.symbols) < IDLE_SELECTIONS:
                    chosen += loop.idle(30)
            row.append(count([symbol is not None for symbol in chosen]))
        rows.append(row)
    print_table("Simulated idle selections that typed", ("Calibrated on", *PRESETS), rows)


def long_rest() -> None:
    rows, text = [], "THE BLANKET IS TOO HEAVY"
    for person in map(Person, range(PEOPLE)):
        model = calibrated(person, load_preset("typing"))
        fresh, rested = (
            Loop(
                person,
                Typing(model, person.channels, person.rate_hz, preset=awake("typing"), seed=0),
            )
            for _ in range(2)
        )
        typed = count([symbol is not None for symbol in rested.idle(3600)])
        rates = [60 * right / took_s for right, took_s in (fresh.write(text), rested.write(text))]
        rows.append((person.seed, typed, *rates))
    header = "Person", "Idle selections that typed", "Characters a minute, fresh", "After the rest"
    print_table("An hour of rest, then typing (simulated)", header, rows)


def main() -> None:
    warnings.simplefilter("ignore")
    parts = stated_and_observed, common_response, delays, other_presets, long_rest
    for done, part in enumerate(parts):
        with progress_bars() as progress:
            progress(part.__name__.replace("_", " ").capitalize(), done, len(parts))
            part()


if __name__ == "__main__":
    main()
