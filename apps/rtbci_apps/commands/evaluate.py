"""`rtbci evaluate`: how well and how fast labelled recordings spell."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtbci.errors import RtbciError
from rtbci_apps import study_options as options
from rtbci_apps.console import JsonFlag, print_json, progress_bars, say

if TYPE_CHECKING:
    import pandas as pd

    from rtbci_calibration.evaluation.assessment import Assessment
    from rtbci_calibration.evaluation.cohorts import Plan
    from rtbci_calibration.inputs import Reading

_COHORTS = "Cohorts"


def _runs_option(text: str) -> typer.models.OptionInfo:
    return typer.Option(help=text, rich_help_panel=_COHORTS)


def evaluate(
    inputs: options.Inputs,
    model: Annotated[
        Path | None, typer.Option(help="Replay through this model, instead of cross-validating.")
    ] = None,
    adapt: Annotated[bool, typer.Option(help="Let a model follow the signal and learn.")] = True,
    pause: Annotated[
        float | None,
        typer.Option(min=0, help="Seconds between selections; by default the recording's."),
    ] = None,
    settings: options.Settings = None,
    report: Annotated[Path | None, typer.Option(help="Write an HTML page with plots here.")] = None,
    fit: Annotated[
        str | None, _runs_option("Fit on the runs with this in their path, such as task-calib.")
    ] = None,
    test: Annotated[
        str | None, _runs_option("Test on those with this, such as ses-2; by default the others.")
    ] = None,
    table: Annotated[
        Path | None,
        _runs_option("Write a row a person here, as .tsv or .csv; by default beside the report."),
    ] = None,
    subject: options.Subjects = None,
    task: options.Task = None,
    mask: options.Mask = None,
    atlas: options.Atlas = None,
    surrogates: options.Surrogates = 10_000,
    scheduler: options.Scheduler = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure AUC, accuracy and typing rate, of one person or a folder of people.

    With fMRI, also compare decoders and transfer.
    """
    from rtbci.decoding.model import check_spells, load_model
    from rtbci.files.tables import write_table
    from rtbci_calibration.evaluation.cohorts import Plan, find_people, group_figures
    from rtbci_calibration.inputs import Reading
    from rtbci_calibration.parallel import cluster

    options.check_page(report)
    if model and fit:
        raise RtbciError("Give --model to replay, or --fit to fit each person, and not both.")
    if fitted := load_model(model) if model else None:
        check_spells(fitted)
    plan = Plan(fit, test, fitted, adapt, pause)
    reading = Reading(settings, subject, task, mask, atlas)
    people = find_people(inputs, reading)
    is_scanned = any(any(path.glob("**/func")) for path in inputs if path.is_dir())
    is_cohort = bool(fit or test) or (len(people) > 1 and not is_scanned)
    table = table or (report.with_suffix(".tsv") if report and is_cohort else None)
    _check_table(table)
    given: dict[str, object] = {"model": model, "adapt": adapt if model or fit or test else None}
    given |= {"pause": pause, "task": task, "settings": settings, "mask": mask, "atlas": atlas}
    with cluster(scheduler):
        if is_cohort:
            result, rows = _of_cohort(people, reading, plan, report, given, as_json)
        else:
            result, rows = _of_study(inputs, reading, plan, surrogates, report, given, as_json)
    if report:
        say(f"Wrote the report to {report}.")
    if table:
        write_table(table, rows.round(4))
        say(f"Wrote the table to {table}.")
    if as_json:
        group = {name: asdict(mean) for name, mean in group_figures(rows).items()}
        left_out = rows.dropna(subset="problem").set_index("subject")["problem"].to_dict()
        print_json(
            {"auc": group["auc"]["value"], **asdict(result), "group": group, "left_out": left_out}
        )


def _check_table(path: Path | None) -> None:
    """Before any work is done: only an earlier table of this command is replaced."""
    if path is not None and path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if b"fit_flashes" not in file.readline(200):
                raise RtbciError(f"{path} exists and is another table. Give --table another name.")


def _of_cohort(
    people: dict[str, list[Path]],
    reading: "Reading",
    plan: "Plan",
    report: Path | None,
    given: dict[str, object],
    as_json: bool,
) -> "tuple[Assessment, pd.DataFrame]":
    from rtbci_apps.reports.assessment import verdicts
    from rtbci_apps.reports.cohort import print_cohort, write_cohort_report
    from rtbci_calibration.evaluation.assessment import Assessment
    from rtbci_calibration.evaluation.cohorts import assess_people, tidy_table

    with progress_bars() as progress:
        outcomes = assess_people(people, reading, plan, progress)
    rows, spec = tidy_table(outcomes), next(one.spec for one in outcomes.values() if one.spec)
    done = {name: one.performance for name, one in outcomes.items() if one.performance}
    result = Assessment(done, None, bool(rows["simulated"].any()), spec)
    title = plan.method[0].upper() + plan.method[1:] + ", simulated data" * result.simulated
    print_cohort(title, rows, aside=as_json)
    say(verdict := " ".join(verdicts(result)))
    if report:
        write_cohort_report(report, rows, outcomes, plan, verdict, options.stated(given))
    return result, rows


def _of_study(
    inputs: list[Path],
    reading: "Reading",
    plan: "Plan",
    surrogates: int,
    report: Path | None,
    given: dict[str, object],
    as_json: bool,
) -> "tuple[Assessment, pd.DataFrame]":
    from rtbci_apps.reports.assessment import verdicts, write_assessment_report
    from rtbci_apps.reports.experiments import print_experiments
    from rtbci_apps.reports.performance import print_performance
    from rtbci_calibration.decoders.linked.fit import LinkedSettings
    from rtbci_calibration.evaluation.assessment import assess_model, assess_study
    from rtbci_calibration.evaluation.cohorts import Outcome, tidy_table
    from rtbci_calibration.inputs import gather

    with progress_bars() as progress:
        study = gather(inputs, reading, progress)
        if plan.model:
            result = assess_model(study, plan.model, plan.pause_s, plan.adapt, progress)
        else:
            result = assess_study(study, surrogates, plan.pause_s, progress)
    for name, each in result.subjects.items():
        title = f"{name}, {plan.method}" + ", simulated data" * result.simulated
        print_performance(title, each, aside=as_json)
    if result.experiments:
        print_experiments(result.experiments, aside=as_json)
    for sentence in verdicts(result):
        say(sentence)
    if report:
        stated = options.stated(given | {"surrogates": surrogates if result.experiments else None})
        write_assessment_report(
            report, result, study, plan.model or LinkedSettings(surrogates), stated
        )
    people = result.subjects.items()
    return result, tidy_table({n: Outcome(one, simulated=result.simulated) for n, one in people})
