"""The Balloon model, its cubature smoother and HRF shapes."""

from rtbci_calibration.hemodynamics.balloon import simulate_bold
from rtbci_calibration.hemodynamics.deconvolution import Deconvolution, deconvolve
from rtbci_calibration.hemodynamics.hrf import double_gamma, lennard_jones

__all__ = ["Deconvolution", "deconvolve", "double_gamma", "lennard_jones", "simulate_bold"]
