"""One run of a study, named by its EEG file, whose flashes the study may list elsewhere."""

from pathlib import Path

from rtbci.errors import RtbciError
from rtbci.intake.settings import GivenSettings
from rtbci.recordings.events import NoFlashes
from rtbci.recordings.read import read_in_full
from rtbci.recordings.recording import Recording
from rtbci_calibration.scanner.bids.entities import bids_file


def read_uncleaned(path: Path, settings: GivenSettings) -> Recording:
    """As `read_in_full`'s; but an events table may also be inherited, or lie beside the BOLD."""
    try:
        return read_in_full(path, settings).recording
    except NoFlashes:
        if "sub" not in (file := bids_file(path)).entities or file.root == file.path.parent:
            raise
        from rtbci_calibration.scanner.study import read_one_run  # slow to import

        if not (run := read_one_run(file, settings)).recording.flashes:
            raise
    if run.cleaned:
        raise RtbciError(
            f"{path.name} carries an MRI scanner's artefacts, and removing them takes later EEG. "
            "Give its study to `rtbci evaluate --model MODEL`, which cleans it first."
        )
    return run.recording
