"""Real EEG through the fMRI route, with simulated BOLD that is coupled to it and that is not."""

import numpy as np

from benchmarks.hybrid_models import (
    SUBJECTS,
    fit_decoders,
    hybrid_subject,
    real_test_run,
    replayed_auc,
)
from rtbci_apps.console import print_table


def measure(name: str, uncoupled: bool) -> list[float]:
    models, recording = fit_decoders(hybrid_subject(name, uncoupled)), real_test_run(name)
    linkage = models["linked"].held_out["linkage"]
    adapting = [replayed_auc(model, recording) for model in models.values()]
    frozen = [replayed_auc(model, recording, adapt=False) for model in models.values()]
    return [linkage["r"], linkage["p_value"], *adapting, *frozen]


def main() -> None:
    header = ["subject", "r", "p", "erp", "linked", "fused"]
    header += ["erp frozen", "linked frozen", "fused frozen"]
    for uncoupled in (False, True):
        figures = [measure(name, uncoupled) for name in SUBJECTS]
        rows = [[name, *row] for name, row in zip(SUBJECTS, figures, strict=True)]
        title = f"Test-run AUC, {'uncoupled' if uncoupled else 'coupled'} simulated BOLD"
        print_table(title, header, [*rows, ["mean", *np.mean(figures, axis=0)]])


if __name__ == "__main__":
    main()
