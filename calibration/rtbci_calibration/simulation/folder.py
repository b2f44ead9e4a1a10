"""A simulated study as a BIDS folder, with its ground truth and an EEG-only run to replay."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.files.atomic import scratch_folder, write_text
from rtbci.files.tables import write_table
from rtbci.paradigm.preset import load_preset
from rtbci.progress import Progress, silent
from rtbci.recordings.bids_export import write_eeg_run
from rtbci.recordings.events_table import write_events
from rtbci.recordings.simulated import SIMULATOR
from rtbci_calibration.hemodynamics.balloon import PARAMETER_NAMES
from rtbci_calibration.scanner.bold.space import Space
from rtbci_calibration.simulation import bold
from rtbci_calibration.simulation.artefacts import in_scanner
from rtbci_calibration.simulation.cues import copy_spelling
from rtbci_calibration.simulation.head import NETWORKS
from rtbci_calibration.simulation.person import Draw, Person, check_range
from rtbci_calibration.simulation.rhythms import sit_quietly
from rtbci_calibration.simulation.study import (
    Protocol,
    SimulatedRun,
    participants,
    simulate_runs,
    subject_names,
)

_TEST_S = 240.0
_TRIGGER = "Response/R128"
_README = "Simulated EEG and BOLD, made by `rtbci simulate`. No person was recorded.\n"


def write_study(
    root: Path,
    people: Sequence[Person],
    protocol: Protocol,
    *,
    text: str = "BRAIN",
    artefacts: bool = False,
    progress: Progress = silent,
) -> list[Path]:
    """Write a study into a new or empty folder, and return each subject's test run.

    That spells `text`; after rest or blocks it is rest, with its true BOLD in `truth`.
    The study appears whole or not at all. The people's cap shift applies to the test run alone,
    as when a cap is put on again after the scan. `artefacts` makes the scanner's EEG raw.
    """
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise RtbciError(f"{root} exists and is not an empty folder. Choose a new one.")
    targets = load_preset().layout.keys_for(text)
    check_range("The length of the text", len(targets), 1, 200)
    root.mkdir(parents=True, exist_ok=True)
    space, tests = bold.brain_space(protocol.voxel_mm), []
    with scratch_folder(root) as draft:
        _describe(draft, people, protocol)
        for done, (name, person) in enumerate(zip(subject_names(people), people, strict=True)):
            scanned = replace(person, cap_shift_mm=0.0)
            _write_anatomy(draft / "truth", name, scanned, space)
            for number, run in enumerate(simulate_runs(scanned, protocol, space), 1):
                rng = person.rng(Draw.ARTEFACTS, number) if artefacts else None
                _write_eeg(draft, name, protocol.task, number, run, rng)
                stem = f"{name}_task-{protocol.task}_run-{number}"
                _write_bold(draft / name / "func" / stem, run, space, protocol.tr_s)
                if protocol.task == "speller":
                    _write_drives(draft / "truth" / f"{stem}_drives.tsv", run)
                total = len(people) * protocol.runs
                progress("Simulating runs", done * protocol.runs + number, total)
            if protocol.task == "speller":
                test = _write_test(draft / "test", name, person, targets)
            else:
                test = _write_quiet_test(draft, name, person)
            tests.append(test.relative_to(draft))
        for path in draft.iterdir():
            path.rename(root / path.name)
    return [root / path for path in tests]


def _describe(root: Path, people: Sequence[Person], protocol: Protocol) -> None:
    description = {
        "Name": "Simulated P300 speller study"
        if protocol.task == "speller"
        else f"Simulated study: {protocol.task}",
        "BIDSVersion": "1.9.0",
        "GeneratedBy": [{"Name": SIMULATOR}],
    }
    for folder in (root, root / "test"):
        write_text(folder / "dataset_description.json", json.dumps(description, indent=2))
    sidecar = {"TaskName": protocol.task, "RepetitionTime": protocol.tr_s}
    write_text(root / f"task-{protocol.task}_bold.json", json.dumps(sidecar, indent=2))
    write_text(root / "README", _README)
    write_text(root / ".bidsignore", "test/\ntruth/\n")
    rows = [{"participant_id": name, **row} for name, row in participants(people).items()]
    write_table(root / "participants.tsv", pd.DataFrame(rows))
    regions = pd.DataFrame({"index": 1 + np.arange(len(bold.REGIONS)), "name": bold.REGIONS})
    write_table(root / "truth" / "regions.tsv", regions)


def _write_anatomy(folder: Path, name: str, person: Person, space: Space) -> None:
    regions: Floats = 1.0 + bold.regions_of(bold.network_maps(person, space))
    space.to_image(regions).to_filename(folder / f"{name}_regions.nii.gz")
    vessels = pd.DataFrame(bold.vessels(person), columns=PARAMETER_NAMES)
    vessels.insert(0, "region", NETWORKS)
    write_table(folder / f"{name}_hemodynamics.tsv", vessels)


def _write_eeg(
    root: Path,
    name: str,
    task: str,
    number: int,
    run: SimulatedRun,
    artefacts: np.random.Generator | None,
) -> None:
    recording = replace(run.sitting.recording, simulated=True)
    if artefacts is not None:
        recording = in_scanner(recording, run.volumes_s, artefacts)
    triggers = [(onset_s, _TRIGGER) for onset_s in run.volumes_s]
    write_eeg_run(root, recording, name.removeprefix("sub-"), task, number, triggers)


def _write_bold(stem: Path, run: SimulatedRun, space: Space, tr_s: float) -> None:
    flashes = run.sitting.recording.flashes
    shifted = [replace(flash, onset_s=flash.onset_s - run.volumes_s[0]) for flash in flashes]
    if shifted:
        write_events(Path(f"{stem}_events.tsv"), shifted)
    for kind, events in run.task.items():
        blocks = pd.DataFrame(events - [run.volumes_s[0], 0], columns=["onset", "duration"])
        write_table(Path(f"{stem}_events.tsv"), blocks.round(3).assign(trial_type=kind))
    stem.parent.mkdir(parents=True, exist_ok=True)
    image = space.to_image(run.intensities)
    image.header.set_zooms((*image.header.get_zooms()[:3], tr_s))
    image.to_filename(f"{stem}_bold.nii.gz")


def _write_drives(path: Path, run: SimulatedRun) -> None:
    drives = pd.DataFrame(run.sitting.drives, columns=NETWORKS)
    write_table(path, drives.assign(noticed=run.sitting.noticed.astype(int)))


def _write_test(root: Path, name: str, person: Person, targets: Sequence[str]) -> Path:
    preset = load_preset()
    flashes = copy_spelling(targets, preset, preset.repetitions, person.rng(Draw.SCHEDULE))
    recording = replace(person.record(flashes), simulated=True)
    return write_eeg_run(root, recording, name.removeprefix("sub-"), "test", 1)


def _write_quiet_test(root: Path, name: str, person: Person) -> Path:
    ongoing, onsets_s = sit_quietly(person, _TEST_S, 0), np.arange(_TEST_S)
    table = pd.DataFrame(ongoing.bold_at(onsets_s).round(4), onsets_s, NETWORKS)
    write_table(root / "truth" / f"{name}_task-test_bold.tsv", table.reset_index(names="onset"))
    return write_eeg_run(root / "test", ongoing.recording, name.removeprefix("sub-"), "test", 1)
