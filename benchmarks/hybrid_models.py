"""Models calibrated on real EEG with simulated BOLD, and their AUC on a real test run."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.shared_data import SHARED
from rtbci.decoding.model import Model
from rtbci.decoding.names import DECODERS
from rtbci.errors import RtbciWarning
from rtbci.recordings.read import read_recording
from rtbci.recordings.recording import Recording
from rtbci.recordings.replay import replay
from rtbci.session import Scored, Session
from rtbci_calibration.decoders.linked.fit import fit_linked
from rtbci_calibration.decoders.model import fit_model
from rtbci_calibration.scanner.study import Subject, read_study
from rtbci_calibration.trials import cut_trials

SUBJECTS = ("guger04", "guger06", "guger08", "guger09", "panelA", "panelC", "panelJ")


def hybrid_subject(name: str, uncoupled: bool = False) -> Subject:
    """A person's calibration run, laid out as a scanner session with simulated BOLD."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, SHARED / "hybrid.py", _folder(name), folder]
        subprocess.run(command + ["--uncoupled"] * uncoupled, check=True)
        return read_study(Path(folder)).subjects[0]


def fit_decoders(subject: Subject) -> dict[str, Model]:
    """Each decoder, with the default settings of `rtbci calibrate`."""
    trials = cut_trials([run.recording for run in subject.runs])
    with warnings.catch_warnings(action="ignore", category=RtbciWarning):
        linked = fit_linked([subject], trials)
    return {decoder: fit_model(trials, decoder, linked).model for decoder in DECODERS}


def real_test_run(name: str) -> Recording:
    """The person's own test run, at a speller's pace."""
    return read_recording(next(_folder(name).glob("*task-test*.vhdr")))


def replayed_auc(model: Model, recording: Recording, adapt: bool = True) -> float:
    """The single-flash AUC of the live loop, which is never shown the labels."""
    session = Session(model, recording.channels, recording.rate_hz, adapt=adapt)
    scored = [
        (outcome.flash.is_target, outcome.score)
        for outcome in replay(recording, session)
        if isinstance(outcome, Scored) and outcome.score is not None
    ]
    return float(roc_auc_score(*np.transpose(scored)))


def _folder(name: str) -> Path:
    return next((SHARED / "data").glob(f"*/sub-{name}"))
