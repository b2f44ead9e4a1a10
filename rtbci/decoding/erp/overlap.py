"""Taking the other flashes' responses out of each epoch, before anything is learnt from it.

Flashes that are chosen by the posterior light the attended key about every third time. Left in,
those responses would be learnt as part of the one response, which grows a rhythm day by day. Noise
with that rhythm then passes for attention.
"""

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.erp.template import shifted
from rtbci.signal.epochs import EpochSpec

_USUAL_GAIN = 1 / 6  # of a flash in a calibration, whose overlap is part of the baseline


def as_at_calibration(
    epochs: Floats,
    shares: Floats,
    gains: Floats,
    onsets_s: Floats,
    response: Floats,
    spec: EpochSpec,
) -> Floats:
    """Epochs (flashes, channels, times) as if each had evoked its share of a full `response`,
    among flashes in random order. In truth they evoked `gains` of it."""
    tidied = epochs + (shares - gains)[:, None, None] * response
    lags = np.rint((onsets_s - onsets_s[:, None]) * spec.rate_hz * 2) / 2  # in half samples
    np.fill_diagonal(lags, np.inf)
    for lag in np.unique(lags[np.abs(lags) < spec.n_times]):
        tidied -= ((lags == lag) @ (gains - _USUAL_GAIN))[:, None, None] * shifted(response, lag)
    return tidied
