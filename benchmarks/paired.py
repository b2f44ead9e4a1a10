"""HOPLS beside ridge regression and TensorLy's CP_PLSR, on real simultaneous EEG and fMRI.

Every setting of every method is chosen by squared error inside the training folds.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from time import process_time
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.stats import pearsonr, zscore
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut
from tensorly.regression import CP_PLSR

from benchmarks.shared_data import SHARED
from rtbci.arrays import Floats, Ints
from rtbci.files.tables import numbers, read_table
from rtbci_apps.console import print_table
from rtbci_calibration.linkage import HOPLSCV

BANDS = ("SW", "delta", "theta", "alpha", "sigma", "beta")
STATES = ("face", "maze", "prep_face", "pre_maze", "rest")
LAGS = 4
MAX_COMPONENTS = 5


class Paired(NamedTuple):
    eeg: Floats
    fmri: Floats
    groups: Ints

    def take(self, rows: Ints) -> "Paired":
        return Paired(*(values[rows] for values in self))


def read_volumes(path: Path, columns: tuple[str, ...]) -> pd.DataFrame:
    table = read_table(path)
    values = {name: numbers(table, name, path, missing_ok=True) for name in columns}
    return pd.DataFrame(values, index=numbers(table, "num_scan", path).astype(int))


def nights() -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Each sleeper's band powers, and an fMRI classifier's log outputs, by volume."""
    for path in sorted((SHARED / "data/paired/sleep").glob("*spectrum.tsv")):
        name = path.name.replace("hypnogram-powerspectrum", "decoding-states")
        yield (
            read_volumes(path, BANDS),
            np.log(read_volumes(path.with_name(name), STATES).clip(1e-12)),
        )


def sleep() -> Paired:
    """(volumes, lags, bands) against the classifier's outputs; a group is a sleeper."""
    parts = []
    for subject, (power, states) in enumerate(nights()):
        eeg = np.stack([power.reindex(states.index - lag) for lag in range(LAGS)], axis=1)
        fmri = states.to_numpy()
        whole = np.isfinite(eeg).all(axis=(1, 2)) & np.isfinite(fmri).all(axis=1)
        parts.append((zscore(eeg[whole]), zscore(fmri[whole]), np.full(whole.sum(), subject)))
    return Paired(*map(np.concatenate, zip(*parts, strict=True)))


def karahan() -> Paired:
    """(volumes, channels, frequencies) against 5,124 vertices; a group is a quarter of the scan."""
    folder = SHARED / "data/paired/karahan"
    power, bold = loadmat(folder / "eeg.mat")["S"], loadmat(folder / "fmri.mat")["B"].T
    eeg = np.sqrt(power.transpose(2, 0, 1))
    return Paired(eeg / eeg.std(), bold, 4 * np.arange(len(bold)) // len(bold))


def hopls(train: Paired, eeg: Floats) -> Floats:
    return HOPLSCV(MAX_COMPONENTS, y_ranks=(None, 1)).fit(*train).predict(eeg)


def ridge(train: Paired, eeg: Floats) -> Iterator[Floats]:
    flat = train.eeg.reshape(len(train.eeg), -1)
    for alpha in np.logspace(0, 6, 13):
        yield Ridge(alpha).fit(flat, train.fmri).predict(eeg.reshape(len(eeg), -1))


def cp_plsr(train: Paired, eeg: Floats) -> Iterator[Floats]:
    for n_components in range(1, MAX_COMPONENTS + 1):
        model = CP_PLSR(n_components, tol=1e-4, n_iter_max=30)
        yield model.fit(train.eeg.copy(), train.fmri.copy()).predict(eeg.copy())


def tuned(
    candidates: Callable[[Paired, Floats], Iterator[Floats]],
) -> Callable[[Paired, Floats], Floats]:
    """Predict with the candidate that does best on the folds that `HOPLSCV` uses."""

    def predict(train: Paired, eeg: Floats) -> Floats:
        folds = GroupKFold(min(4, len(np.unique(train.groups)))).split(*train)
        errors = [
            [np.sum((p - train.fmri[b]) ** 2) for p in candidates(train.take(a), train.eeg[b])]
            for a, b in folds
        ]
        return list(candidates(train, eeg))[np.sum(errors, axis=0).argmin()]

    return predict


def held_out(data: Paired, predict: Callable[[Paired, Floats], Floats]) -> tuple[float, ...]:
    """Mean r over outputs and groups, its standard error over groups, Q2, and CPU seconds."""
    correlations, error, total, began = [], 0.0, 0.0, process_time()
    for train, test in LeaveOneGroupOut().split(*data):
        predicted, measured = predict(data.take(train), data.eeg[test]), data.fmri[test]
        correlations.append(pearsonr(predicted, measured).statistic.mean())
        error += np.sum((measured - predicted) ** 2)
        total += np.sum((measured - data.fmri[train].mean(axis=0)) ** 2)
    spread = np.std(correlations, ddof=1) / np.sqrt(len(correlations))
    return np.mean(correlations), spread, 1 - error / total, process_time() - began


def main() -> None:
    methods = {"HOPLS": hopls, "Ridge": tuned(ridge), "CP_PLSR": tuned(cp_plsr)}
    for title, data in (
        ("Sterpenich et al. 2021, leaving out one sleeper", sleep()),
        ("Karahan et al. 2015, leaving out a quarter", karahan()),
    ):
        rows = [(name, *held_out(data, predict)) for name, predict in methods.items()]
        print_table(title, ("Method", "Held-out r", "Standard error", "Q2", "CPU s"), rows)


if __name__ == "__main__":
    main()
