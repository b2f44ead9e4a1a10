"""Calibrating the `imagery` decoder from files."""

from collections.abc import Sequence
from pathlib import Path

from rtbci.decoding.model import Model
from rtbci.errors import RtbciError
from rtbci.intake.settings import GivenSettings
from rtbci.progress import Progress, silent
from rtbci.recordings.read import read_eeg
from rtbci.recordings.trials import read_trials
from rtbci_calibration.imagery.fit import CuedRun, fit_imagery
from rtbci_calibration.inputs import Reading, shared_channels
from rtbci_calibration.people import chosen, of_task, people_in
from rtbci_calibration.scanner.eeg.detection import refuse_gradient


def read_cued_run(path: Path, settings: GivenSettings = None) -> CuedRun:
    """A recording and every row of its events table."""
    eeg = read_eeg(path, settings)
    refuse_gradient(eeg, "Give EEG that has been cleaned.")
    return CuedRun(eeg, read_trials(path, eeg))


def calibrate_imagery(
    inputs: Sequence[object],
    reading: Reading | None = None,
    channels: Sequence[str] | None = None,
    linkage: Model | None = None,
    progress: Progress = silent,
) -> Model:
    """From one person's recordings, folders of runs, or BIDS folder."""
    reading, paths = reading or Reading(), []
    for one in inputs:
        if not isinstance(one, str | Path):
            raise RtbciError("The imagery decoder reads its trials from tables. Give files' paths.")
        paths += _recordings(Path(one), reading)
    if not paths:
        raise RtbciError("There is nothing to calibrate on. Give recordings or a BIDS folder.")
    runs = [read_cued_run(path, reading.settings) for path in paths]
    channels = channels or shared_channels([run.recording for run in runs])
    return fit_imagery(runs, channels, linkage, progress)


def _recordings(path: Path, reading: Reading) -> list[Path]:
    if not (path.is_dir() and (people := people_in(path))):
        return [path]
    if len(names := chosen(people, reading.subjects)) != 1:
        raise RtbciError(f"{path} holds {', '.join(people)}. Choose one of them with --subject.")
    return of_task(people[names[0]], reading.task)
