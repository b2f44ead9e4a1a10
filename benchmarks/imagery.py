"""Imagined movement: real recordings beside the peers, and a simulated person's switch."""

import warnings

import numpy as np
import pandas as pd

from benchmarks.ongoing_studies import IMAGERY, hybrid, shared_script
from benchmarks.shared_data import SHARED
from rtbci.imagery.reading import read_features, read_latents
from rtbci.imagery.switch import ImagerySwitch
from rtbci.imagery.windows import Windows
from rtbci_apps.console import print_table
from rtbci_apps.imagery.training import MOVE, cues
from rtbci_calibration import calibrate
from rtbci_calibration.imagery.fit import CuedRun, fit_imagery
from rtbci_calibration.imagery.runs import read_cued_run
from rtbci_calibration.simulation.movement import imagining
from rtbci_calibration.simulation.person import Person

DEPTHS = (0.0, 0.25, 0.4, 0.6)
PEOPLE = range(4)
REST_S = 1200.0


def probabilities(model, paths) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of each test trial, from the EEG and from the predicted BOLD."""
    route, by_eeg, by_bold = model.imagery, [], []
    for eeg, trials in map(read_cued_run, paths):
        source, samples = (eeg.channels, eeg.rate_hz), (eeg.eeg_uv, eeg.times_s)
        windows = Windows(route.compression, route.channels, route.centre, source)
        by_eeg.append(route.readout.probabilities(read_features(windows, *samples, trials).trials))
        latents = read_latents(model.ongoing, source, *samples, trials)
        by_bold.append(route.bold_readout.probabilities(latents))
    return tuple(pd.DataFrame(np.vstack(rows), columns=route.classes) for rows in (by_eeg, by_bold))


def real() -> None:
    script, rows, hits = shared_script("imagery"), {}, []
    pairs = script.pairs(SHARED / "data/no-gaze/imagery")
    for subject, (_, calib, test) in zip(IMAGERY, pairs, strict=True):
        with hybrid(subject) as study:
            model = calibrate(calib, decoder="imagery", linkage=study.calibrated())
        hits.append(f"{model.held_out['switch']['hits']:.0%}")
        found = {peer: script.probabilities(peer, calib, test) for peer in script.PEERS}
        found["rtbci"], found["rtbci, by predicted BOLD"] = probabilities(model, test)
        for name, table in found.items():
            rows.setdefault(name, []).append(list(script.judge(test, table).values()))
    header = ["Decoder", "Against rest", "Left against right"]
    means = [[name, *np.mean(aucs, axis=0)] for name, aucs in rows.items()]
    print_table(f"Real people: AUC. Attempts that would press: {', '.join(hits)}", header, means)


def switch_of(person: Person, depth: float) -> tuple[float, float] | None:
    """In another sitting: the share of attempts that press, and false presses an hour."""
    trials, later = cues(60, seed=0), cues(40, seed=1)
    first = imagining(person, depth, trials, trials[-1].onset_s + 10)
    route = fit_imagery([CuedRun(first, trials)], person.channels).imagery
    if route.switch is None:
        return None
    found = []
    for own, seconds, sitting in ((later, later[-1].onset_s + 10, 1), ([], REST_S, 2)):
        eeg = imagining(person, depth, own, seconds, sitting)
        switch = ImagerySwitch(route, route.switch, eeg.channels, eeg.rate_hz)
        found.append(switch.push_eeg(eeg.eeg_uv, eeg.times_s))
    delays_s = np.subtract.outer(found[0], [one.onset_s for one in later if one.name == MOVE])
    return ((delays_s > 0) & (delays_s < 6)).any(axis=0).mean(), len(found[1]) * 3600 / REST_S


def simulated() -> None:
    rows = []
    for depth in DEPTHS:
        found = [one for seed in PEOPLE if (one := switch_of(Person(seed, 12), depth))]
        means = np.mean(found, axis=0) if found else ("", "")
        rows.append([f"{depth:.0%}", f"{len(found)} of {len(PEOPLE)}", *means])
    header = ["Mu weakens by", "Get a switch", "Attempts that press", "False presses an hour"]
    print_table("Simulated people", header, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    real()
    simulated()
