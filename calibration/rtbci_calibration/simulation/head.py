"""A four-shell sphere around the MNI brain, a cap on it, and the sources inside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import mne
import numpy as np
from scipy.spatial.transform import Rotation

from rtbci.arrays import Floats

CENTRE_MM = np.array([0.0, -18.0, 5.0])
RADIUS_MM = 100.0
_REFERENCE = "TP10"

# A cap of n channels takes the first n. The first eight are the usual P300 montage.
CHANNELS = tuple(
    """
    Fz Cz P3 Pz P4 PO7 Oz PO8 Fp1 Fp2 C3 C4 F3 F4 T7 T8 O1 O2 P7 P8 F7 F8 CP1 CP2 FC1 FC2 CP5 CP6
    FC5 FC6 POz FCz CPz AF3 AF4 PO3 PO4 P1 P2 C1 C2 F1 F2 CP3 CP4 FC3 FC4 P5 P6 C5 C6 F5 F6 TP7 TP8
    FT7 FT8 AF7 AF8 AFz Fpz Iz FT9 FT10
    """.split()  # noqa: SIM905
)
NETWORKS = ("oddball", "visual", "alpha")


@dataclass(frozen=True)
class Source:
    """A dipole in MNI millimetres.

    It answers a flash with `waves`: Gaussian bumps of (relative height, latency_s, width_s).
    """

    network: str
    position_mm: tuple[float, float, float]
    direction: tuple[float, float, float]
    waves: tuple[tuple[float, float, float], ...] = ()


_P3B = ((1.0, 0.36, 0.06), (0.3, 0.5, 0.08))
_P3A = ((-0.35, 0.22, 0.03), (0.6, 0.3, 0.04))
_P1_N1 = ((0.3, 0.12, 0.02), (-0.5, 0.19, 0.028), (0.2, 0.27, 0.04))
SOURCES = (
    Source("oddball", (0, -55, 45), (0, -0.5, 1), _P3B),
    Source("oddball", (0, 20, 40), (0, 0.3, 1), _P3A),
    Source("visual", (-28, -82, -2), (-0.6, -1, 0.1), _P1_N1),
    Source("visual", (28, -82, -2), (0.6, -1, 0.1), _P1_N1),
    Source("alpha", (-28, -74, 32), (-0.2, -1, 0.3)),
    Source("alpha", (28, -74, 32), (0.2, -1, 0.3)),
)
EYES = Source("eyes", (0, 58, -18), (0, 1, 0.6))


def electrodes_mm(channels: Sequence[str], shift_mm: float = 0.0) -> Floats:
    """Positions (channels, 3) on the sphere, of a cap slid `shift_mm` towards the back."""
    known = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    outward = 1000 * np.array([known[name] for name in channels]) - CENTRE_MM
    outward *= RADIUS_MM / np.linalg.norm(outward, axis=1, keepdims=True)
    return CENTRE_MM + Rotation.from_euler("x", shift_mm / RADIUS_MM).apply(outward)


def lead_field(positions_mm: Floats, directions: Floats, shift_mm: float) -> Floats:
    """Volts per ampere-metre (all `CHANNELS`, dipoles), against the right mastoid."""
    names = [*CHANNELS, _REFERENCE]
    places = dict(zip(names, electrodes_mm(names, shift_mm) / 1000, strict=True))
    info = mne.create_info(names, 1000.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    normals = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    dipoles = {"rr": positions_mm / 1000, "nn": normals}
    space = mne.setup_volume_source_space(pos=dipoles, verbose="error")
    forward = mne.make_forward_solution(info, None, space, _sphere(), verbose="error")
    gains = np.einsum("cdx,dx->cd", forward["sol"]["data"].reshape(len(names), -1, 3), normals)
    return gains[:-1] - gains[-1]


@cache
def _sphere() -> mne.bem.ConductorModel:
    return mne.make_sphere_model(CENTRE_MM / 1000, RADIUS_MM / 1000, verbose="error")
