"""`ErpClassifier` against xDAWN and the tangent space, on the same epochs.

Each is fitted on a person's calibration runs and scores the test runs. The epochs are cut in
several ways, as labs have them.
"""

import mne
import numpy as np
import pandas as pd
from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

from benchmarks.real_people import RealPerson
from benchmarks.shared_data import SHARED
from rtbci_calibration import ErpClassifier

# The filter's band and whether it is causal, and about the epochs' rate.
CUTS = {
    "1-24 Hz causal, 64 Hz": ((1, 24), True, 64),
    "1-24 Hz zero-phase, full rate (MOABB's)": ((1, 24), False, None),
    "0.5-16 Hz causal, 40 Hz": ((0.5, 16), True, 40),
}


def epochs(runs, band_hz, causal, rate_hz):
    """In volts, from 0 to 0.8 s, with their labels and rate."""
    cut, step = [], round(runs[0].rate_hz / rate_hz) if rate_hz else 1
    for run in runs:
        eeg = np.asarray(run.eeg_uv, float) * 1e-6
        if causal:
            eeg = signal.sosfilt(
                signal.butter(2, band_hz, "band", fs=run.rate_hz, output="sos"), eeg - eeg[:, :1]
            )
        else:
            eeg = mne.filter.filter_data(eeg, run.rate_hz, *band_hz, method="iir", verbose="error")
        eeg, length = (
            np.pad(eeg, ((0, 0), (0, round(run.rate_hz)))),
            int(0.8 * run.rate_hz) // step * step,
        )
        starts = [round(flash.onset_s * run.rate_hz) for flash in run.flashes]
        cut += [eeg[:, n : n + length].reshape(len(eeg), -1, step).mean(axis=2) for n in starts]
    labels = [flash.is_target for run in runs for flash in run.flashes]
    return np.array(cut), np.array(labels), runs[0].rate_hz / step


def main():
    rows = []
    for folder in sorted((SHARED / "data/speller").glob("sub-*")):
        calibration, test = (RealPerson(folder).runs(task) for task in ("calib", "test"))
        for name, how in CUTS.items():
            (x, y, rate_hz), (new_x, new_y, _) = epochs(calibration, *how), epochs(test, *how)
            xdawn = XdawnCovariances(4, estimator="oas", xdawn_estimator="scm")
            peer = make_pipeline(xdawn, TangentSpace(), LogisticRegression(max_iter=1000))
            decoders = {"ErpClassifier": ErpClassifier(rate_hz), "xDAWN + tangent space": peer}
            scores = {key: one.fit(x, y).decision_function(new_x) for key, one in decoders.items()}
            rows.append(
                {"epochs": name} | {key: roc_auc_score(new_y, s) for key, s in scores.items()}
            )
    table = pd.DataFrame(rows)
    table["lead"] = table["ErpClassifier"] - table["xDAWN + tangent space"]
    by_cut = table.groupby("epochs", sort=False)
    print(
        by_cut.mean()
        .assign(ahead=by_cut["lead"].agg(lambda lead: (lead > 0).sum()))
        .round(3)
        .to_string()
    )


if __name__ == "__main__":
    main()
