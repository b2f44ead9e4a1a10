"""The results of the paper's experiments, for the terminal and for a page."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rtbci.decoding.names import ERP, FUSED
from rtbci_apps.console import print_table, say
from rtbci_apps.reports.page import Page
from rtbci_calibration.evaluation.experiments.demographics import FEWEST_PEOPLE
from rtbci_calibration.evaluation.experiments.features import FULL
from rtbci_calibration.evaluation.experiments.suite import Experiments
from rtbci_calibration.evaluation.experiments.transfer import PAIRS, SCHEMES
from rtbci_calibration.evaluation.letters import Accuracy


class _Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str


def print_experiments(result: Experiments, *, aside: bool = False) -> None:
    """Print each experiment's table; `aside` sends them to standard error."""
    for table in _tables(result):
        print_table(table.title, table.header, table.rows, aside=aside)
    for note in _not_run(result):
        say(note)


def add_experiments(page: Page, result: Experiments) -> None:
    """Add each experiment's table, and the figures that go with them."""
    for table in _tables(result):
        page.heading(table.title)
        page.text(table.note)
        page.table(table.header, table.rows)
    for note in _not_run(result):
        page.text(note)
    page.heading("Person by person")
    page.figure(_decoder_figure(result), "Left: a dot for each subject. Right: their mean.")
    if result.transfers:
        page.figure(_pair_figure(result), "AUC with one other person's decoder, unchanged.")


def plot_letters(axes: Axes, letters: Mapping[str, Sequence[float]]) -> None:
    """A line for each decoder: the share of letters right against repetitions."""
    for name, shares in letters.items():
        style = ".--" if name == FUSED else ".-"  # it often lies on top of erp
        axes.plot(range(1, len(shares) + 1), shares, style, label=name)
    axes.set(xlabel="Repetitions", ylabel="Letters right", ylim=(0, 1.03))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _tables(result: Experiments) -> Iterator[_Table]:
    tables = [_decoder_table(result), _subject_table(result)]
    tables += [_transfer_table(result), _effect_table(result)]
    for table in tables:
        if table.rows:
            yield table._replace(title=table.title + " (simulated)" * result.simulated)


def _not_run(result: Experiments) -> Iterator[str]:
    if not result.transfers:
        yield "Transfer between people needs two scanned subjects or more."
    elif not any(result.effects.values()):
        yield (
            f"The regression on age and sex needs {FEWEST_PEOPLE} scanned subjects or more, with "
            "an age or sex column in participants.tsv."
        )


def _decoder_table(result: Experiments) -> _Table:
    rows = []
    for name in result.subjects[0].decoders:
        each = [subject.decoders[name] for subject in result.subjects]
        rows.append((name, *_auc_and_first(each), _mean([one.last for one in each])))
    return _Table(
        "Decoding from each kind of feature",
        ("Features", "AUC", "Letters, 1 repetition", "Letters, all"),
        rows,
        "Held-out means over subjects. The first two rows need the scanner while spelling.",
    )


def _subject_table(result: Experiments) -> _Table:
    rows = []
    for subject in result.subjects:
        gain, low, high = subject.benefit.gain, subject.benefit.low, subject.benefit.high
        linkage = [f"{subject.r:.2f}", f"{subject.p_value:.2g}"]
        linkage += [f"{subject.within_class_r:.2f}", f"{subject.within_class_p_value:.2g}"]
        rows.append((subject.name, *linkage, f"{gain:+.3f}", f"{low:+.3f} to {high:+.3f}"))
    return _Table(
        "Did fMRI help?",
        ("Subject", "Linkage r", "p", "r within classes", "p", "fused - erp, AUC", "95% interval"),
        rows,
        "fMRI helped a person only if the whole interval is above zero. The linkage is significant "
        "from a shared stimulus alone; the test within classes asks for more than that.",
    )


def _transfer_table(result: Experiments) -> _Table:
    rows: list[Sequence[object]] = []
    for scheme in SCHEMES:
        if each := [one for one in result.transfers if one.scheme == scheme]:
            unchanged = _auc_and_first([one.unchanged for one in each])
            recalibrated = _auc_and_first([one.recalibrated for one in each])
            eeg_only = _auc_and_first([one.eeg_only for one in each])
            n_people = len({one.borrower for one in each})
            rows.append((scheme, n_people, *unchanged, *eeg_only, *recalibrated))
    if rows:
        own = _auc_and_first([subject.decoders[FULL] for subject in result.subjects])
        own_erp = _auc_and_first([subject.decoders[ERP] for subject in result.subjects])
        for name, figures in (("Their own EEG alone", own_erp), ("The same subject", own)):
            rows.insert(0, (name, len(result.subjects), "", "", "", "", *figures))
    return _Table(
        "Transfer of the linkage",
        (
            "Learnt from",
            "People",
            "AUC, no labels",
            "Letters",
            "AUC, EEG only",
            "Letters",
            "AUC, own labels",
            "Letters",
        ),
        rows,
        "With no labels, the lenders' whole decoder is used. EEG only is its control: the lenders' "
        "erp decoder, made without fMRI. With the borrower's own labelled EEG, "
        "the SVM is fitted again. Letters are from one repetition. The first subject has nobody "
        "earlier, so those rows average one person fewer.",
    )


def _effect_table(result: Experiments) -> _Table:
    return _Table(
        "Age and sex of lender and borrower",
        ("Measure", "Term", "Change", "p"),
        [
            (measure, effect.term, f"{effect.slope:+.3f}", f"{effect.p_value:.2g}")
            for measure, effects in result.effects.items()
            for effect in effects
        ],
        "A regression over all pairs, with no labels. The p values are not corrected for the "
        "number of rows.",
    )


def _auc_and_first(each: Sequence[Accuracy]) -> tuple[object, object]:
    return _mean([one.auc for one in each]), _mean([one.first for one in each])


def _mean(values: Sequence[float]) -> float | str:
    known = [value for value in values if np.isfinite(value)]
    return float(np.mean(known)) if known else "n/a"


def _decoder_figure(result: Experiments) -> Figure:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    dots, curves = figure.subplots(1, 2)
    names, letters = list(result.subjects[0].decoders), {}
    for row, name in enumerate(names):
        each = [subject.decoders[name] for subject in result.subjects]
        dots.plot([one.auc for one in each], [row] * len(each), "o", color=f"C{row}", alpha=0.6)
        spelt = zip(*(one.letters for one in each if one.letters), strict=False)
        letters[name] = [float(np.mean(shares)) for shares in spelt]
    dots.axvline(0.5, color="0.7", lw=1)
    dots.set(yticks=range(len(names)), yticklabels=names, xlabel="Single-flash AUC")
    dots.invert_yaxis()
    plot_letters(curves, letters)
    curves.set_visible(any(letters.values()))
    return figure


def _pair_figure(result: Experiments) -> Figure:
    names = [subject.name for subject in result.subjects]
    auc = np.full((len(names), len(names)), np.nan)
    for one in result.transfers:
        if one.scheme == PAIRS:
            auc[names.index(one.lenders[0]), names.index(one.borrower)] = one.unchanged.auc
    side = min(9, 3.5 + 0.15 * len(names))
    figure = Figure(figsize=(side + 1, side), layout="constrained")
    axes = figure.subplots()
    figure.colorbar(axes.imshow(auc, vmin=0.5, vmax=1), label="Single-flash AUC")
    axes.set_xticks(range(len(names)), names, rotation=90, parse_math=False)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set(xlabel="Borrower", ylabel="Lender")
    return figure
