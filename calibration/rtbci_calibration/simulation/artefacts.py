"""What a scanner does to EEG: gradient switching in millivolts, and the pulse of the blood."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import signal

from rtbci.arrays import Floats
from rtbci.recordings.recording import Recording

RATE_HZ = 5000.0
ECG = "ECG"

_FINE_HZ = 50_000.0
_AMPLIFIER_LOW_PASS_HZ = 250.0
_SLICE_S, _READOUT_HZ = 0.062, 780.0
_GRADIENT_UV = 3000.0
_UNTRIGGERED_S = 3.0
_PULSE_UV = 70.0
# Bumps of (delay after the R peak, width, frequency): ejection, head rotation, scalp expansion.
_PULSE_WAVES = ((0.2, 0.045, 7.0), (0.31, 0.08, 4.0), (0.48, 0.11, 2.5))
# Bumps of (microvolts, time from the R peak, width): P, Q, R, S, and a T swollen by the field.
_ECG_WAVES = (
    (90, -0.16, 0.025),
    (-120, -0.03, 0.01),
    (1100, 0, 0.011),
    (-250, 0.03, 0.01),
    (600, 0.26, 0.05),
)


def in_scanner(recording: Recording, volumes_s: Floats, rng: np.random.Generator) -> Recording:
    """The same EEG at 5 kHz with both artefacts, and an ECG channel after the others.

    Dummy volumes without triggers come before the first of `volumes_s`.
    """
    ratio = Fraction(RATE_HZ / recording.rate_hz).limit_denominator(1000)
    eeg_uv = signal.resample_poly(recording.eeg_uv, *ratio.as_integer_ratio(), 1, padtype="line")
    signals_uv = np.pad(eeg_uv, ((0, 1), (0, 0)))
    _add_heartbeats(signals_uv, rng)
    _add_gradient(signals_uv, volumes_s, rng)
    channels = (*recording.channels, ECG)
    return replace(recording, eeg_uv=signals_uv, rate_hz=RATE_HZ, channels=channels)


def _add_heartbeats(signals_uv: Floats, rng: np.random.Generator) -> None:
    """Three waves with scalp patterns of their own, each varying in size from beat to beat."""
    times_s = np.arange(-0.3, 0.9, 1 / RATE_HZ)
    patterns_uv = _PULSE_UV * rng.standard_normal((len(signals_uv) - 1, 3)) / np.sqrt(2)
    delays_s, widths_s, rates_hz = np.array(_PULSE_WAVES).T[..., None]
    ecg_uv = sum(uv * _bump(times_s - at_s, width_s) for uv, at_s, width_s in _ECG_WAVES)
    usual_s, start_s = rng.uniform(0.75, 1.05), 0.0
    while (start := round(start_s * RATE_HZ)) < signals_uv.shape[1]:
        since_s = times_s - delays_s - rng.normal(0, 0.004)
        waves = _bump(since_s, widths_s) * np.cos(2 * np.pi * rates_hz * since_s)
        beat_uv = np.vstack([patterns_uv * rng.normal(1, 0.1, 3) @ waves, ecg_uv])
        signals_uv[:, start : start + len(times_s)] += beat_uv[:, : signals_uv.shape[1] - start]
        breathing = np.sin(2 * np.pi * 0.25 * start_s)
        start_s += usual_s * (1 + 0.05 * breathing + rng.normal(0, 0.02))


def _add_gradient(signals_uv: Floats, volumes_s: Floats, rng: np.random.Generator) -> None:
    """Each channel is a loop that picks up all three coils, and the head moves a little."""
    tr_s = (volumes_s[-1] - volumes_s[0]) / (len(volumes_s) - 1)
    start_s = volumes_s[0] - tr_s * int(min(_UNTRIGGERED_S, volumes_s[0]) / tr_s)
    first = int(np.ceil(start_s * RATE_HZ))
    stop = min(int((volumes_s[-1] + tr_s) * RATE_HZ), signals_uv.shape[1])
    since_s = np.arange(first, stop) / RATE_HZ - start_s
    phases_s, coils = _induced_voltages(tr_s)
    voltages = np.array([np.interp(since_s, phases_s, coil, period=tr_s) for coil in coils])
    breathing = 0.001 * np.sin(2 * np.pi * 0.25 * since_s)
    sinking = np.linspace(-0.01, 0.01, len(since_s))
    for channel_uv in signals_uv:
        size = 1 + rng.normal() * breathing + rng.normal() * sinking
        channel_uv[first:stop] += _GRADIENT_UV * rng.standard_normal(3) @ voltages * size


def _induced_voltages(tr_s: float) -> tuple[Floats, Floats]:
    """Times through one echo-planar volume, and each coil's dB/dt (3, times) after the filter."""
    times_s = np.arange(0, tr_s, 1 / _FINE_HZ)
    n_slices = max(1, int(0.97 * tr_s / _SLICE_S))
    at_s = np.where(times_s < n_slices * _SLICE_S, times_s % _SLICE_S, 0)

    def lobe(begin_s: float, end_s: float) -> Floats:
        return np.clip(np.minimum(at_s - begin_s, end_s - at_s) / 3e-4, 0, 1)

    echoes = 2 * np.pi * _READOUT_HZ * at_s
    fields = (
        lobe(0.012, 0.052) * np.sin(echoes) + 0.4 * lobe(0.054, 0.058),
        0.2 * lobe(0.012, 0.052) * np.cos(echoes) ** 16 - 0.5 * lobe(0.009, 0.011),
        lobe(0.002, 0.006) - lobe(0.006, 0.008) + lobe(0.054, 0.059),
    )
    low_pass = signal.butter(5, _AMPLIFIER_LOW_PASS_HZ, fs=_FINE_HZ, output="sos")
    voltages = signal.sosfilt(low_pass, np.tile(np.gradient(fields, axis=1), 2))[:, len(times_s) :]
    return times_s, voltages / abs(voltages).max(axis=1, keepdims=True)


def _bump(times_s: Floats, width_s: Floats | float) -> Floats:
    return np.exp(-0.5 * (times_s / width_s) ** 2)
