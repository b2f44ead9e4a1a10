"""A cohort's figures, for the terminal and for a page."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rtbci_apps.console import print_table
from rtbci_apps.reports.page import Page
from rtbci_apps.reports.provenance import Provenance, add_provenance
from rtbci_calibration.evaluation.cohorts import FIGURES, Outcome, Plan, group_figures
from rtbci_calibration.evaluation.readiness import USABLE_AUC

_SHOWN = {
    "auc": "AUC",
    "right_1": "Right at 1",
    "right_3": "At 3",
    "right": "At stop",
    "characters_per_minute": "Characters/min",
}
_GROUP_HEADER = ("Figure", "People", "Mean (95% interval)", "Median", "Range")


def print_cohort(title: str, table: pd.DataFrame, *, aside: bool) -> None:
    """A row a person, and then the group's figures."""
    print_table(title, ["Subject", *_SHOWN.values()], _people_rows(table), aside=aside)
    print_table("The group", _GROUP_HEADER, _group_rows(table), aside=aside)


def write_cohort_report(
    path: Path,
    table: pd.DataFrame,
    outcomes: Mapping[str, Outcome],
    plan: Plan,
    verdict: str,
    options: Mapping[str, object],
) -> None:
    """The group's figures, a plot and a row for each person, and whoever was left out."""
    simulated = ", simulated data" * bool(table["simulated"].any())
    page = Page(f"Spelling performance of {table['auc'].count()} people ({plan.method}{simulated})")
    page.text(verdict, callout=True)
    page.heading("The group")
    page.table(_GROUP_HEADER, _group_rows(table))
    page.figure(
        _plot(table.dropna(subset="auc").sort_values("auc"), outcomes),
        f"Left, each person's AUC with its 95% interval; spelling needs about {USABLE_AUC}. Right, "
        "the share of selections that are right, for each person whose flashes name their symbols.",
    )
    page.heading("Each person")
    page.table(["Subject", *_SHOWN.values()], _people_rows(table))
    for name, outcome in outcomes.items():
        for remark in filter(None, (outcome.problem, *outcome.remarks)):
            page.text(f"{name}: {remark}")
    methods = (
        f"Each person was assessed alone: {plan.method}. Test runs were replayed as a live run "
        f"would see them, unlabelled, with{'' if plan.adapt else 'out'} learning. Rates use no "
        "language "
        "prior, and bit rates are Wolpaw's. A person's interval is a jackknife over stretches of "
        "time, and the group's is Student's over people."
    )
    files = [file for outcome in outcomes.values() for file in outcome.files]
    add_provenance(page, Provenance(methods, files, options, 0))
    page.write(path)


def _people_rows(table: pd.DataFrame) -> list[list[str]]:
    return [
        [row["subject"], *(_number(name, row[name]) for name in _SHOWN)]
        for row in table.to_dict("records")
    ]


def _group_rows(table: pd.DataFrame) -> list[list[str]]:
    rows = []
    for name, mean in group_figures(table).items():
        numbers = mean.value, mean.low, mean.high, *table[name].quantile([0.5, 0, 1])
        value, low, high, median, least, most = (_number(name, number) for number in numbers)
        interval = f" ({low}-{high})" * bool(np.isfinite(mean.low))
        rows.append(
            [FIGURES[name], str(table[name].count()), value + interval, median, f"{least}-{most}"]
        )
    return rows


def _number(name: str, value: float) -> str:
    digits = 3 if name == "auc" else 2 if name.startswith("right") else 1
    return f"{value:.{digits}f}" if np.isfinite(value) else "n/a"


def _plot(table: pd.DataFrame, outcomes: Mapping[str, Outcome]) -> Figure:
    figure = Figure(figsize=(9, min(max(3, 0.22 * len(table)), 30)), layout="constrained")
    left, right = figure.subplots(1, 2)
    places = np.arange(len(table))
    left.hlines(places, table["auc_low"], table["auc_high"], color="C0")
    left.plot(table["auc"], places, "C0o")
    left.axvline(USABLE_AUC, color="0.6", linestyle=":")
    left.set_yticks(places, table["subject"], parse_math=False, fontsize=8)
    left.set(xlabel="Single-flash AUC", xlim=(min(0.5, table["auc_low"].min()), 1))
    for outcome in outcomes.values():
        if outcome.performance and (rates := outcome.performance.by_repetitions):
            shares = [rate.accuracy.value for rate in rates]
            right.plot(range(1, len(shares) + 1), shares, color="C0", alpha=0.5)
    right.set(xlabel="Repetitions", ylabel="Selections right", ylim=(0, 1.02))
    right.locator_params("x", integer=True)
    return figure
