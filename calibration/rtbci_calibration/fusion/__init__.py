"""Coupled factorisations of EEG and fMRI."""

from rtbci_calibration.fusion.choice import worth_a_linkage
from rtbci_calibration.fusion.data import Modality, Settings
from rtbci_calibration.fusion.methods import fuse
from rtbci_calibration.fusion.results import Factors, Fusion
from rtbci_calibration.fusion.statistics import compare_groups, permutation_map

__all__ = [
    "Factors",
    "Fusion",
    "Modality",
    "Settings",
    "compare_groups",
    "fuse",
    "permutation_map",
    "worth_a_linkage",
]
