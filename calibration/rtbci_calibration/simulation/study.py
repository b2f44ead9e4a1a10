"""A simulated scanner study in memory, with its ground truth."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rtbci.arrays import Bools, Floats, Ints
from rtbci.limits import MAX_SIMULATED_BOLD_VALUES
from rtbci.paradigm.preset import load_preset
from rtbci_calibration.scanner.bold.percent import percent_signal
from rtbci_calibration.scanner.bold.series import Bold
from rtbci_calibration.scanner.bold.space import Space
from rtbci_calibration.scanner.circumstances import Task
from rtbci_calibration.scanner.study import Run, Study, Subject
from rtbci_calibration.simulation import bold
from rtbci_calibration.simulation.cues import copy_spelling
from rtbci_calibration.simulation.person import Draw, Person, Sitting, check_range
from rtbci_calibration.simulation.rhythms import BLOCK_S, block_onsets_s, sit_quietly

FLASHES_PER_REPETITION = 12
_REPETITIONS = 4
_TAIL_S = 14.0
_SECONDS_A_TRIAL = 4.2


@dataclass(frozen=True)
class Protocol:
    """The `runs` share `trials` flashes at scanner pace, or `minutes` of rest or of blocks.

    `bold_noise` is in percent.
    """

    trials: int = 576
    runs: int = 4
    tr_s: float = 1.0
    bold_noise: float = 0.4
    voxel_mm: float = 16.0
    task: Literal["speller", "rest", "blocks"] = "speller"
    minutes: float = 16.0

    def __post_init__(self) -> None:
        check_range("The number of runs", self.runs, 1, 50)
        fewest, most = FLASHES_PER_REPETITION * self.runs, 600 * self.runs
        check_range(f"The number of trials for {self.runs} runs", self.trials, fewest, most)
        check_range("The TR in seconds", self.tr_s, 0.1, 3)
        check_range("The BOLD noise in percent", self.bold_noise, 0, 10)
        check_range("The voxel size in mm", self.voxel_mm, 2, 20)
        check_range(f"The minutes for {self.runs} runs", self.minutes, self.runs / 4, 240)
        seconds = _SECONDS_A_TRIAL * self.trials if self.task == "speller" else 60 * self.minutes
        volumes = (seconds / self.runs + 2 * _TAIL_S) / self.tr_s
        values = round(volumes * len(bold.brain_space(self.voxel_mm).names))
        check_range("A run's volumes x voxels", values, 0, MAX_SIMULATED_BOLD_VALUES)


@dataclass(frozen=True, eq=False)
class SimulatedRun:
    """Clean EEG, and BOLD (volumes, voxels) in scanner units taken at the EEG's `volumes_s`.

    `task` has the blocks of a block study, on the EEG's clock.
    """

    sitting: Sitting
    volumes_s: Floats
    intensities: Floats
    task: Task = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Truth:
    """What one subject's signals were made from.

    `drives` (flashes, networks) and `noticed` (flashes,) go through all runs, in the order of
    `head.NETWORKS`. `regions` (voxels,) indexes `bold.REGIONS`. `vessels` is (networks, 3).
    """

    drives: Floats
    noticed: Bools
    regions: Ints
    vessels: Floats


@dataclass(frozen=True, eq=False)
class SimulatedStudy:
    """A study as `read_study` would give it, and each subject's truth."""

    study: Study
    truth: tuple[Truth, ...]


