"""Is an ongoing map more than chance, and in which series?"""

from collections.abc import Callable, Sequence

import numpy as np

from rtbci.arrays import Floats, Ints
from rtbci.ongoing.map import LaggedWeights
from rtbci.progress import Progress, silent
from rtbci_calibration.linkage.forecast import forecast
from rtbci_calibration.linkage.surrogates import Significance, Surrogates, significance
from rtbci_calibration.ongoing.folds import Part, Predict, Volumes
from rtbci_calibration.ongoing.scans import Scan

FORECASTS = 3
"""The fits that a test takes."""


def predictor(weights: LaggedWeights) -> Predict:
    """What a live run with these weights would have given, filtered as the BOLD was."""
    return lambda scan, rows: weights.bold(weights.latent(scan.sums[rows]))


def forward_test(
    scans: Sequence[Scan],
    fit: Callable[[Sequence[Part]], LaggedWeights],
    surrogates: Surrogates,
    progress: Progress = silent,
) -> Significance:
    """Predict each quarter from the earlier ones, and shift the BOLD in time against that."""
    volumes = Volumes(scans)

    def ahead(train: Ints, test: Ints) -> Floats:
        fold = volumes.fold(train, test)
        predict = (
            predictor(fit(fold.train)) if fold.train else lambda scan, rows: 0 * scan.bold[rows]
        )
        return np.concatenate([predict(*part) for part in fold.test])

    measured = np.concatenate([scan.bold for scan in scans])
    return significance(forecast(ahead, measured, volumes.runs), surrogates, progress=progress)
