"""What adaptation wins back when a cap shift or a gain drift is simulated on real test runs."""

from dataclasses import replace
from functools import partial

import mne
import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.hybrid_models import (
    SUBJECTS,
    fit_decoders,
    hybrid_subject,
    real_test_run,
    replayed_auc,
)
from rtbci.recordings.recording import Recording
from rtbci_apps.console import print_table

DECODERS = ("linked", "fused")
SHIFT_DEGREES = 15  # about 25 mm
LARGEST_GAIN = 3


def shift_cap(recording: Recording, axis: str) -> Recording:
    """Interpolate the EEG to where the electrodes are once the cap has turned about `axis`.

    Channels are mixed in units of their own size, so a blown electrode takes its fault with it.
    """
    names = list(recording.channels)
    cap = mne.io.RawArray(np.eye(len(names)), mne.create_info(names, 1, "eeg"), verbose="error")
    sites = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    turn = Rotation.from_euler(axis, SHIFT_DEGREES, degrees=True)
    before, after = (
        mne.channels.make_dig_montage({n: move(sites[n]) for n in names}, coord_frame="head")
        for move in (np.array, turn.apply)
    )
    with mne.use_log_level("error"):
        moved = cap.set_montage(before).interpolate_to(after, (0, 0, 0), "spline", reg=1e-5)
    sizes = np.median(np.abs(np.diff(recording.eeg_uv)), axis=1)
    mixing = sizes[:, None] * moved.get_data() / sizes
    return replace(recording, eeg_uv=mixing @ recording.eeg_uv)


def drift_gains(recording: Recording) -> Recording:
    """Let each channel's gain drift through the run, from 1 to between 1/3 and 3."""
    n_channels, n_samples = recording.eeg_uv.shape
    ends = np.random.default_rng(0).permutation(np.linspace(-1, 1, n_channels))
    gains = LARGEST_GAIN ** np.outer(ends, np.linspace(0, 1, n_samples))
    return replace(recording, eeg_uv=recording.eeg_uv * gains)


CONDITIONS = {
    "untouched": lambda recording: recording,
    "cap slid back": partial(shift_cap, axis="x"),
    "cap slid sideways": partial(shift_cap, axis="y"),
    "gain drift": drift_gains,
}


def measure(name: str) -> list[list[list[float]]]:
    """AUC by decoder and condition, frozen and adapting."""
    models, recording = fit_decoders(hybrid_subject(name)), real_test_run(name)
    runs = [change(recording) for change in CONDITIONS.values()]
    return [
        [[replayed_auc(models[decoder], run, adapt) for adapt in (False, True)] for run in runs]
        for decoder in DECODERS
    ]


def main() -> None:
    rows = []
    means = np.mean([measure(name) for name in SUBJECTS], axis=0)
    for decoder, aucs in zip(DECODERS, means, strict=True):
        for condition, (frozen, adapting) in zip(CONDITIONS, aucs, strict=True):
            lost = aucs[0, 0] - frozen
            won_back = f"{(adapting - frozen) / lost:.0%}" if lost > 0 else "-"
            rows.append([decoder, condition, frozen, adapting, won_back])
    header = ["decoder", "test run", "frozen", "adapting", "loss won back"]
    print_table(f"Mean single-flash AUC of {len(SUBJECTS)} people", header, rows)


if __name__ == "__main__":
    main()
