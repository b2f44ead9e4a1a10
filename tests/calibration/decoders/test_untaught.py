import numpy as np
import pytest

from rtbci import load_model
from rtbci.decoding.decoder import Decoder
from rtbci.decoding.learning.start import Start
from rtbci_calibration.decoders.model import fit_model
from tests.paths import FIXTURES
from tests.scanner_sessions import scan


def as_erp(model):
    return Start(model, decoder="erp").first_model(model.channels, model.rate_hz)


@pytest.mark.slow
def test_erp_from_a_fused_model_is_the_decoder_whose_auc_it_shows():
    lapsing = scan(seed=1, lapses=0.4)
    fused, plain = (
        fit_model(lapsing.trials, "fused", lapsing.link()).model,
        fit_model(lapsing.trials).model,
    )
    epochs = lapsing.trials.epochs[:20]
    assert not np.allclose(fused.erp.scores(epochs), plain.erp.scores(epochs), atol=0.01)
    chosen, expected = (Decoder(model, adapt=False) for model in (as_erp(fused), plain))
    np.testing.assert_allclose([*map(chosen.score, epochs)], [*map(expected.score, epochs)])
    assert chosen.model.held_out["auc"] == plain.held_out["auc"]


def test_an_older_fused_model_shows_the_auc_of_the_taught_weights_that_it_has():
    model = load_model(FIXTURES / "model-2.rtbci")
    model.held_out.update(auc=0.9, decoders={"erp": 0.8, "fused": 0.9}, noticed={"auc": 0.95})
    assert as_erp(model).held_out["auc"] == 0.9
