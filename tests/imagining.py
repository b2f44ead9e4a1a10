"""A simulated person who imagines a movement on cue."""

from functools import cache

from rtbci_apps.imagery.training import cues
from rtbci_calibration.imagery.fit import CuedRun, fit_imagery
from rtbci_calibration.simulation.movement import imagining
from rtbci_calibration.simulation.person import Person

PERSON = Person(1, n_channels=12)
STRONG = 0.6


@cache
def cued(depth=STRONG, n_trials=60, sitting=0):
    trials = cues(n_trials, seed=sitting)
    return CuedRun(imagining(PERSON, depth, trials, trials[-1].onset_s + 10, sitting), trials)


@cache
def imagery_model(depth=STRONG):
    return fit_imagery([cued(depth)], PERSON.channels)
