"""What a user waits for: whole commands beside a script, the first start, and a large file.

Peak memory is read from the system, so this runs on Linux.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.shared_data import SHARED
from rtbci import Flash
from rtbci.recordings.events_table import write_events
from rtbci_apps.console import print_table

PEER = """
import sys
class NoTorch:  # pyRiemann would import it, for seconds, where it is installed
    def find_spec(name, *_):
        if name == "torch":
            raise ModuleNotFoundError(name, name=name)
sys.meta_path.insert(0, NoTorch)
import mne, numpy as np, pandas as pd
from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
raw = mne.io.read_raw(sys.argv[1], preload=True).filter(1, 24, method="iir")
table = pd.read_csv(sys.argv[1].replace("_eeg.vhdr", "_events.tsv"), sep="\\t")
y = (table.trial_type == "target").to_numpy()
events = np.c_[np.rint(table.onset * raw.info["sfreq"]).astype(int), 0 * y, 1 + y]
X = mne.Epochs(raw, events, tmin=0, tmax=0.8, baseline=None, decim=4).get_data()
model = make_pipeline(XdawnCovariances(4, estimator="oas"), TangentSpace(), LogisticRegression())
if sys.argv[2:]:
    print(cross_val_score(model, X, y, cv=5, scoring="roc_auc").mean())
model.fit(X, y).decision_function(X)
"""
RTBCI = ("-m", "rtbci_apps")
CHANNELS, RATE_HZ, SECONDS = 256, 2000, 170


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def cost(*arguments, **environment):
    began = time.perf_counter()
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    environment = os.environ | {"OMP_NUM_THREADS": "1"} | environment
    process = subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, **options)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3)


def commands(calibration, test, model):
    return {
        "calibrate": (*RTBCI, "calibrate", calibration, "-o", model),
        "replay": (*RTBCI, "replay", test, "--model", model),
    }


def beside_the_script(calibration, ours, rounds=3):
    """They take turns, so that a slow spell meets all. The first round fills the caches."""
    each = {
        "script": ("-c", PEER, calibration),
        "script, folds": ("-c", PEER, calibration, 5),
        **ours,
    }
    turns = [{name: cost(*command) for name, command in each.items()} for _ in range(rounds + 1)][
        1:
    ]
    rows = [
        [name]
        + [statistics.median(turn[name][n] for turn in turns) for n in (0, 1)]
        + [statistics.median(turn[name][n] / turn["script"][n] for turn in turns) for n in (0, 1)]
        for name in each
    ]
    print_table(
        "900 flashes", ["process", "wall s", "CPU s", "wall / script", "CPU / script"], rows
    )
    return {name: turns[-1][name].peak_mb for name in ours}


def first_start(ours, folder):
    rows = [
        [name, *cost(*command, NUMBA_CACHE_DIR=str(folder / "kernels"))[:2]]
        for name, command in ours.items()
    ]
    print_table("With no kernel compiled", ["process", "wall s", "CPU s"], rows)


def write_large(folder, times):
    """Noise as BrainVision's float32, with 900 flashes in each 170 s."""
    stem, rng = folder / f"x{times}", np.random.default_rng(0)
    names = "\n".join(f"Ch{n + 1}=EEG{n + 1},,1,µV" for n in range(CHANNELS))
    header = stem.with_name(f"{stem.name}_eeg.vhdr")
    header.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={stem.name}.eeg\nMarkerFile={stem.name}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels={CHANNELS}\n"
        f"SamplingInterval={1e6 / RATE_HZ}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        f"[Channel Infos]\n{names}\n",
        "utf-8",
    )
    stem.with_suffix(".vmrk").write_text("Brain Vision Data Exchange Marker File, Version 1.0\n")
    with stem.with_suffix(".eeg").open("wb") as file:
        for _ in range(times * SECONDS):
            (20 * rng.standard_normal((RATE_HZ, CHANNELS), np.float32)).tofile(file)
    lit = [(str(n),) for n in range(6)]
    flashes = [
        Flash(1 + 0.175 * n + 2 * (n // 180), 1 + n // 180, lit[key], bool(key == 0))
        for n, key in enumerate(np.concatenate([rng.permutation(6) for _ in range(150 * times)]))
    ]
    write_events(stem.with_name(f"{stem.name}_events.tsv"), flashes)
    return header


def large_file(folder, small_mb):
    one, ten = (write_large(folder, times) for times in (1, 10))
    each = commands(one, one, folder / "large.rtbci")
    each["replay, ten times as long"] = commands(one, ten, folder / "large.rtbci")["replay"]
    costs = {name: cost(*command) for name, command in each.items()}
    rows = [
        [name, c.cpu_s, round(c.peak_mb - small_mb[name.partition(",")[0]])]
        for name, c in costs.items()
    ]
    print_table("A file of 348 MB", ["process", "CPU s", "MB more than for 8 channels"], rows)


def main():
    person = SHARED / "data/speller/sub-guger08"
    calibration, test = (next(person.glob(f"*task-{task}*.vhdr")) for task in ("calib", "test"))
    with tempfile.TemporaryDirectory() as name:
        ours = commands(calibration, test, Path(name) / "small.rtbci")
        small_mb = beside_the_script(calibration, ours)
        first_start(ours, Path(name))
        large_file(Path(name), small_mb)


if __name__ == "__main__":
    main()
