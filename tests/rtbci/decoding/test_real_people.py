"""Calibrate on each real person's first recording, and replay their second."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from benchmarks.decoder_accuracy import spell
from rtbci import read_recording
from rtbci_calibration import calibrate


@pytest.mark.slow
def test_ten_people_spell_accurately_with_few_flashes_and_not_while_idle(shared):
    aucs, selections = [], []
    for subject in sorted((shared / "data/speller").glob("sub-*")):
        calib, test = (sorted(subject.glob(f"*task-{task}*.vhdr")) for task in ("calib", "test"))
        scores, chosen = spell(calibrate(calib), test)
        labels = [flash.is_target for run in test for flash in read_recording(run).flashes]
        aucs.append(roc_auc_score(labels, scores))
        selections += chosen
    cued = [one for one in selections if one["cued"]]
    idle = [one for one in selections if not one["cued"]]
    sure = [one for one in selections if one["symbol"] and one["confidence"] >= 0.95]
    assert (len(aucs), len(cued), len(idle)) == (10, 47, 21)
    assert np.mean(aucs) >= 0.911
    assert np.mean([one["symbol"] == one["cued"] for one in cued]) >= 0.93
    assert sum(one["flashes"] for one in cued) <= 0.36 * sum(one["recorded"] for one in cued)
    assert np.mean([one["symbol"] is not None for one in idle]) <= 0.05
    assert np.mean([one["symbol"] == one["cued"] for one in sure]) >= 0.95
