"""A simulated person's mu rhythm, which weakens while they imagine moving a hand."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from rtbci.arrays import Floats
from rtbci.imagery.route import REST, Trial
from rtbci.recordings.recording import Recording
from rtbci_calibration.simulation.head import lead_field
from rtbci_calibration.simulation.person import Draw, Person

_HAND_AREAS_MM = np.array([[-40.0, -22.0, 55.0], [40.0, -22.0, 55.0]])
_OUTWARD = np.array([[-0.6, 0.0, 1.0], [0.6, 0.0, 1.0]])
_WEAKENED = {"right": (1, 0), "left": (0, 1)}  # any other movement weakens both sides
_SIZE_UV = 14.0
_BANDS_HZ = (9.0, 13.0), (18.0, 26.0)
_BETA_SHARE = 0.5
_REACTION_S = 0.3


class MuRhythm:
    """Made piece by piece. Imagery takes `depth` of its amplitude away."""

    def __init__(self, person: Person, depth: float, sitting: int) -> None:
        gains = lead_field(_HAND_AREAS_MM, _OUTWARD, person.cap_shift_mm)
        self._patterns = (_SIZE_UV * gains / np.abs(gains).max(axis=0))[: person.n_channels]
        self._rng, self._rate_hz = person.rng(Draw.MOVEMENT, sitting), person.rate_hz
        self._bands = [
            signal.butter(2, band, "bandpass", fs=person.rate_hz, output="sos")
            for band in _BANDS_HZ
        ]
        self._states = [np.zeros((2, 2, 2)) for _ in _BANDS_HZ]
        self._depth, self._n_made = depth, 0
        self._attempts: list[Trial] = []

    def imagine(self, trial: Trial) -> None:
        """Follow a cue, timed from the first sample."""
        if trial.name != REST:
            self._attempts.append(trial)

    def read(self, n_samples: int) -> Floats:
        """The next samples, (channels, n_samples) in microvolts."""
        times_s = (self._n_made + np.arange(n_samples)) / self._rate_hz - _REACTION_S
        self._n_made += n_samples
        white, sources = self._rng.standard_normal((n_samples, 2, 2)).T, np.zeros((2, n_samples))
        for n, ((low, high), share) in enumerate(zip(_BANDS_HZ, (1, _BETA_SHARE), strict=True)):
            rhythm, self._states[n] = signal.sosfilt(self._bands[n], white[n], zi=self._states[n])
            sources += share * rhythm * np.sqrt(self._rate_hz / 2 / (high - low))
        for one in self._attempts:
            is_on = (times_s >= one.onset_s) & (times_s < one.onset_s + one.duration_s)
            sources *= 1 - self._depth * np.outer(_WEAKENED.get(str(one.name), (1, 1)), is_on)
        return self._patterns @ sources


def imagining(
    person: Person, depth: float, trials: Sequence[Trial], duration_s: float, sitting: int = 0
) -> Recording:
    """EEG of a person who follows these cues."""
    recording, rhythm = (
        person.sit((), duration_s, sitting).recording,
        MuRhythm(person, depth, sitting),
    )
    for trial in trials:
        rhythm.imagine(trial)
    eeg_uv = recording.eeg_uv + rhythm.read(recording.eeg_uv.shape[1])
    return replace(recording, eeg_uv=eeg_uv, simulated=True)
