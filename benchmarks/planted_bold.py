"""Simulated BOLD whose input and haemodynamics are known."""

from typing import NamedTuple

import numpy as np

from rtbci_calibration.hemodynamics.balloon import simulate_bold

STEP_S = 0.1
EVENT_S = 0.5


class Planted(NamedTuple):
    bold: np.ndarray  # (volumes, series), in percent
    stimulus: np.ndarray  # (events, 2): onset and duration in seconds
    amplitudes: np.ndarray  # (events, series)
    parameters: np.ndarray  # (series, 3)


def plant(volumes, tr_s, series, noise_sd, gaps_s=(2, 5), seed=0):
    """Brief events of random strength, through another Balloon for each series, in white noise."""
    rng = np.random.default_rng(seed)
    steps = round(volumes * tr_s / STEP_S)
    starts = np.cumsum(rng.uniform(*gaps_s, steps) / STEP_S).astype(int)
    starts = starts[starts < steps - 10 / STEP_S]
    amplitudes = rng.uniform(0.2, 2.0, (len(starts), series))
    drive = np.zeros((steps, series))
    for offset in range(round(EVENT_S / STEP_S)):
        drive[starts + offset] = amplitudes
    parameters = rng.uniform((0.5, 0.3, 0.7), (0.9, 0.5, 2.0), (series, 3))
    clean = simulate_bold(drive, STEP_S, parameters)[:: round(tr_s / STEP_S)]
    bold = clean + noise_sd * rng.standard_normal(clean.shape)
    stimulus = np.column_stack([starts * STEP_S, np.full(len(starts), EVENT_S)])
    return Planted(bold.astype(np.float32), stimulus, amplitudes, parameters)


def correlations(first, second):
    """Pearson's r between matching columns."""
    first, second = (each - each.mean(axis=0) for each in (first, second))
    norms = np.linalg.norm(first, axis=0) * np.linalg.norm(second, axis=0)
    return (first * second).sum(axis=0) / norms
