"""The pulse artefact: finding it, and its removal by optimal basis sets (Niazy et al. 2005)."""

import mne
import numpy as np
from scipy import signal

from rtbci.arrays import Floats, Ints

_MIN_BEATS = 20
_MIN_RMS_UV = 4.0  # outside a magnet, the heart's field on the scalp stays under 2 µV
_COMPONENTS = 3


def find_heartbeats(ecg_uv: Floats, rate_hz: float) -> Floats:
    """The times in seconds of an ECG's R peaks."""
    raw = _as_raw(ecg_uv[None], rate_hz, "ecg")
    events = mne.preprocessing.find_ecg_events(raw, filter_length="auto", verbose="error")[0]
    return np.reshape(events, (-1, 3))[:, 0] / rate_hz


def remove_pulse(eeg_uv: Floats, rate_hz: float, beats_s: Floats) -> Floats | None:
    """Clean EEG (channels, samples); None if nothing large is locked to the heartbeats."""
    beats = np.unique(np.round(beats_s * rate_hz).astype(int))
    if len(beats) < _MIN_BEATS:
        return None
    length = int(np.median(np.diff(beats)))
    beats = beats[(beats >= 0) & (beats + length <= eeg_uv.shape[1])]
    if len(beats) < _MIN_BEATS:
        return None
    # Drift would take over the basis, so it is set aside and put back.
    high_pass = signal.butter(2, 0.5, "highpass", fs=rate_hz, output="sos")
    fast_uv = signal.sosfiltfilt(high_pass, eeg_uv)
    power = _locked_power(fast_uv, beats, length)
    if np.sqrt(power.mean()) < _MIN_RMS_UV:
        return None
    # MNE centres its window on the times given, and the artefact follows the R peak.
    turn = np.angle(power @ np.exp(2j * np.pi * np.arange(length) / length)) / (2 * np.pi)
    margin = 2 * length  # MNE passes over beats whose window leaves the data
    centres = beats + round(turn % 1 * length) + margin
    raw = _as_raw(np.pad(fast_uv, ((0, 0), (margin, margin))), rate_hz, "eeg")
    mne.preprocessing.apply_pca_obs(
        raw,
        raw.ch_names,
        qrs_times=(centres + 0.5) / rate_hz,
        n_components=_COMPONENTS,
        copy=False,
        verbose="error",
    )
    return eeg_uv - fast_uv + 1e6 * raw.get_data()[:, margin:-margin]


def _locked_power(eeg_uv: Floats, beats: Ints, length: int) -> Floats:
    """The median channel's power (length,) in the average beat.

    It is the product of the averages of odd and of even beats, so that noise adds nothing.
    """
    windows = beats[:, None] + np.arange(length)
    products = [eeg[windows[::2]].mean(axis=0) * eeg[windows[1::2]].mean(axis=0) for eeg in eeg_uv]
    return np.maximum(np.median(products, axis=0), 0)


def _as_raw(signals_uv: Floats, rate_hz: float, kind: str) -> mne.io.RawArray:
    info = mne.create_info(len(signals_uv), rate_hz, kind)
    return mne.io.RawArray(signals_uv * 1e-6, info, verbose="error")
