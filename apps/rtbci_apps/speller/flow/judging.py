"""Fitting a model to calibrations, and judging it: against chance, and against the one before."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rtbci.decoding.learning.start import Start
from rtbci.decoding.model import Model, save_model
from rtbci.errors import RtbciError
from rtbci.progress import Progress
from rtbci.recordings.read import read_recording
from rtbci.recordings.replay import replay
from rtbci.session import Scored, Session

_DEVIATIONS_ABOVE_CHANCE = 3.0


@dataclass(frozen=True)
class Fitted:
    """A model and where it was saved. `message` has its figures.

    It `is_sound` if it is clearly better than chance, which may be too slow to be `good_enough`.
    It `is_beaten` if an earlier model does better on the same flashes.
    """

    model: Model
    path: Path
    good_enough: bool
    is_sound: bool
    is_beaten: bool
    message: str


def fit(
    recordings: Sequence[Path], start: Start, rival: Model | None, progress: Progress
) -> Fitted:
    """Fit to all the recordings, and save the model and its report beside the last."""
    # Slow to import, so left to the thread that fits.
    from rtbci_apps.reports.calibration import write_calibration_report
    from rtbci_calibration.calibration import Recipe
    from rtbci_calibration.evaluation.readiness import readiness
    from rtbci_calibration.inputs import gather
    from rtbci_calibration.parts import calibrate_parts

    recipe = Recipe(None if start.model else start.decoder, start.linkage)
    calibration = calibrate_parts(gather(recordings, progress=progress), recipe, progress)
    save_model(model := calibration.model, path := recordings[-1].with_name("model.rtbci"))
    verdict = readiness(model)
    message = f"{verdict.message} The model is saved as {path}."
    try:
        write_calibration_report(path.with_name("report.html"), calibration, progress)
        message += " Its report.html is beside it."
    except (RtbciError, ValueError) as error:  # the model is no worse for it
        message += f" It has no report: {error}"
    rival_auc = auc_on(recordings, rival, start.adapt) if rival else None
    if rival_auc is not None:
        message += f" On the same flashes, the earlier model's AUC is {rival_auc:.2f}."
    is_sound = verdict.good_enough or _beats_chance(model)
    is_beaten = rival_auc is not None and (rival_auc >= model.held_out["auc"] or not is_sound)
    return Fitted(model, path, verdict.good_enough, is_sound, is_beaten, message)


def auc_on(recordings: Sequence[Path], model: Model, adapt: bool) -> float | None:
    """How well a model tells today's targets, without their labels. None if it cannot read them.

    Its own stored figure is from another day, and says nothing of how the cap sits now.
    """
    from sklearn.metrics import roc_auc_score

    try:
        scored = [one for path in recordings for one in scored_by(model, path, adapt)]
    except RtbciError:
        return None
    labels, scores = [bool(one.flash.is_target) for one in scored], [one.score for one in scored]
    return float(roc_auc_score(labels, scores)) if len(set(labels)) == 2 else None


def scored_by(model: Model, path: Path, adapt: bool) -> list[Scored]:
    """Each flash of a recording that the model can score."""
    recording = read_recording(path)
    session = Session(model, recording.channels, recording.rate_hz, adapt=adapt)
    outcomes = replay(recording, session)
    return [one for one in outcomes if isinstance(one, Scored) and one.score is not None]


def deviations_above_chance(model: Model) -> float:
    """The held-out AUC, in standard deviations of one that comes from noise alone.

    Its variance is twice that of Mann and Whitney's statistic: each fold helps to score the
    others, so a chance agreement between two counts twice.
    """
    auc, n_all, n_targets = (model.held_out[name] for name in ("auc", "flashes", "targets"))
    variance = 2 * (n_all + 1) / (12 * n_targets * (n_all - n_targets))
    return float(auc - 0.5) / math.sqrt(variance)


def _beats_chance(model: Model) -> bool:
    is_clear = deviations_above_chance(model) > _DEVIATIONS_ABOVE_CHANCE
    return is_clear and not model.held_out.get("leak")
