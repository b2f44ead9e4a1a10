"""Typing at the centre and by ear, on twins; and real recordings without gaze, beside the peers.

    python -m benchmarks.no_gaze [real] [centre] [listening]

The twins and their rules are those of `no_gaze.py`, which comes with the recordings.
"""

import runpy
import sys
import warnings

import numpy as np

from benchmarks.shared_data import SHARED
from rtbci import Scored, Selection, Session, read_recording, replay
from rtbci_apps.console import print_table
from rtbci_calibration import calibrate


def real() -> None:
    peers, rows = runpy.run_path(str(SHARED / "peers.py")), []
    for kind in ("tactile", "tactile-failed", "auditory", "centre"):
        for name, calib, test in peers["pairs"](SHARED / "data/no-gaze" / kind):
            model, scores, chosen = calibrate(calib), [], []
            for run in map(read_recording, test):
                outcomes = list(replay(run, Session(model, run.channels, run.rate_hz)))
                scores += [one.score or 0.0 for one in outcomes if isinstance(one, Scored)]
                cues = {flash.selection: flash.target for flash in run.flashes}
                answers = [one for one in outcomes if isinstance(one, Selection) and one.symbol]
                chosen += [one.symbol == cues[one.number] for one in answers]
            each = [peer(calib, test) for peer in peers["PEERS"].values()] + [scores]
            *theirs, ours = (peers["judge"](test, np.array(one))["auc"] for one in each)
            row = ours, max(theirs), model.held_out["auc"], sum(chosen), len(chosen) - sum(chosen)
            rows.append((kind, name, *row))
    header = "Kind", "Who", "AUC", "Best peer", "Stated AUC", "Right", "Wrong"
    print_table("Real recordings", header, rows)


def twins(preset: str) -> None:
    sys.path.insert(0, str(SHARED))  # it imports twin.py
    measure = runpy.run_path(str(SHARED / "no_gaze.py"))["measure"]
    figures = measure(SHARED / "data/speller", SHARED / "data/sentences.txt", preset)
    rows = [(name, *each) for name, each in figures.items()]
    rows.append(("Mean", *np.mean(list(figures.values()), axis=0)))
    header = "Twin", "AUC", "Characters a minute", "Keys in ten idle minutes"
    print_table(f"Simulated: {preset}", header, rows)


def main() -> None:
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or ("real", "centre", "listening"):
        real() if name == "real" else twins(name)


if __name__ == "__main__":
    main()
