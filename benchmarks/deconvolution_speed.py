"""The compiled smoother beside plain NumPy, and a whole brain against the length of its scan.

python -m benchmarks.deconvolution_speed [VOXELS]
"""

import sys
import time
import tracemalloc

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import numpy_smoother
from benchmarks.planted_bold import plant
from benchmarks.timing import median_seconds
from rtbci_apps.console import print_table
from rtbci_calibration.hemodynamics.deconvolution import deconvolve
from rtbci_calibration.hemodynamics.state_space import Timeline, smooth_input

VOLUMES, TR_S, VOXELS = 2520, 0.2, 50_000
NOISE_SD = 0.4
SETTINGS = (0.65, 0.41, 0.98, NOISE_SD, 0.3, 0.5, 0.0, 0.0)


def compare_smoothers():
    """One pass forward and one back with the same settings, on one thread."""
    bold = plant(VOLUMES, TR_S, 128, NOISE_SD).bold
    settings = np.tile(np.array(SETTINGS)[:, None], bold.shape[1])
    timeline = Timeline(np.zeros(VOLUMES), TR_S, 1)

    def plain(voxels):
        return numpy_smoother.smooth(bold[:, :voxels], settings[:, :voxels], *timeline)

    with threadpool_limits(1):
        seconds = {
            "compiled": median_seconds(lambda: smooth_input(bold, settings, timeline), 5) / 128,
            "NumPy, voxel by voxel": median_seconds(lambda: plain(1), 3),
            "NumPy, 128 voxels stacked": median_seconds(lambda: plain(128), 1) / 128,
        }
    print_table(
        f"Filter and smoother over {VOLUMES} volumes, one thread",
        ["smoother", "ms a voxel", "times the compiled"],
        [(name, 1e3 * each, round(each / seconds["compiled"])) for name, each in seconds.items()],
    )


def time_whole_brain(voxels):
    """All of `deconvolve`, fitting included. Every voxel is active, which is the slow case."""
    parts = [plant(VOLUMES, TR_S, 500, NOISE_SD, seed=n).bold for n in range(-(-voxels // 500))]
    bold = np.hstack(parts)
    del parts
    deconvolve(bold[:, :1], TR_S)
    rows = []
    for count in (voxels // 10, voxels):
        wall, cpu = time.perf_counter(), time.process_time()
        diverged = deconvolve(bold[:, :count], TR_S).diverged.sum()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        rows.append((count, wall, cpu, wall / (VOLUMES * TR_S), diverged))
    print_table(
        f"Blind deconvolution of a simulated {VOLUMES * TR_S:g} s scan, {joblib.cpu_count()} cores",
        ["voxels", "wall s", "CPU s", "share of the scan", "diverged"],
        rows,
    )
    print(f"Ten times the voxels took {rows[1][1] / rows[0][1]:.1f} times as long.")

    # Tracing slows allocation, so memory is measured apart from time.
    tracemalloc.start()
    result = deconvolve(bold[:, : voxels // 10], TR_S)
    working = tracemalloc.get_traced_memory()[1] - result.neuronal.nbytes
    print(f"Working memory beside input and result: {working / 1e6:.0f} MB.")


if __name__ == "__main__":
    compare_smoothers()
    time_whole_brain(int(sys.argv[1]) if len(sys.argv) > 1 else VOXELS)
