"""What the sequential update wins back. The EEG is real; the BOLD and the changes are simulated."""

import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import mne
import numpy as np

from benchmarks.adaptation import drift_gains, shift_cap
from benchmarks.ongoing_studies import IMAGERY, Hybrid, hybrid
from rtbci.decoding.model import Model
from rtbci.recordings.bids_export import write_eeg_run
from rtbci.recordings.read import read_eeg
from rtbci.recordings.recording import Recording
from rtbci_apps.console import print_table
from rtbci_calibration import calibrate
from rtbci_calibration.simulation.artefacts import in_scanner

BURST_EVERY_S = 30.0


def other_amplifier(recording: Recording) -> Recording:
    """Every channel has another gain, from 1 to 2.25."""
    gains = np.random.default_rng(1).permutation(np.geomspace(1, 2.25, len(recording.channels)))
    return replace(recording, eeg_uv=recording.eeg_uv * gains[:, None])


def bursts(recording: Recording) -> Recording:
    """A second of movement, twenty times the EEG's size, twice a minute."""
    noise = np.random.default_rng(2).standard_normal(recording.eeg_uv.shape)
    noise *= 20 * np.median(np.abs(np.diff(recording.eeg_uv)))
    is_moving = recording.times_s % BURST_EVERY_S > BURST_EVERY_S - 1
    return replace(recording, eeg_uv=recording.eeg_uv + noise * is_moving)


CHANGES = {
    "untouched": lambda recording: recording,
    "gains drifting to 1/3 .. 3": drift_gains,
    "cap turned by 15 degrees": partial(shift_cap, axis="z"),
    "cap slid back by 15 degrees": partial(shift_cap, axis="x"),
}


def calibrated_in_scanner(study: Hybrid) -> Model:
    """On the same runs at 5 kHz with gradient and pulse artefacts, which calibration removes."""
    with tempfile.TemporaryDirectory() as name:
        for number, header in enumerate(sorted(study.folder.glob("sub-01/eeg/*.vhdr")), 1):
            clean = read_eeg(header)
            volumes_s = np.arange(int(len(clean.times_s) / clean.rate_hz), dtype=float)
            spoilt = in_scanner(clean, volumes_s, np.random.default_rng(number))
            marks = [(onset_s, "Response/R128") for onset_s in volumes_s]
            write_eeg_run(Path(name), spoilt, "01", "rest", number, marks)
        for part in ("task-rest_bold.json", "sub-01/func"):
            (Path(name) / part).symlink_to(study.folder / part)
        return calibrate(name, surrogates=20)


def measure(study: Hybrid) -> dict[str, list[float]]:
    """For each change, the mean r with the part off and on."""
    model = study.calibrated()
    cases = {name: (model, change) for name, change in CHANGES.items()}
    scanned = calibrated_in_scanner(study)
    cases["scanner to room"] = scanned, CHANGES["untouched"]
    cases["scanner to room, another amplifier"] = scanned, other_amplifier
    found = {
        name: [study.score(own, change, adapt) for adapt in (False, True)]
        for name, (own, change) in cases.items()
    }
    unclipped = replace(model.ongoing, usual=replace(model.ongoing.usual, clip=1e9))
    models = replace(model, ongoing=unclipped), model
    for name, change in (("untouched", CHANGES["untouched"]), ("bursts", bursts)):
        found[f"weighing artefacts down: {name}"] = [study.score(own, change) for own in models]
    return found


def main() -> None:
    found = []
    for subject in IMAGERY:
        with hybrid(subject) as study:
            found.append(measure(study))
    rows = [[name, *np.mean([one[name] for one in found], axis=0)] for name in found[0]]
    print_table("Real EEG, simulated BOLD: mean r on other runs", ["Test EEG", "off", "on"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    main()
