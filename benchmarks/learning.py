"""Spelling with no calibration, on real EEG: from nothing, and from another person's linkage.

The lender is the next person with the same cap. Their EEG is real and their BOLD is simulated.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from benchmarks.hybrid_models import hybrid_subject
from benchmarks.real_people import SETS, Decoded, RealPerson, count, people
from rtbci import Model
from rtbci.decoding.erp import fitting, template_learning
from rtbci.signal.epochs import DEFAULT_EPOCH
from rtbci.tensor.sequential import update_tucker
from rtbci_apps.console import print_table, progress_bars
from rtbci_calibration import calibrate
from rtbci_calibration.scanner.study import Study

HELD_RANK = 3  # that of the linkage's first block in the channels


@contextmanager
def factors_held(at_the_lenders: bool) -> Iterator[None]:
    """Only the core learns. The factors are the lent response's, or those of any response."""
    lent = []

    def note(response, n_targets):
        lent[:] = [response @ np.linalg.pinv(template_learning.time_basis(DEFAULT_EPOCH.times_s)).T]
        return template_learning.known_response(response, n_targets)

    def update(information, evidence, factors, expected, stiffness, _):
        if at_the_lenders and lent:
            left, sizes, right = np.linalg.svd(lent[0], full_matrices=False)
            factors = sizes[0] * left[:, :HELD_RANK], right[:HELD_RANK].T
        factors = tuple(map(np.ascontiguousarray, factors))
        return update_tucker(information, evidence, factors, expected, stiffness, 0)

    with (
        patch.object(fitting, "known_response", note),
        patch.object(template_learning, "update_tucker", update),
    ):
        yield


def linkage_of(person: RealPerson) -> Model:
    return calibrate(Study((hybrid_subject(person.name),)), decoder="linked", surrogates=100)


def lender_of(person: RealPerson, group: list[RealPerson]) -> RealPerson:
    after = group[group.index(person) + 1 :] + group
    return next(one for one in after if len(one.test.channels) <= 10 and one is not person)


def measure(person: RealPerson, linkage: Model) -> dict[str, Decoded]:
    run, linked = person.sitting, {"linkage": linkage, "decoder": "linked"}
    found = {
        "calibrated": Decoded(person.test, person.model),
        "from nothing": Decoded(run, None),
        "linkage, frozen": Decoded(run, None, adapt=False, **linked),
        "linkage": Decoded(run, None, **linked),
    }
    for name, at_the_lenders in (("lender's", True), ("generic", False)):
        with factors_held(at_the_lenders):
            found[f"linkage, {name} factors held"] = Decoded(run, None, **linked)
    return found


def report(data: str, results: list[dict[str, Decoded]]) -> None:
    rows = []
    halves = [
        min(len(one["from nothing"].scores) // 2, len(one["calibrated"].scores)) for one in results
    ]
    for start in results[0]:
        runs = [one[start] for one in results]
        right = [chosen.symbol == cued for run in runs for chosen, cued in run.letters[3:]]
        wrong = [chosen.symbol not in (None, cued) for run in runs for chosen, cued in run.letters]
        text = [
            a == b for run in runs for a, b in zip(run.session.symbols, run.cued, strict=True) if b
        ]
        auc = float(np.mean([run.auc(half) for run, half in zip(runs, halves, strict=True)]))
        idle = [typed for run in runs for typed in run.idle]
        rows.append((start, auc, *map(count, (right, wrong, text, idle))))
    header = "Start", "AUC, second half", "Right from the fourth", "Wrong", "Right in the text"
    print_table(f"data/{data}, no labels and no language", (*header, "Idle typed"), rows)


def main() -> None:
    warnings.simplefilter("ignore")
    for data in SETS:
        group, results = people(data), []
        with progress_bars() as progress:
            for person in group:
                progress(f"People of data/{data}", len(results), len(group))
                results.append(measure(person, linkage_of(lender_of(person, group))))
        report(data, results)


if __name__ == "__main__":
    main()
