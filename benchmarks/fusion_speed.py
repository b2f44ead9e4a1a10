"""CMTF against TensorLy's coupled factorisation, and DCMTF's time against its subjects."""

import time
import warnings

import numpy as np
from tensorly import cp_to_tensor
from tensorly.decomposition import coupled_matrix_tensor_3d_factorization

from benchmarks.fusion_sources import HRFS, TR_S, Scenario, simulate_groups, simulate_sources
from rtbci_apps.console import print_table
from rtbci_calibration.fusion import Settings, fuse

SHAPE, RANK = (38, 451, 11, 60_186), 10


def timed(call, *arguments, **options):
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def against_tensorly():
    """TensorLy runs once from its own start, by its defaults. Our time includes all checks."""
    rows = []
    for seed in range(3):
        eeg, fmri = (
            m.values / np.linalg.norm(m.values)
            for m in simulate_groups(np.random.default_rng(seed), SHAPE, RANK)[:2]
        )
        (*models, errors), theirs_s = timed(coupled_matrix_tensor_3d_factorization, eeg, fmri, RANK)
        missed = [
            ((data - cp_to_tensor(m)) ** 2).sum()
            for data, m in zip((eeg, fmri), models, strict=True)
        ]
        rows.append(
            [seed, f"TensorLy, {len(errors)} sweeps", f"{1 - np.mean(missed):.6f}", theirs_s, ""]
        )
        for starts in (1, 10):
            ours, ours_s = timed(fuse, "cmtf", eeg, fmri, Settings(rank=RANK, starts=starts))
            rows.append(
                [
                    seed,
                    f"rtbci, {starts} start(s)",
                    f"{ours.fit:.6f}",
                    ours_s,
                    f"{theirs_s / ours_s:.1f}",
                ]
            )
    print_table(
        f"CMTF of simulated {SHAPE}, rank {RANK}",
        ["seed", "solver", "fit", "CPU s", "times faster"],
        rows,
    )


def against_subjects():
    counts, seconds = (2, 5, 10, 20), []
    for count in counts:
        eeg, fmri, _ = simulate_sources(Scenario(subjects=count, hrfs=HRFS, shift_s=1), 0)
        settings = Settings(rank=6, tr_s=TR_S, hrf="lennard-jones", standardise=True, starts=3)
        seconds.append(timed(fuse, "dcmtf", eeg, fmri, settings)[1])
    power = np.polyfit(np.log(counts), np.log(seconds), 1)[0]
    rows = [[count, spent, spent / count] for count, spent in zip(counts, seconds, strict=True)]
    print_table(
        f"Flexible DCMTF, simulated: time ~ subjects^{power:.2f}",
        ["subjects", "CPU s", "CPU s a subject"],
        rows,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    against_tensorly()
    against_subjects()
