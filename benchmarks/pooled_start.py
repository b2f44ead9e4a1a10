"""A newcomer's first letters with no model, and with one that is pooled from other people.

Each person of a group with one cap is left out in turn. The rest's calibration runs are pooled,
and the newcomer's sitting is replayed unlabelled.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from benchmarks.real_people import people
from rtbci import RtbciWarning, Scored, Selection, Session, replay
from rtbci_calibration import calibrate

FIRST_LETTERS = 3


def figures(run, model):
    session = Session(model, run.channels, run.rate_hz)
    outcomes = list(replay(run, session))
    scores = np.nan_to_num(
        np.array([one.score for one in outcomes if isinstance(one, Scored)], float)
    )
    labels = np.array([flash.is_target for flash in run.flashes])
    cues = {flash.selection: flash.target for flash in run.flashes}
    cued = [number for number, cue in cues.items() if cue]
    early = np.array([flash.selection <= cued[FIRST_LETTERS - 1] for flash in run.flashes])
    chosen = dict(
        zip(cues, (one.symbol for one in outcomes if isinstance(one, Selection)), strict=True)
    )
    final = dict(zip(cues, session.symbols, strict=True))
    return {
        "AUC, first three": roc_auc_score(labels[early], scores[early]),
        "AUC, after": roc_auc_score(labels[~early], scores[~early]),
        "right at once, first three": np.mean([chosen[n] == cues[n] for n in cued[:FIRST_LETTERS]]),
        "right at once, after": np.mean([chosen[n] == cues[n] for n in cued[FIRST_LETTERS:]]),
        "right in the end": np.mean([final[n] == cues[n] for n in cued]),
        "wrong at once": np.mean([chosen[n] not in (None, cues[n]) for n in cues]),
    }


def main():
    warnings.simplefilter("ignore", RtbciWarning)
    everyone, rows = people("speller") + people("long"), []
    for cap in ("guger", "panel", "akimpech"):
        group = [person for person in everyone if person.name.startswith(cap)]
        for person in group:
            pooled = calibrate(
                [run for other in group if other is not person for run in other.runs("calib")]
            )
            as_own = replace(pooled, settings={})
            for start, model in {
                "nothing": None,
                "pooled": pooled,
                "pooled, as if own": as_own,
            }.items():
                rows.append({"cap": cap, "start": start} | figures(person.sitting, model))
    table = pd.DataFrame(rows)
    print(table.groupby(["cap", "start"], sort=False).mean().round(3).to_string())
    print(table.drop(columns="cap").groupby("start", sort=False).mean().round(3).to_string())


if __name__ == "__main__":
    main()
