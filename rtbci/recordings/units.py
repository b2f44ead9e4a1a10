"""A recording's EEG in microvolts."""

import warnings
from dataclasses import replace

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciWarning
from rtbci.intake.channels.units import checked_factors
from rtbci.recordings.recording import Recording
from rtbci.recordings.stored_samples import StoredSamples


def in_microvolts(eeg: Recording, declared: Floats | None = None) -> Recording:
    """Apply each channel's `declared` factor, or aloud the one that the EEG's size shows."""
    declared = np.ones(len(eeg.channels)) if declared is None else declared
    factors, remark = checked_factors(eeg.eeg_uv, declared, eeg.rate_hz) or (declared, None)
    if remark:
        message = f"The EEG of {eeg.name} {remark}. Set eeg_scale in rtbci.toml to choose a factor."
        warnings.warn(message, RtbciWarning, stacklevel=2)
    return scaled(eeg, factors)


def scaled(eeg: Recording, factors: Floats) -> Recording:
    """Each channel times its factor."""
    if isinstance(eeg.eeg_uv, StoredSamples):
        return replace(eeg, eeg_uv=eeg.eeg_uv.times(factors))
    if np.all(factors == 1) and eeg.eeg_uv.dtype.kind == "f":
        return eeg
    precision = np.result_type(eeg.eeg_uv, np.float32)
    return replace(eeg, eeg_uv=(eeg.eeg_uv * factors[:, None]).astype(precision, copy=False))
