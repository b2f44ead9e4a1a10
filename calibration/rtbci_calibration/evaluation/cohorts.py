"""Many people, each fitted and tested alone, in parallel."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from rtbci.decoding.model import Model
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.progress import Progress, silent
from rtbci.signal.epochs import EpochSpec
from rtbci_calibration.calibration import Recipe, calibrate_study
from rtbci_calibration.evaluation.intervals import Estimate
from rtbci_calibration.evaluation.performance import Performance, performance
from rtbci_calibration.evaluation.scoring import cross_validated, replayed
from rtbci_calibration.inputs import Reading, gather
from rtbci_calibration.parallel import in_processes
from rtbci_calibration.people import chosen, is_bids, of_task, people_in, subject_of
from rtbci_calibration.scanner.bids.pairing import find_eeg
from rtbci_calibration.scanner.run import Run
from rtbci_calibration.scanner.study import Study

FIGURES = {
    "auc": "Single-flash AUC",
    "right_1": "Right from 1 repetition",
    "right_3": "Right from 3 repetitions",
    "right": "Right, stopping early",
    "repetitions": "Repetitions, stopping early",
    "bits_per_minute": "Bits a minute",
    "characters_per_minute": "Correct characters a minute",
}
"""The table's columns that are averaged over people."""


@dataclass(frozen=True)
class Plan:
    """`fit` and `test` are parts of the runs' paths, such as `task-calib` or `ses-2`.

    With neither, and no `model` to replay, each person's runs are cross-validated.
    """

    fit: str | None = None
    test: str | None = None
    model: Model | None = None
    adapt: bool = True
    pause_s: float | None = None

    @property
    def method(self) -> str:
        """In a few words."""
        if self.model:
            return "replayed"
        if not (self.fit or self.test):
            return "cross-validated"
        return f"fitted on {self.fit or 'the other runs'}, tested on {self.test or 'the others'}"


@dataclass(frozen=True)
class Outcome:
    """One person's `performance`, or else the `problem` that there was."""

    performance: Performance | None = None
    problem: str | None = None
    fit_flashes: int | None = None
    test_flashes: int | None = None
    simulated: bool = False
    spec: EpochSpec | None = None
    files: tuple[Path, ...] = ()
    remarks: tuple[str, ...] = ()


def find_people(inputs: Sequence[Path], reading: Reading) -> dict[str, list[Path]]:
    """Each person's inputs. Recordings without a `sub-` label are one person's."""
    people: dict[str, list[Path]] = {}
    for path in inputs:
        if path.is_dir() and is_bids(path):
            found = {f"sub-{file.entities['sub']}": [path] for file in find_eeg(path)}
        else:
            found = people_in(path)
        for name, paths in (found or {subject_of(path) or "sub-01": [path]}).items():
            people.setdefault(name, []).extend(paths)
    return {name: people[name] for name in chosen(people, reading.subjects)}


def assess_people(
    people: dict[str, list[Path]], reading: Reading, plan: Plan, progress: Progress = silent
) -> dict[str, Outcome]:
    """One person's bad file costs only that person's row; it is refused if nobody has one."""
    work = partial(_outcome, reading=reading, plan=plan)
    outcomes = dict(
        zip(people, in_processes(work, list(people.items()), progress, "People"), strict=True)
    )
    if not any(outcome.performance for outcome in outcomes.values()):
        problems = (f"{name}: {outcome.problem}" for name, outcome in outcomes.items())
        raise RtbciError(next(problems, "There is nobody of that name. Check --subject."))
    for name, outcome in outcomes.items():
        left_out = [f"Left out. {outcome.problem}"] if outcome.problem else []
        for remark in dict.fromkeys([*outcome.remarks, *left_out]):
            said = remark if name in remark and not left_out else f"{name}: {remark}"
            warnings.warn(said, RtbciWarning, stacklevel=2)
    return outcomes


def tidy_table(outcomes: dict[str, Outcome]) -> pd.DataFrame:
    """A row a person and a column a figure, which is missing where it cannot be had."""
    columns = ["subject", "fit_flashes", "test_flashes", "auc", "auc_low", "auc_high"]
    rows = [{"subject": name} | _row(outcome) for name, outcome in outcomes.items()]
    table = pd.DataFrame(rows, columns=[*columns, *list(FIGURES)[1:], "simulated", "problem"])
    return table.astype(dict.fromkeys(columns[1:3], "Int64") | dict.fromkeys(FIGURES, float))


