"""Learning a map from EEG tensors to fMRI tensors, and testing it."""

from rtbci_calibration.linkage.forecast import Forecast, forecast
from rtbci_calibration.linkage.group import GroupHOPLS
from rtbci_calibration.linkage.halves import Halves, split_halves
from rtbci_calibration.linkage.hopls import HOPLS, HOPLSCV
from rtbci_calibration.linkage.lagged.estimator import LaggedLinkage
from rtbci_calibration.linkage.parameters import Energies, parameter_significance
from rtbci_calibration.linkage.surrogates import (
    Significance,
    Surrogates,
    significance,
    sparse_model,
)
from rtbci_calibration.linkage.tucker import Tucker, tucker

__all__ = [
    "HOPLS",
    "HOPLSCV",
    "Energies",
    "Forecast",
    "GroupHOPLS",
    "Halves",
    "LaggedLinkage",
    "Significance",
    "Surrogates",
    "Tucker",
    "forecast",
    "parameter_significance",
    "significance",
    "sparse_model",
    "split_halves",
    "tucker",
]
