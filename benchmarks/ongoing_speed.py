"""The cost of the ongoing map, live and at calibration, on a simulated whole brain.

64 channels at 500 Hz, and ten minutes of 50,000 voxels at a TR of 1 s.
"""

import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
from mne.time_frequency import tfr_array_morlet
from tensorly.decomposition import tucker

from benchmarks.timing import median_ratio, median_seconds
from benchmarks.whole_brain import VOXELS, calibration_cost, enlarge
from rtbci.decoding.model import load_model, ongoing_map
from rtbci.ongoing.frames import FRAME_S
from rtbci.ongoing.predictor import BoldPredictor
from rtbci_apps.console import print_table
from rtbci_calibration.simulation.folder import write_study
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.rhythms import sit_quietly
from rtbci_calibration.simulation.study import Protocol

PERSON = Person(0, n_channels=64, rate_hz=500.0)
SCAN = Protocol(task="rest", minutes=10, runs=2, bold_noise=0.1)
FREQS_HZ = np.array([2.5, 6, 10.5, 16.5, 25, 35])
LIVE_S, CHUNK = 120.0, 10


def peer_step(window: np.ndarray, factors: list | None = None) -> list:
    """Morlet power of the last second in six bands, and one sweep from the last factors."""
    power = tfr_array_morlet(
        window[None], PERSON.rate_hz, FREQS_HZ, n_cycles=FREQS_HZ / 2, output="power", decim=10
    )[0]
    return tucker(power, (8, 6, 4), n_iter_max=1, init=factors or "svd")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        for folder, n_voxels in (("warm-up", 1000), ("study", VOXELS)):
            write_study(study := Path(name) / folder, [PERSON], SCAN)
            enlarge(study, n_voxels, SCAN.tr_s)
            cpu_s, peak_gb, found = calibration_cost(study)
        ongoing = ongoing_map(load_model(study.with_suffix(".rtbci")))
    run = sit_quietly(PERSON, LIVE_S, 9).recording
    predictor, began_s = BoldPredictor(ongoing, run.channels, run.rate_hz, 0.1), time.process_time()
    for chunk in run.chunks(CHUNK):
        for prediction in predictor.push_eeg(*chunk):
            ongoing.series.values(prediction.latent)
    share = (time.process_time() - began_s) / LIVE_S
    predictor = BoldPredictor(ongoing, run.channels, run.rate_hz, FRAME_S)
    frames = run.chunks(round(FRAME_S * run.rate_hz))
    for chunk in itertools.islice(frames, 10):
        predictor.push_eeg(*chunk)
    last = peer_step(window := run.eeg_uv[:, : round(run.rate_hz)])
    ours, theirs = lambda: predictor.push_eeg(*next(frames)), lambda: peer_step(window, last)
    rows = [
        ("a live step, ms", 1000 * median_seconds(ours, 50)),
        ("a live step, against MNE's Morlet and a TensorLy sweep", median_ratio(ours, theirs, 100)),
        ("ten predictions of every voxel a second, share of a core", share),
        ("calibration, CPU time as a share of the scan", cpu_s / (60 * SCAN.minutes)),
        ("calibration, peak GB", peak_gb),
        ("components", len(ongoing.weights.loadings)),
        ("significant voxels", found["map"]["significant"]),
    ]
    print_table(f"{VOXELS:,} simulated voxels, 64 channels", ["Cost", "Measured"], rows)


if __name__ == "__main__":
    main()
