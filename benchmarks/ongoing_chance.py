"""How often an ongoing map is called significant where there is nothing to find.

python -m benchmarks.ongoing_chance [RUNS]
"""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.stats import binomtest

from benchmarks.ongoing_studies import IMAGERY, hybrid, shared_script
from benchmarks.shared_data import SHARED
from rtbci_apps.console import print_table
from rtbci_calibration.linkage.lagged.estimator import lagged_sums
from rtbci_calibration.linkage.lagged.fitting import fit_weights
from rtbci_calibration.linkage.lagged.priors import Pairs, Sites
from rtbci_calibration.linkage.surrogates import ALPHA, Surrogates
from rtbci_calibration.ongoing.compression import RANK
from rtbci_calibration.ongoing.evidence import forward_test
from rtbci_calibration.ongoing.fit import fit_map
from rtbci_calibration.ongoing.scans import Scan
from rtbci_calibration.scanner.bold.percent import percent_signal
from rtbci_calibration.scanner.study import read_study

RUNS = 100
SURROGATES = 499
LEAST_SHIFT = 60  # volumes


def uncoupled(seed: int) -> tuple[bool, bool]:
    """Real EEG with simulated noise for BOLD, through all of `calibrate`."""
    with hybrid(IMAGERY[seed % len(IMAGERY)], seed, uncoupled=True) as study:
        model = study.calibrated(SURROGATES)
    figures = model.held_out["map"]
    return figures["p_value"] < ALPHA, figures["significant"] > 0


@cache
def scans_of(subject: Path) -> Sequence[Scan]:
    with hybrid(subject, uncoupled=True) as study:
        runs = read_study(study.folder).subjects[0].runs
    return fit_map([runs], runs[0].recording.channels, Surrogates(1)).scans


def fresh_noise(seed: int) -> tuple[bool, bool]:
    """The same kind of noise, on a front end that is fitted once, which allows more runs."""
    rng, scans = np.random.default_rng(seed), []
    for scan in scans_of(IMAGERY[seed % len(IMAGERY)]):
        noise = signal.lfilter([1], [1, -0.6], rng.standard_normal(scan.run.bold.percent.shape), 0)
        scans.append(replace(scan, bold=percent_signal(1000 + 3 * noise, scan.tr_s)[scan.volumes]))
    return tested(scans, Pairs(RANK), seed)


def tested(scans: Sequence[Scan], space: Sites | Pairs, seed: int) -> tuple[bool, bool]:
    found = forward_test(
        scans,
        lambda parts: fit_weights([own.stretch(rows) for own, rows in parts], space),
        Surrogates(SURROGATES, seed=seed),
    )
    return found.p_value < ALPHA, bool(found.kept.any())


def real_bold(people: list, seed: int, shifted: bool) -> tuple[bool, bool]:
    """One person's band powers and real BOLD, under the test that `calibrate` uses."""
    (eeg, bold), tr_s = people[seed % len(people)], shared_script("resting").TR_S
    shift = shifted * np.random.default_rng(seed).integers(LEAST_SHIFT, len(bold) - LEAST_SHIFT)
    times_s, sums = tr_s * np.arange(len(bold)), lagged_sums(eeg, tr_s)
    scan = Scan(None, 0, slice(None), times_s, tr_s, sums, np.roll(bold, shift, axis=0))
    return tested([scan], Sites(eeg.shape[1]), seed)


def row(name: str, found: list[tuple[bool, bool]]) -> list[object]:
    cells = []
    for count in np.sum(found, axis=0):
        low, high = binomtest(int(count), len(found)).proportion_ci(method="wilson")
        cells.append(f"{count / len(found):.1%} ({low:.1%} to {high:.1%})")
    return [name, len(found), *cells]


def main(runs: int) -> None:
    people = shared_script("resting").load(SHARED / "data/paired/resting.npz")
    rows = [
        row("real BOLD as it was", [real_bold(people, n, False) for n in range(len(people))]),
        row("real BOLD, shifted", [real_bold(people, n, True) for n in range(4 * runs)]),
        row("uncoupled simulated BOLD", [uncoupled(n) for n in range(runs)]),
        row("fresh uncoupled noise", [fresh_noise(n) for n in range(4 * runs)]),
    ]
    print_table("Called significant", ["Data", "Runs", "The map", "Any region"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(int(sys.argv[1]) if sys.argv[1:] else RUNS)
