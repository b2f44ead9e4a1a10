"""The pulse artefact, by an optimal basis set (Niazy et al. 2005) that all channels share."""

import mne
import numpy as np
from scipy import signal

from rtbci.arrays import Floats, Ints

_MIN_BEATS = 20
_MIN_RMS_UV = 4.0  # several times the heart's own field on the scalp
_DRIFT_HZ = 0.3
_BASIS_RATE_HZ = 50
_WHITENING_LAGS = 6
_CLIP_SD = 5.0
_ABOVE_NOISE = 1.15
_MAX_COMPONENTS = 12


def find_heartbeats(ecg_uv: Floats, rate_hz: float) -> Floats:
    """The times in seconds of an ECG's R peaks."""
    if not np.ptp(ecg_uv := np.nan_to_num(ecg_uv)):
        return np.empty(0)
    raw = mne.io.RawArray(1e-6 * ecg_uv[None], mne.create_info(1, rate_hz, "ecg"), verbose="error")
    events = mne.preprocessing.find_ecg_events(raw, filter_length="auto", verbose="error")[0]
    return np.reshape(events, (-1, 3))[:, 0] / rate_hz


def estimate_pulse(eeg_uv: Floats, rate_hz: float, beats_s: Floats) -> Floats | None:
    """The artefact in EEG (channels, samples); None if nothing large follows the heartbeats.

    Each beat is the mean beat plus a few patterns over channels and time. MNE fits such patterns
    to each channel alone, which spends so many degrees of freedom that it removes the P300 too.
    """
    beats = np.unique(np.round(beats_s * rate_hz).astype(int))
    if len(beats) < _MIN_BEATS:
        return None
    length = int(np.median(np.diff(beats)))
    beats = _filled_in(beats, length)
    beats = beats[(beats > length // 4) & (beats < eeg_uv.shape[1] - 1.25 * length)]
    high_pass = signal.butter(2, _DRIFT_HZ, "highpass", fs=rate_hz, output="sos")
    fast_uv = signal.sosfiltfilt(high_pass, np.nan_to_num(eeg_uv))
    if len(beats) < _MIN_BEATS or _locked_rms_uv(fast_uv, beats, length) < _MIN_RMS_UV:
        return None

    windows = _realigned(fast_uv, beats, length)[:, None] + np.arange(length)
    mean_uv = np.array([channel[windows].mean(axis=0) for channel in fast_uv])
    rest_uv = fast_uv - [_laid_out(mean, windows, fast_uv.shape[1]) for mean in mean_uv]
    basis = _beat_basis(rest_uv, windows, max(1, round(rate_hz / _BASIS_RATE_HZ)))
    for channel in fast_uv:
        channel[:] = _laid_out(basis @ (basis.T @ channel[windows]), windows, len(channel))
    return fast_uv


def _filled_in(beats: Ints, length: int) -> Ints:
    """Put beats into the gaps that the detector left, and drop those it found twice."""
    beats = beats[np.diff(beats, prepend=beats[0] - length) > length / 2]
    counts = np.r_[0, np.cumsum(np.round(np.diff(beats) / length))]
    return np.interp(np.arange(counts[-1] + 1), counts, beats).round().astype(int)


def _locked_rms_uv(eeg_uv: Floats, beats: Ints, length: int) -> float:
    """The median channel's mean beat: odd beats times even ones, so that noise adds nothing."""
    windows = beats[:, None] + np.arange(length)
    powers = [eeg[windows[::2]].mean(axis=0) @ eeg[windows[1::2]].mean(axis=0) for eeg in eeg_uv]
    return float(np.sqrt(max(np.median(powers), 0) / length))


def _realigned(eeg_uv: Floats, beats: Ints, length: int) -> Ints:
    """Move each beat to where the EEG is most like the mean beat: the delay after R varies."""
    windows = beats[:, None] + np.arange(length)
    likeness = np.zeros(eeg_uv.shape[1] - length + 1)
    for eeg in eeg_uv:
        if power := eeg.var():
            likeness += signal.oaconvolve(eeg, eeg[windows].mean(axis=0)[::-1], "valid") / power
    shifts = np.arange(-(length // 6), length // 6 + 1)
    return beats + shifts[likeness[beats[:, None] + shifts].argmax(axis=1)]


def _beat_basis(rest_uv: Floats, windows: Ints, step: int) -> Floats:
    """Orthonormal weights (beats, k): a constant, then the ways in which the beats differ.

    Once the EEG is white, what is not locked to the beats has singular values of at most
    sqrt(beats) + sqrt(features) (Marchenko and Pastur 1967), and the artefact stands above that.
    """
    white = _whitened(signal.resample_poly(rest_uv, 1, step, axis=1))
    epochs = white[:, windows[:, ::step] // step].transpose(1, 0, 2).reshape(len(windows), -1)
    epochs -= epochs.mean(axis=0)
    powers, weights = np.linalg.eigh(epochs @ epochs.T)
    edge = epochs.std() * np.sqrt(epochs.shape).sum()
    standing_out = weights[:, powers > (_ABOVE_NOISE * edge) ** 2][:, -_MAX_COMPONENTS:]
    return np.column_stack([np.full(len(windows), len(windows) ** -0.5), standing_out])


def _whitened(eeg: Floats) -> Floats:
    """What a vector autoregression cannot foresee, decorrelated, with its spikes clipped."""
    past = np.concatenate([np.roll(eeg, lag, axis=1) for lag in range(1, _WHITENING_LAGS + 1)])
    new = eeg - np.linalg.lstsq(past @ past.T, past @ eeg.T)[0].T @ past
    variances, axes = np.linalg.eigh(new @ new.T / new.shape[1])
    kept = variances > 1e-9 * variances[-1]
    return np.clip((axes[:, kept] / np.sqrt(variances[kept])).T @ new, -_CLIP_SD, _CLIP_SD)


def _laid_out(beats_uv: Floats, windows: Ints, n_samples: int) -> Floats:
    """One channel's beats in their places. Each starts and ends at zero, so no step is left."""
    ramp = np.linspace(beats_uv[..., 0], beats_uv[..., -1], windows.shape[1], axis=-1)
    channel_uv = np.zeros(n_samples)
    channel_uv[windows] = beats_uv - ramp
    return channel_uv
