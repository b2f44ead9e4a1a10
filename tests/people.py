"""A simulated person, their runs and their model, each made once for all tests."""

from functools import cache

import numpy as np

from rtbci.paradigm.preset import load_preset
from rtbci_calibration import calibrate
from rtbci_calibration.simulation.cues import copy_spelling
from rtbci_calibration.simulation.person import Person

PERSON = Person(1)


@cache
def copied(text, sitting, repetitions=10):
    rng = np.random.default_rng(sitting)
    flashes = copy_spelling(text, load_preset("classic"), repetitions, rng)
    return PERSON.record(flashes, sitting)


@cache
def erp_model():
    return calibrate(copied("CALIBR8", 0))
