"""A simulated person's BOLD: the networks' drives, through the Balloon model, onto voxels."""

from dataclasses import replace

import numpy as np
from nibabel.affines import apply_affine, from_matvec
from scipy import signal

from rtbci.arrays import Floats, Ints
from rtbci_calibration.hemodynamics.balloon import simulate_bold
from rtbci_calibration.scanner.bold.space import Space
from rtbci_calibration.simulation.eeg import NETWORK_OF_SOURCE
from rtbci_calibration.simulation.head import NETWORKS
from rtbci_calibration.simulation.person import Draw, Person

REGIONS = (*NETWORKS, "silent")
BASELINE = 1000.0

_CENTRE_MM, _RADII_MM = np.array([0.0, -17.0, 8.0]), np.array([68.0, 86.0, 68.0])
_SPREAD_MM = 16.0
_FAINTEST = 0.25
_STEP_S, _ACTIVE_S = 0.05, 0.5
_AUTOCORRELATION_S = 0.6
# Ranges of decay, feedback and transit time.
_VESSELS = ((0.55, 0.3, 0.8), (0.8, 0.5, 1.6))


def brain_space(voxel_mm: float) -> Space:
    """Voxels that fill the outline of the MNI cerebrum, with an empty margin around them."""
    reach = np.ceil(_RADII_MM / voxel_mm).astype(int)
    affine = from_matvec(voxel_mm * np.eye(3), _CENTRE_MM - reach * voxel_mm)
    places_mm = apply_affine(affine, np.moveaxis(np.indices(2 * reach + 1), 0, -1))
    y_mm, z_mm = places_mm[..., 1], places_mm[..., 2]
    in_dome = np.linalg.norm((places_mm - _CENTRE_MM) / _RADII_MM, axis=-1) <= 1
    above_floor = z_mm > np.where((y_mm > -50) & (y_mm < 20), -35, -18)  # the temporal lobes hang
    return replace(Space.of_voxels(in_dome & above_floor, affine), is_mni=True, space_code=4)


def network_maps(person: Person, space: Space) -> Floats:
    """How strongly each voxel follows each network: (networks, voxels), at most one each."""
    offsets_mm = person.anatomy.positions_mm[:, None] - np.asarray(space.positions)
    nearness = np.exp(-0.5 * np.sum(offsets_mm**2, axis=2) / _SPREAD_MM**2)
    maps = np.array([nearness[n == NETWORK_OF_SOURCE].max(axis=0) for n in range(len(NETWORKS))])
    return np.where((maps == maps.max(axis=0)) & (maps > _FAINTEST), maps, 0)


def regions_of(maps: Floats) -> Ints:
    """Each voxel's index in `REGIONS`."""
    return np.where(maps.any(axis=0), maps.argmax(axis=0), len(NETWORKS))


def vessels(person: Person) -> Floats:
    """Each network's haemodynamic parameters (networks, 3)."""
    return person.rng(Draw.VESSELS).uniform(*_VESSELS, (len(NETWORKS), 3))


def network_bold(onsets_s: Floats, drives: Floats, times_s: Floats, parameters: Floats) -> Floats:
    """Percent (times, networks), where each flash drives each network for half a second."""
    steps_s = np.arange(0, times_s[-1] + 2 * _STEP_S, _STEP_S)
    drive = np.zeros((len(steps_s), len(NETWORKS)))
    for onset_s, strength in zip(onsets_s, drives, strict=True):
        drive[round(onset_s / _STEP_S) : round((onset_s + _ACTIVE_S) / _STEP_S)] += strength
    percent = simulate_bold(drive, _STEP_S, parameters)
    return np.column_stack([np.interp(times_s, steps_s, series) for series in percent.T])


def intensities(percent: Floats, tr_s: float, noise: float, rng: np.random.Generator) -> Floats:
    """Scanner units (volumes, voxels), with drift and `noise` percent of autocorrelated noise."""
    memory = np.exp(-tr_s / _AUTOCORRELATION_S)
    white = rng.standard_normal(percent.shape)
    coloured = signal.lfilter([noise * np.sqrt(1 - memory**2)], [1, -memory], white, axis=0)
    drift = np.outer(np.linspace(-0.5, 0.5, len(percent)), rng.standard_normal(percent.shape[1]))
    return (BASELINE * (1 + (percent + coloured + drift) / 100)).astype(np.float32)
