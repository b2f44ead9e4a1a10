"""The ongoing map beside ridge: on real BOLD, and on real EEG with simulated BOLD.

python -m benchmarks.ongoing_accuracy [real] [hybrid] [parts]
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from scipy import signal, stats

from benchmarks.ongoing_studies import IMAGERY, SPELLER, Hybrid, hybrid, shared_script
from benchmarks.paired import nights
from benchmarks.shared_data import SHARED
from rtbci.ongoing.lags import LAGS_S
from rtbci_apps.console import print_table
from rtbci_calibration.hemodynamics import deconvolve
from rtbci_calibration.linkage import LaggedLinkage
from rtbci_calibration.linkage.lagged import blocks, fitting, priors
from rtbci_calibration.ongoing import fit

SEEDS = range(3)
SLEEP_TR_S = 2.1
RESPONSE_S = 30.0
PARTS = {
    "all": {},
    "no learnt spatial filter": {(blocks, "_FOCUSINGS"): 0},
    "no blocks": {(fitting, "expit"): np.zeros_like},
    "no background": {(fitting, "expit"): np.ones_like},
}


@contextmanager
def changed(settings: dict) -> Iterator[None]:
    with ExitStack() as stack:
        for (module, name), value in settings.items():
            stack.enter_context(patch.object(module, name, value))
        stack.callback(priors.lag_factor.cache_clear)
        priors.lag_factor.cache_clear()
        yield


def prompt_responses() -> np.ndarray:
    return stats.norm.pdf(LAGS_S[:, None], np.arange(3.0), 1.0)


PROMPT = {(module, "responses"): prompt_responses for module in (priors, blocks, fitting)}
PROMPT |= {(priors, "_FADING_S"): 4.0, (priors, "_SMOOTH_S"): 1.5}
"""Priors for a target that follows the EEG at once."""


def neuronal(bold: np.ndarray, tr_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Each series' deconvolved input at the volumes, and its response at those steps."""
    found = deconvolve(bold - bold.mean(axis=0), tr_s)
    return np.nan_to_num(found.at_volumes()), found.impulse_response(RESPONSE_S)[
        :: found.steps_per_tr
    ]


def reconvolved(inputs: np.ndarray, responses: np.ndarray) -> np.ndarray:
    return signal.fftconvolve(inputs, responses, axes=0)[: len(inputs)]


def real() -> None:
    script = shared_script("resting")
    people = script.load(SHARED / "data/paired/resting.npz")
    peers = {"ridge": script.Ridge, "rtbci": LaggedLinkage}
    rows = [[name, *script.measure(make, people)] for name, make in peers.items()]
    for name in ("no blocks", "no background"):
        with changed(PARTS[name]):
            rows.append([f"rtbci, {name}", *script.measure(LaggedLinkage, people)])
    found, r = [neuronal(bold / bold.std(), script.TR_S) for _, bold in people], []
    with changed(PROMPT):
        for n, (eeg, bold) in enumerate(people):
            others = [
                (one[0], *own) for one, own in zip(people, found, strict=True) if one[0] is not eeg
            ]
            eegs, inputs, responses = zip(*others, strict=True)
            predicted = LaggedLinkage(script.TR_S).fit(eegs, inputs).predict(people[n][0])
            r.append(script.r(reconvolved(predicted, np.mean(responses, axis=0)), bold))
    rows.append(["rtbci, deconvolved target", np.mean(r), ""])
    header = ["Map", "Never scanned", "With their own run"]
    print_table("Rest, real BOLD: mean held-out r", header, rows)
    joined = (power.dropna().align(states.dropna(), "inner", axis=0) for power, states in nights())
    sleepers = [tuple(stats.zscore(table.to_numpy()) for table in pair) for pair in joined]
    with patch.object(script, "TR_S", SLEEP_TR_S):
        rows = [[name, *script.measure(make, sleepers)] for name, make in peers.items()]
    print_table("Sleep, outputs of an fMRI classifier: mean held-out r", header, rows)


def with_deconvolved_target(study: Hybrid) -> float:
    """The map predicts the deconvolved input, which then goes through each region's response."""
    real_scan_of, responses = fit.scan_of, []

    def scan_of(run, *others):
        inputs, response = neuronal(run.bold.percent, run.bold.tr_s)
        responses.append(response)
        return real_scan_of(replace(run, bold=replace(run.bold, percent=inputs)), *others)

    with changed(PROMPT | {(fit, "scan_of"): scan_of}):
        tables = study.predictions(study.calibrated())
    for table in tables:
        table.iloc[:, 1:] = reconvolved(
            table.iloc[:, 1:].fillna(0).to_numpy(), np.mean(responses, axis=0)
        )
    return study.judge(tables)


def hybrids() -> None:
    rows = []
    for group, subjects, seeds in (("imagery", IMAGERY, SEEDS), ("speller", SPELLER, [0])):
        own = []
        for subject in subjects:
            scores = []
            for seed in seeds:
                with hybrid(subject, seed) as study:
                    scores.append([study.ridge_score(), study.score(study.calibrated())])
            own.append(np.mean(scores, axis=0))
            rows.append([subject.name, *own[-1]])
        rows.append([f"mean of {group}", *np.mean(own, axis=0)])
    print_table("Real EEG, simulated BOLD: mean r on other runs", ["EEG", "ridge", "rtbci"], rows)


def parts() -> None:
    scores = []
    for subject in IMAGERY:
        with hybrid(subject) as study:
            scores.append([])
            for settings in PARTS.values():
                with changed(settings):
                    scores[-1].append(study.score(study.calibrated()))
            scores[-1].append(with_deconvolved_target(study))
    rows = zip([*PARTS, "deconvolved target"], np.mean(scores, axis=0), strict=True)
    print_table("Real EEG, simulated BOLD: each part off", ["Map", "mean r"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("real", "hybrid", "parts"):
        {"real": real, "hybrid": hybrids, "parts": parts}[part]()
