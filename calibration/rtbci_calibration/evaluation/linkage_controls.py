"""A fitted linkage beside simpler predictors, and on random halves."""

from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import RidgeCV

from rtbci.arrays import Floats, Ints
from rtbci.decoding.conditioning import Conditioner
from rtbci.progress import Progress, silent
from rtbci_calibration.decoders.linked.fit import bare_linkage
from rtbci_calibration.decoders.linked.fmri_tensor import compress_responses
from rtbci_calibration.linkage.forecast import forecast
from rtbci_calibration.linkage.halves import over_halves
from rtbci_calibration.linkage.surrogates import Significance, Surrogates, significance
from rtbci_calibration.scanner.responses import Responses
from rtbci_calibration.trials import Trials

_SPLITS = 5
_STRETCHES = 12


@dataclass(frozen=True, eq=False)
class Stability:
    """For each random split, the correlation between what its two halves found on their own:
    between their EEG patterns, and between their brain maps, of the leading component."""

    patterns_r: Floats
    maps_r: Floats


def baselines(
    trials: Trials, responses: Responses, erp_scores: Floats, surrogates: Surrogates
) -> dict[str, Significance]:
    """Test two simpler predictors of the fMRI, on the same trials and folds as the linkage.

    "labels" knows only whether each flash was a target, and "erp" only the EEG decoder's held-out
    score. Each is that one number times a fixed picture.
    """
    runs, measured = trials.runs[responses.scanned], responses.amplitudes[responses.scanned]

    def tested(values: Floats) -> Significance:
        def predict(train: Ints, test: Ints) -> Floats:
            x = values - values[train].mean()
            return np.outer(x[test], x[train] @ measured[train] / (x[train] @ x[train] + 1))

        return significance(forecast(predict, measured, runs), surrogates)

    given = {"labels": trials.is_target, "erp": erp_scores}
    return {name: tested(one[responses.scanned].astype(np.float32)) for name, one in given.items()}


def ridge_baseline(trials: Trials, responses: Responses, surrogates: Surrogates) -> Significance:
    """As `baselines`, for ridge regression on the whole epoch."""
    trials, measured = trials.take(responses.scanned), responses.amplitudes[responses.scanned]
    x = (
        Conditioner.fit(trials.epochs)
        .apply(trials.epochs)
        .astype(np.float32)
        .reshape(len(measured), -1)
    )

    def predict(train: Ints, test: Ints) -> Floats:
        ridge = RidgeCV(np.logspace(2, 6, 9), alpha_per_target=True).fit(x[train], measured[train])
        return ridge.predict(x[test]).reshape(len(test), -1)

    return significance(forecast(predict, measured, trials.runs), surrogates)


def stability(trials: Trials, responses: Responses, progress: Progress = silent) -> Stability:
    """Fit the linkage on each of two random halves of the session, several times over."""
    trials = trials.take(responses.scanned)
    fmri = compress_responses(responses).take(responses.scanned)
    stretches = _STRETCHES * np.arange(len(trials.epochs)) // len(trials.epochs)

    def agreement(halves: tuple[Ints, Ints]) -> tuple[float, float]:
        one, other = (bare_linkage(trials.take(rows), fmri.take(rows)) for rows in halves)
        return _correlation(one.patterns[0], other.patterns[0]), _correlation(
            one.maps[0], other.maps[0]
        )

    return Stability(*over_halves(agreement, stretches, _SPLITS, progress))


def _correlation(one: Floats, other: Floats) -> float:
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.corrcoef(one.ravel(), other.ravel())[0, 1]) if one.size > 1 else np.nan
