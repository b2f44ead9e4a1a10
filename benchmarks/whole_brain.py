"""Time and memory of a whole-brain `rtbci calibrate`.

python -m benchmarks.whole_brain [VOXELS]

The study is simulated: 64 channels, 576 trials, and a small brain at a TR of 0.2 s, repeated with
fresh noise to the number of 3 mm voxels wanted, in thousands.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import nibabel
import numpy as np

from rtbci_apps.console import print_table
from rtbci_calibration.simulation.bold import BASELINE
from rtbci_calibration.simulation.folder import write_study
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.study import Protocol

CHECKOUT = Path(__file__).parents[1]
VOXELS = 50_000
NOISE_PERCENT = 0.6
TR_S = 0.2


def write_large_study(root: Path, n_voxels: int) -> None:
    write_study(root, [Person(0, n_channels=64)], Protocol(tr_s=TR_S, bold_noise=0.1))
    enlarge(root, n_voxels, TR_S)


def enlarge(root: Path, n_voxels: int, tr_s: float) -> None:
    """Repeat a simulated study's voxels, each time with fresh noise."""
    rng = np.random.default_rng(0)
    for path in sorted(root.glob("sub-01/func/*_bold.nii.gz")):
        small = nibabel.load(path).get_fdata(dtype=np.float32)
        values = small[small.any(axis=3)].T.take(np.arange(n_voxels), axis=1, mode="wrap")
        for volume in values:
            volume += BASELINE * NOISE_PERCENT / 100 * rng.standard_normal(n_voxels, np.float32)
        image = nibabel.Nifti1Image(
            values.reshape(len(values), -1, 40, 25).T, np.diag([3, 3, 3, 1])
        )
        image.header.set_zooms((3, 3, 3, tr_s))
        image.header.set_xyzt_units("mm", "sec")
        image.to_filename(path.with_suffix(""))
        path.unlink()


def calibration_cost(study: Path) -> tuple[float, float, dict]:
    """CPU seconds and peak GB of one process on one core, and what it found."""
    packages = os.pathsep.join(str(CHECKOUT / part) for part in (".", "calibration", "apps"))
    limits = dict.fromkeys(("LOKY_MAX_CPU_COUNT", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    program = [sys.executable, "-c", "from rtbci_apps.cli import main; main()"]
    with subprocess.Popen(
        [*program, "calibrate", study, "-o", study.with_suffix(".rtbci"), "--json"],
        env=os.environ | limits | {"PYTHONPATH": packages},
        cwd=study.parent,
        stdout=subprocess.PIPE,
    ) as process:
        found = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9, found


def measure(study: Path) -> list[float]:
    *cost, found = calibration_cost(study)
    return [*cost, found["linkage"]["r"], found["decoders"]["linked"], found["decoders"]["erp"]]


def main(n_voxels: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        write_large_study(warm_up := Path(name) / "warm-up", 1000)
        write_large_study(study := Path(name) / "study", n_voxels)
        measure(warm_up)  # numba compiles here
        row = measure(study)
    header = ["CPU s", "peak GB", "linkage r", "linked AUC", "erp AUC"]
    print_table(f"{n_voxels:,} simulated voxels, 10,000 surrogates", header, [row])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else VOXELS)