def group_figures(table: pd.DataFrame) -> dict[str, Estimate]:
    """Each figure's mean over the people who have it, with Student's 95% interval."""
    figures = {}
    for name in FIGURES:
        if len(values := table[name].dropna()):
            is_many = len(values) > 1
            margin = stats.t.ppf(0.975, len(values) - 1) * values.sem() if is_many else np.nan
            highest = 1.0 if name == "auc" or name.startswith("right") else np.inf
            low, high = np.clip([values.mean() - margin, values.mean() + margin], 0, highest)
            figures[name] = Estimate(float(values.mean()), float(low), float(high))
    return figures


def _row(outcome: Outcome) -> dict[str, object]:
    row = {name: getattr(outcome, name) for name in ("fit_flashes", "test_flashes", "simulated")}
    if (result := outcome.performance) is None:
        return row | {"problem": " ".join(str(outcome.problem).split())}
    row |= {"auc": result.auc.value, "auc_low": result.auc.low, "auc_high": result.auc.high}
    row |= {f"right_{rate.repetitions:g}": rate.accuracy.value for rate in result.by_repetitions}
    if early := result.early_stopping:
        row |= {"right": early.accuracy.value, "repetitions": early.repetitions}
        row["bits_per_minute"] = early.bits_per_minute.value
        row["characters_per_minute"] = early.characters_per_minute.value
    return row


def _outcome(person: tuple[str, list[Path]], reading: Reading, plan: Plan) -> Outcome:
    """Runs in another process, so its warnings travel with it."""
    name, paths = person
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RtbciWarning)
        try:
            paths = paths if paths[0].is_dir() else of_task(paths, reading.task)
            outcome = _assessed(gather(paths, replace(reading, subjects=[name])), plan)
        except (RtbciError, OSError) as error:
            outcome = Outcome(problem=str(error))
    ours = (str(one.message) for one in caught if issubclass(one.category, RtbciWarning))
    return replace(outcome, remarks=tuple(ours))


def _assessed(study: Study, plan: Plan) -> Outcome:
    (subject,), model, n_fitted = study.subjects, plan.model, None
    fit, test = _parted(subject.runs, plan)
    if model is None:
        alone = replace(study, subjects=(replace(subject, runs=fit, is_named=False),))
        calibration = calibrate_study(alone, Recipe())
        # Sessions in folders of their own may have files of one name, and these are others.
        model, n_fitted = replace(calibration.model, settings={}), len(calibration.trials.flashes)
    if test:
        trials, scores = replayed(model, [run.recording for run in test], plan.adapt)
    else:
        trials, scores = cross_validated(calibration)
    return Outcome(
        performance(trials, scores, plan.pause_s),
        fit_flashes=n_fitted,
        test_flashes=len(scores),
        simulated=study.simulated or model.simulated,
        spec=model.spec,
        files=tuple(file for run in (*fit, *test) for file in run.files),
    )


def _parted(runs: Sequence[Run], plan: Plan) -> tuple[tuple[Run, ...], tuple[Run, ...]]:
    """The runs to fit on, and those to test on."""
    names = _names(runs)

    def having(part: str | None) -> list[Run]:
        pattern = rf"(?<![A-Za-z0-9]){re.escape(part or '')}(?![A-Za-z0-9])"
        found = [run for run in runs if part and re.search(pattern, names[run], re.IGNORECASE)]
        if part and not found:
            raise RtbciError(f"No run has {part!r} in its path: {', '.join(names.values()):.300}.")
        return found

    fit, test = having(plan.fit), having(plan.test)
    if plan.model:
        return (), tuple(test or runs)
    if not (fit or test):
        return tuple(runs), ()
    fit = fit or [run for run in runs if run not in test]
    test = test or [run for run in runs if run not in fit]
    if not (fit and test) or set(fit) & set(test):
        raise RtbciError(
            f"--fit and --test must choose different runs, from {', '.join(names.values()):.300}."
        )
    return tuple(fit), tuple(test)


def _names(runs: Sequence[Run]) -> dict[Run, str]:
    """Each run's path below the folder that holds them all."""
    paths = [run.files[0].absolute() for run in runs]
    top = next((up for up in paths[0].parents if all(p.is_relative_to(up) for p in paths)), None)
    return {
        run: (p.relative_to(top) if top else p).as_posix()
        for run, p in zip(runs, paths, strict=True)
    }
