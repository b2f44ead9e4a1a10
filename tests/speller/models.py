"""A simulated person with a clear response, and their model."""

from functools import cache

from benchmarks.typing_rate import calibrated
from rtbci_calibration.simulation.person import Person

PERSON = Person(seed=0)


@cache
def erp_model():
    return calibrated(PERSON)
