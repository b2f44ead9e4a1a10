from dataclasses import replace

import numpy as np
import pytest

from rtbci.paradigm.preset import Preset
from rtbci_apps.speller.flow.judging import deviations_above_chance
from rtbci_calibration.decoders.model import fit_model
from rtbci_calibration.simulation.cues import copy_spelling
from rtbci_calibration.trials import cut_trials
from tests.people import PERSON, erp_model


def looking_away(seed):
    """The model from a short calibration in which no flash was attended to."""
    cued = copy_spelling(
        "BEAD", Preset(rows=("A B C", "D E F", "G H I")), 3, np.random.default_rng(seed)
    )
    run = PERSON.record([replace(flash, is_target=False, target=None) for flash in cued], seed)
    return fit_model(cut_trials([replace(run, events=tuple(cued))])).model


@pytest.mark.slow
def test_calibrations_without_a_response_scatter_by_one_deviation_around_chance():
    deviations = [deviations_above_chance(looking_away(seed)) for seed in range(80)]
    assert np.mean(deviations) == pytest.approx(0, abs=0.3)
    assert np.std(deviations) == pytest.approx(1, abs=0.2)
    assert deviations_above_chance(erp_model()) > 6
