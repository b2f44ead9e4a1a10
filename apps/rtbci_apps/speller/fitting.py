"""Fitting a model to the calibrations of a sitting."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rtbci.decoding.model import Model, save_model
from rtbci.progress import Progress


@dataclass(frozen=True)
class Fitted:
    """A model, where it was saved, and whether it is good enough to spell with."""

    model: Model
    path: Path
    good_enough: bool
    message: str


def fit(recordings: Sequence[Path], progress: Progress) -> Fitted:
    """Fit to all the recordings, and save the model beside the last."""
    # Slow to import, so left to the thread that fits.
    from rtbci_calibration.calibration import calibrate
    from rtbci_calibration.evaluation.verdict import readiness

    model = calibrate(recordings, progress=progress)
    path = recordings[-1].with_name("model.rtbci")
    save_model(model, path)
    verdict = readiness(model)
    return Fitted(model, path, verdict.good_enough, verdict.message)
