import numpy as np
import pytest

from rtbci.decoding.model import save_model
from rtbci.paradigm.preset import load_preset
from rtbci_calibration.classifiers.model import fit_model
from rtbci_calibration.simulation.cues import copy_spelling
from rtbci_calibration.simulation.person import Person
from rtbci_calibration.trials import cut_trials


def copied(text, sitting):
    flashes = copy_spelling(text, load_preset("classic"), 10, np.random.default_rng(sitting))
    return Person(1).record(flashes, sitting)


@pytest.fixture(scope="session")
def live_model():
    return fit_model(cut_trials([copied("CALIBR8", 0)])).model


@pytest.fixture(scope="session")
def live_model_path(live_model, tmp_path_factory):
    path = tmp_path_factory.mktemp("streams") / "person.rtbci"
    save_model(live_model, path)
    return path


@pytest.fixture(scope="session")
def cat():
    """The simulated person of `live_model` spelling CAT."""
    return copied("CAT", 1)
