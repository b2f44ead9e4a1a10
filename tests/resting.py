"""A simulated person at rest, and their ongoing map."""

from functools import cache

import numpy as np

from rtbci.ongoing.predictor import BoldPredictor
from rtbci_calibration import calibrate
from rtbci_calibration.simulation import bold
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.simulation.rhythms import sit_quietly
from rtbci_calibration.simulation.study import Protocol, simulate_study

PERSON = Person(3, n_channels=12)
PROTOCOL = Protocol(task="rest", minutes=12, runs=3, voxel_mm=20)


@cache
def simulated():
    return simulate_study([PERSON], PROTOCOL)


@cache
def resting_model():
    return calibrate(simulated().study, surrogates=200)


@cache
def later(person=PERSON, seconds=240):
    return sit_quietly(person, seconds, sitting=50)


def predicted(recording, model=None, chunk=10_000, **options):
    ongoing = (model or resting_model()).ongoing
    predictor = BoldPredictor(ongoing, recording.channels, recording.rate_hz, **options)
    return [one for piece in recording.chunks(chunk) for one in predictor.push_eeg(*piece)]


def latents(predictions):
    return np.array([one.latent for one in predictions])


def accuracy(recording, model=None, truth=None, person=PERSON, after_s=20, **options):
    """The mean r of the three networks with their true BOLD."""
    kept = [one for one in predicted(recording, model, **options) if one.onset_s >= after_s]
    true = (truth or later()).bold_at(np.array([one.onset_s for one in kept]))
    voxels = (model or resting_model()).ongoing.weights.bold(latents(kept))
    means = voxels @ bold.network_maps(person, bold.brain_space(PROTOCOL.voxel_mm)).T
    return np.mean([np.corrcoef(means[:, n], true[:, n])[0, 1] for n in range(3)])
