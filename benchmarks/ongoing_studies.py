"""Real EEG with simulated BOLD, as ../shared/ongoing.py makes it, and maps calibrated on that."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pandas as pd

from benchmarks.shared_data import SHARED
from rtbci.decoding.model import Model, ongoing_map
from rtbci.ongoing.predictor import BoldPredictor
from rtbci.recordings.read import read_eeg
from rtbci.recordings.recording import Recording
from rtbci_apps.prediction.ongoing_file import as_table
from rtbci_calibration import calibrate

IMAGERY = sorted((SHARED / "data/no-gaze/imagery").glob("sub-*"))
SPELLER = sorted((SHARED / "data/speller").glob("sub-*"))

Change = Callable[[Recording], Recording]


def shared_script(name: str) -> ModuleType:
    """One of the scripts beside the recordings."""
    if str(SHARED) not in sys.path:
        sys.path.append(str(SHARED))
    return import_module(name)


@dataclass(frozen=True)
class Hybrid:
    """A study to calibrate on, and test runs with their true BOLD."""

    folder: Path
    tests: list[Recording]
    truths: list[pd.DataFrame]

    def calibrated(self, surrogates: int = 20) -> Model:
        """As `rtbci calibrate` makes it."""
        return calibrate(self.folder, surrogates=surrogates)

    def predictions(
        self, model: Model, change: Change = lambda run: run, adapt: bool = True
    ) -> list[pd.DataFrame]:
        """What `rtbci predict` writes for each test run."""
        tables = []
        for run in map(change, self.tests):
            predictor = BoldPredictor(ongoing_map(model), run.channels, run.rate_hz, adapt=adapt)
            predictions = predictor.push_eeg(run.eeg_uv, run.times_s)
            tables.append(as_table(predictions, predictor.map.series))
        return tables

    def judge(self, tables: list[pd.DataFrame]) -> float:
        """The mean r of the driven regions."""
        return shared_script("ongoing").judge(tables, self.truths)

    def score(self, model: Model, change: Change = lambda run: run, adapt: bool = True) -> float:
        """That of a model's `predictions`."""
        return self.judge(self.predictions(model, change, adapt))

    def ridge_score(self) -> float:
        """That of the script's own peer."""
        return self.judge(shared_script("ongoing").ridge(self.folder))


@contextmanager
def hybrid(subject: Path, seed: int = 0, uncoupled: bool = False) -> Iterator[Hybrid]:
    """The study lasts as long as the block."""
    with tempfile.TemporaryDirectory() as folder:
        pairs = shared_script("ongoing").write(subject, Path(folder), seed, uncoupled)
        tests = [read_eeg(header) for header, _ in pairs]
        yield Hybrid(Path(folder), tests, [truth for _, truth in pairs])
