"""A simulated person at rest or in a block task: rhythms that wax and wane, and drive the BOLD."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from rtbci.arrays import Floats
from rtbci.recordings.recording import Recording
from rtbci_calibration.hemodynamics.balloon import simulate_bold
from rtbci_calibration.simulation.bold import vessels
from rtbci_calibration.simulation.eeg import NETWORK_OF_SOURCE
from rtbci_calibration.simulation.head import NETWORKS
from rtbci_calibration.simulation.person import Draw, Person

BLOCK_S = 20.0

_STEP_S = 0.05
_MEMORY_S = 3.0
_DRIVE_SD = 0.07
_DEPTH = 0.45  # the change of a rhythm's log amplitude, for a deviation of activity
_UNSEEN_SHARE = 0.3  # of the activity that drives the BOLD, but shows in no rhythm


@dataclass(frozen=True)
class Rhythm:
    """`sign` says whether it grows with its network's activity, and `in_task` how many deviations
    more active the network is in a block."""

    band_hz: tuple[float, float]
    size_uv: float
    sign: float
    in_task: float


RHYTHMS = {
    "oddball": Rhythm(band_hz=(5.0, 7.0), size_uv=6.0, sign=1.0, in_task=0.0),
    "visual": Rhythm(band_hz=(21.0, 27.0), size_uv=4.0, sign=1.0, in_task=2.0),
    "alpha": Rhythm(band_hz=(9.0, 12.0), size_uv=12.0, sign=-1.0, in_task=1.0),
}


@dataclass(frozen=True, eq=False)
class Ongoing:
    """EEG, and each network's BOLD in `percent` (steps, networks) at `steps_s` on its clock."""

    recording: Recording
    steps_s: Floats
    percent: Floats

    def bold_at(self, times_s: Floats) -> Floats:
        """(times, networks), free of noise."""
        return np.column_stack([np.interp(times_s, self.steps_s, one) for one in self.percent.T])


def block_onsets_s(first_s: float, last_s: float) -> Floats:
    """Rest and task in turn, beginning with rest."""
    return np.arange(first_s + BLOCK_S, last_s - BLOCK_S, 2 * BLOCK_S)


def sit_quietly(
    person: Person, duration_s: float, sitting: int, blocks_s: Floats | None = None
) -> Ongoing:
    """Record without flashes. `blocks_s` are the onsets of a visual task's blocks."""
    rng, steps_s = person.rng(Draw.RHYTHMS, sitting), np.arange(0, duration_s + 1, _STEP_S)
    memory = np.exp(-_STEP_S / _MEMORY_S)
    white = rng.standard_normal((2, len(steps_s), len(NETWORKS)))
    seen, unseen = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], white, axis=1)
    for onset_s in () if blocks_s is None else blocks_s:
        inside = (steps_s >= onset_s) & (steps_s < onset_s + BLOCK_S)
        seen[inside] += [RHYTHMS[network].in_task for network in NETWORKS]
    recording = person.sit((), duration_s, sitting).recording
    times_s, eeg_uv = recording.times_s, recording.eeg_uv
    for pattern, network in zip(person.anatomy.sources_uv.T, NETWORK_OF_SOURCE, strict=True):
        rhythm = RHYTHMS[NETWORKS[network]]
        band = signal.butter(4, rhythm.band_hz, "bandpass", fs=person.rate_hz, output="sos")
        carrier = signal.sosfilt(band, rng.standard_normal(len(times_s)))
        swell = np.exp(_DEPTH * rhythm.sign * np.interp(times_s, steps_s, seen[:, network]))
        size = rhythm.size_uv / np.abs(pattern).max() / carrier.std()
        eeg_uv = eeg_uv + np.outer(pattern * size, carrier * swell)
    activity = np.sqrt(1 - _UNSEEN_SHARE) * seen + np.sqrt(_UNSEEN_SHARE) * unseen
    percent = simulate_bold(_DRIVE_SD * activity, _STEP_S, vessels(person))
    return Ongoing(replace(recording, eeg_uv=eeg_uv, simulated=True), steps_s, percent)
