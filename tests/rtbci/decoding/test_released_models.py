"""Each released format of the model file, fitted to a simulated person, still opens whole."""

import numpy as np
import pytest

from rtbci import load_model
from rtbci.decoding.decoder import Decoder
from rtbci.ongoing.predictor import BoldPredictor
from tests.paths import FIXTURES


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_model_scores_as_when_it_was_stored(version):
    model, stored = (
        load_model(FIXTURES / f"model-{version}.rtbci"),
        np.load(FIXTURES / f"model-{version}-answers.npz"),
    )
    assert (model.decoder, model.channels, model.simulated) == ("fused", ("Cz", "Pz", "Oz"), True)
    decoder = Decoder(model, adapt=False)
    assert [decoder.score(epoch) for epoch in stored["epochs"]] == pytest.approx(stored["scores"])
    latents = model.linked.latents(stored["epochs"])
    assert np.allclose(model.linked.activity(latents), stored["activity"], atol=1e-6)


def test_a_model_of_format_1_can_still_learn():
    model, stored = (
        load_model(FIXTURES / "model-1.rtbci"),
        np.load(FIXTURES / "model-1-answers.npz"),
    )
    decoder = Decoder(model, adapt=True)
    decoder.learn(stored["epochs"], stored["is_target"])
    learnt = [decoder.score(epoch) for epoch in stored["epochs"]]
    assert np.corrcoef(learnt, stored["scores"])[0, 1] > 0.9


def test_a_model_of_format_2_has_kept_what_it_learnt():
    learnt = load_model(FIXTURES / "model-2.rtbci").learnt
    assert learnt.targets > 0
    assert learnt.delay_s == 0.05


def test_a_model_of_format_3_predicts_ongoing_fmri_as_when_it_was_stored():
    model, stored = (
        load_model(FIXTURES / "model-3.rtbci"),
        np.load(FIXTURES / "model-3-answers.npz"),
    )
    predictor = BoldPredictor(model.ongoing, model.channels, 125.0)
    found = predictor.push_eeg(stored["eeg_uv"], np.arange(stored["eeg_uv"].shape[1]) / 125)
    bold = model.ongoing.series.values(np.array([one.latent for one in found]))
    np.testing.assert_allclose(bold, stored["bold"], atol=1e-5)
    assert model.ongoing.grid.labels.shape == model.linked.grid.labels.shape == (9, 11, 9)
    assert model.untaught is not None
