"""The methods paragraphs of calibrations, from what was done to these data."""

from collections.abc import Sequence

from rtbci.signal.epochs import EpochSpec
from rtbci_calibration.decoders.linked.fit import LinkedSettings
from rtbci_calibration.ongoing.fit import MapFit
from rtbci_calibration.scanner.bold.percent import DRIFT_PERIOD_S
from rtbci_calibration.scanner.run import Run

_CLEANING = {
    "gradient": "the gradient artefact by a sliding average of volumes (Allen et al. 2000)",
    "pulse": "the pulse artefact by an optimal basis set (Niazy et al. 2005)",
}
CROSS_VALIDATION = (
    "Accuracy was cross-validated in up to five folds of whole runs, or of whole selections where "
    "there are fewer than three runs. Intervals of AUC are a jackknife over stretches of time."
)


def data_methods(runs: Sequence[Run], simulated: bool) -> str:
    """Whether the data are simulated, and how they were cleaned; empty if neither."""
    removed = [text for name, text in _CLEANING.items() if any(name in r.cleaned for r in runs)]
    sentences = [
        "The data are simulated, in whole or in part." * simulated,
        f"We removed {' and '.join(removed)}." * bool(removed),
    ]
    return " ".join(filter(None, sentences))


def eeg_methods(runs: Sequence[Run], spec: EpochSpec, simulated: bool) -> str:
    """From the files to epochs, and the EEG decoder."""
    sentences = [
        data_methods(runs, simulated),
        f"The EEG of {len(runs)} run{'s' * (len(runs) > 1)} was filtered causally from "
        f"{spec.band_hz[0]:g} to {spec.band_hz[1]:g} Hz, and cut from {1000 * spec.start_s:.0f} "
        f"to {1000 * spec.stop_s:.0f} ms after each flash.",
        "The erp decoder joins a linear template under a block-Toeplitz noise model (Sosulski and "
        "Tangermann 2022) with a logistic regression in the tangent space of xDAWN covariances.",
    ]
    return " ".join(filter(None, sentences))


def linkage_methods(settings: LinkedSettings) -> str:
    """From BOLD to the linked and fused decoders, and their tests."""
    told = "told when the flashes came but not their labels" if settings.informed else "blindly"
    return (
        f"BOLD was taken to percent signal change without periods over {DRIFT_PERIOD_S:g} s, and "
        "deconvolved with a cubature Kalman smoother on the Balloon model (Havlicek et al. 2011), "
        f"{told}. Morlet tensors of EEG and fMRI were compressed by Tucker ({settings.tucker}) and "
        "linked by higher-order partial least squares (Zhao et al. 2013), after Deshpande et al. "
        f"(2017). A linear SVM{' with recursive cluster elimination' * settings.rce} learnt "
        "targets from the measured fMRI within each training fold; its weights read the fMRI that "
        f"the EEG predicts{', in the significant voxels' * settings.sparse}, and its trust in "
        "each label weighted the fused decoder's fit. The last three quarters of the session were "
        f"predicted from earlier trials, and compared with {settings.surrogates:,} circular shifts "
        "within runs: of all trials, and within targets and non-targets. Voxels were corrected by "
        "the maximum statistic."
    )


def ongoing_methods(fit: MapFit) -> str:
    """From ongoing EEG to BOLD, and its tests."""
    compression = fit.map.compression
    n_bands, _, rank = compression.factors.shape
    return (
        f"For the ongoing map, the EEG was filtered causally into {n_bands} bands from "
        f"{compression.bands_hz.min():g} to {compression.bands_hz.max():g} Hz, and each was "
        f"compressed to {rank} spatial components. The matrix logarithm of their covariance over "
        "each second (Sabbagh et al. 2020), at lags up to 30 s, predicted the measured BOLD in a "
        "Bayesian Tucker regression. Prediction and BOLD were compared without periods over "
        f"{DRIFT_PERIOD_S:g} s, in {len(fit.tested)} folds of {fit.unit}. For p, the last three "
        "quarters were predicted from earlier volumes, and compared with "
        f"{len(fit.evidence.null):,} circular shifts. Series were corrected by the maximum "
        "statistic."
    )
