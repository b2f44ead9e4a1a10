"""All that `rtbci evaluate` finds out about a study."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from rtbci.decoding.model import Model
from rtbci.progress import Progress, silent
from rtbci.signal.epochs import EpochSpec
from rtbci_calibration.calibration import Recipe, calibrate_study
from rtbci_calibration.decoders.linked.fit import LinkedSettings
from rtbci_calibration.evaluation.experiments.suite import Experiments, run_experiments
from rtbci_calibration.evaluation.performance import Performance, performance
from rtbci_calibration.evaluation.scoring import cross_validated, replayed
from rtbci_calibration.scanner.study import Study
from rtbci_calibration.warning_sources import about


@dataclass(frozen=True)
class Assessment:
    """Each subject's performance by name, and the paper's experiments where there is fMRI."""

    subjects: dict[str, Performance]
    experiments: Experiments | None
    simulated: bool
    spec: EpochSpec


def assess_model(
    study: Study, model: Model, pause_s: float | None, adapt: bool, progress: Progress = silent
) -> Assessment:
    """Replay each subject's recordings through a model."""
    subjects = {}
    for subject in study.subjects:
        recordings = [run.recording for run in subject.runs]
        with about(subject.name if subject.is_named else ""):
            scored = replayed(model, recordings, adapt, progress)
        subjects[subject.name] = performance(*scored, pause_s)
    return Assessment(subjects, None, study.simulated or model.simulated, model.spec)


def assess_study(
    study: Study, surrogates: int, pause_s: float | None, progress: Progress = silent
) -> Assessment:
    """Cross-validate each subject's default decoder, and run the experiments that fMRI allows."""
    subjects, calibrations, experiments = {}, {}, None
    with TemporaryDirectory() as shared_deconvolution:
        settings = LinkedSettings(surrogates, checkpoint=Path(shared_deconvolution))
        for subject in study.subjects:
            alone = replace(study, subjects=(subject,))
            calibration = calibrate_study(alone, Recipe(linked=settings), progress)
            # Its responses would be held twice: the experiments measure them on shared channels.
            calibrations[subject.name] = replace(calibration, linked=None)
            subjects[subject.name] = performance(*cross_validated(calibration), pause_s)
        if any(run.bold is not None for subject in study.subjects for run in subject.runs):
            experiments = run_experiments(
                study, replace(settings, rce=True), progress, calibrations
            )
    return Assessment(subjects, experiments, study.simulated, calibration.model.spec)