def simulate_study(people: Sequence[Person], protocol: Protocol | None = None) -> SimulatedStudy:
    """Scan each person. Runs are sittings 1, 2, ..., so `person.record` gives fresh EEG."""
    protocol = protocol or Protocol()
    space = bold.brain_space(protocol.voxel_mm)
    subjects, truths = [], []
    for name, person in zip(subject_names(people), people, strict=True):
        runs, sittings = [], []
        for run in simulate_runs(person, protocol, space):
            percent = Bold(percent_signal(run.intensities, protocol.tr_s), protocol.tr_s, space)
            runs.append(Run(run.sitting.recording, percent, float(run.volumes_s[0]), task=run.task))
            sittings.append(run.sitting)
        subjects.append(Subject(name, tuple(runs)))
        truths.append(
            Truth(
                np.concatenate([sitting.drives for sitting in sittings]),
                np.concatenate([sitting.noticed for sitting in sittings]),
                bold.regions_of(bold.network_maps(person, space)),
                bold.vessels(person),
            )
        )
    return SimulatedStudy(Study(tuple(subjects), participants(people), True), tuple(truths))


def simulate_runs(person: Person, protocol: Protocol, space: Space) -> Iterator[SimulatedRun]:
    """One person's runs. The amplifier starts some seconds before the scanner."""
    maps = bold.network_maps(person, space)
    return (_spelling_runs if protocol.task == "speller" else _quiet_runs)(person, protocol, maps)


def _quiet_runs(person: Person, protocol: Protocol, maps: Floats) -> Iterator[SimulatedRun]:
    for number in range(1, protocol.runs + 1):
        first_s = _first_volume_s(person, person.rng(Draw.SCHEDULE, number))
        volumes_s = first_s + np.arange(0, 60 * protocol.minutes / protocol.runs, protocol.tr_s)
        blocks_s = block_onsets_s(first_s, volumes_s[-1]) if protocol.task == "blocks" else None
        ongoing = sit_quietly(person, volumes_s[-1] + protocol.tr_s + 2, number, blocks_s)
        percent, rng = ongoing.bold_at(volumes_s) @ maps, person.rng(Draw.BOLD, number)
        values = bold.intensities(percent, protocol.tr_s, protocol.bold_noise, rng)
        sitting = Sitting(ongoing.recording, np.empty((0, len(maps))), np.empty(0, bool))
        task = (
            {}
            if blocks_s is None
            else {"task": np.column_stack([blocks_s, 0 * blocks_s + BLOCK_S])}
        )
        yield SimulatedRun(sitting, volumes_s, values, task)


def _first_volume_s(person: Person, rng: np.random.Generator) -> float:
    return round(rng.uniform(4, 8) * person.rate_hz) / person.rate_hz


def _spelling_runs(person: Person, protocol: Protocol, maps: Floats) -> Iterator[SimulatedRun]:
    preset = load_preset("scanner")
    for number, trials in enumerate(np.array_split(range(protocol.trials), protocol.runs), 1):
        rng = person.rng(Draw.SCHEDULE, number)
        first_s = _first_volume_s(person, rng)
        letters = math.ceil(len(trials) / (_REPETITIONS * FLASHES_PER_REPETITION))
        targets = rng.choice(preset.layout.symbols, letters).tolist()
        flashes = copy_spelling(targets, preset, _REPETITIONS, rng, first_s)[: len(trials)]
        onsets_s = np.array([flash.onset_s for flash in flashes]) - first_s
        times_s = np.arange(0, onsets_s[-1] + _TAIL_S, protocol.tr_s)
        sitting = person.sit(flashes, first_s + times_s[-1] + protocol.tr_s + 2, number)
        percent = bold.network_bold(onsets_s, sitting.drives, times_s, bold.vessels(person)) @ maps
        rng = person.rng(Draw.BOLD, number)
        values = bold.intensities(percent, protocol.tr_s, protocol.bold_noise, rng)
        yield SimulatedRun(sitting, first_s + times_s, values)


def subject_names(people: Sequence[Person]) -> list[str]:
    """sub-01, sub-02 and so on."""
    return [f"sub-{number:02}" for number in range(1, len(people) + 1)]


def participants(people: Sequence[Person]) -> dict[str, dict[str, str]]:
    """The rows of participants.tsv."""
    rows = [{"age": str(person.age), "sex": person.sex} for person in people]
    return dict(zip(subject_names(people), rows, strict=True))
