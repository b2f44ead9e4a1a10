"""Whether a model that has learnt still reads the person whom it was calibrated on."""

from statistics import NormalDist

import numpy as np

from rtbci.decoding.erp.template import LATENCIES_S, shifted
from rtbci.decoding.model import Model
from rtbci.decoding.noise import block_toeplitz


def auc_lost(learnt: Model, calibrated: Model) -> float:
    """How much worse than `calibrated` the `learnt` model is on the calibration's labelled EEG.

    That EEG is there as its mean response r and its noise covariance C, on which a filter w has
    d' = w.r / sqrt(w'Cw). That is held against the calibration's held-out d'. A model with no
    response to compare loses nothing, and one of other channels everything.
    """
    if calibrated.erp is None or learnt.erp is None:
        return 0.0
    own = calibrated.erp.template
    if (
        learnt.channels != calibrated.channels
        or learnt.erp.template.filters.shape != own.filters.shape
    ):
        return calibrated.held_out["auc"] - 0.5
    noise, middle = block_toeplitz(calibrated.erp.moments.by_lag), len(LATENCIES_S) // 2
    earlier = (calibrated.learnt.delay_s - learnt.learnt.delay_s) * calibrated.spec.rate_hz
    new, old = (
        weights @ response.ravel() / np.sqrt(weights @ noise @ weights)
        for weights, response in (
            (learnt.erp.template.filters[middle], shifted(own.response, earlier)),
            (own.filters[middle], own.response),
        )
    )
    size, auc = (calibrated.separation / 2) ** 0.5, NormalDist().cdf
    return auc(size) - auc(size * new / min(old, calibrated.separation**0.5))
