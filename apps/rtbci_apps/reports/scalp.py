"""A value for each channel, on a head."""

from collections.abc import Sequence
from functools import cache

import mne
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from scipy.interpolate import RBFInterpolator

from rtbci.arrays import Floats
from rtbci.intake.channels.names import site_name
from rtbci.signal.channels import channel_key

_COLOURS = colormaps["RdBu_r"]
_FEWEST_SITES = 4
_MOST_NAMES = 16


def scalp_map(
    axes: Axes, values: Floats, channels: Sequence[str], positions: Floats | None = None
) -> None:
    """Draw `values` (channels,) on a head seen from above, red for positive.

    `positions` (channels, 3) are head coordinates; without them the names are looked up in the
    10-05 system. Where too few channels have a place, bars are drawn.
    """
    values = np.asarray(values, dtype=float)
    positions = _positions(channels) if positions is None else positions
    placed = np.isfinite(positions).all(axis=1) & positions.any(axis=1) & np.isfinite(values)
    places = _flatten(positions[placed])
    if len(np.unique(places, axis=0)) < max(_FEWEST_SITES, len(values) / 2):
        bars(axes, values, channels)
        return
    radius = max(1.0, 1.05 * np.hypot(*places.T).max())
    grid = np.stack(np.meshgrid(*[np.linspace(-radius, radius, 64)] * 2), axis=-1)
    field = RBFInterpolator(places, values[placed], kernel="linear", smoothing=1e-6)
    limit = _limit(values)
    image = axes.imshow(
        field(grid.reshape(-1, 2)).reshape(64, 64),
        extent=(-radius, radius, -radius, radius),
        origin="lower",
        interpolation="bilinear",
        cmap=_COLOURS,
        vmin=-limit,
        vmax=limit,
    )
    head = axes.add_patch(Circle((0, 0), radius, fill=False, color="0.2"))
    image.set_clip_path(head)
    axes.plot(radius * np.array([-0.1, 0, 0.1]), radius * np.array([1, 1.12, 1]), "0.2", lw=1)
    axes.plot(*places.T, "k.", markersize=2)
    if len(values) <= _MOST_NAMES:
        for name, (x, y) in zip(np.array(channels)[placed], places, strict=True):
            axes.text(x, y + 0.04, name, ha="center", fontsize=7, parse_math=False)
    axes.set(xlim=(-1.15 * radius, 1.15 * radius), ylim=(-1.1 * radius, 1.2 * radius))
    axes.set_axis_off()


def bars(axes: Axes, values: Floats, names: Sequence[str]) -> None:
    """Draw values that have no place."""
    if len(values) > 2 * _MOST_NAMES:
        axes.plot(np.arange(1, len(values) + 1), values, linewidth=0.6)
    else:
        axes.bar(range(len(values)), values, color=np.where(values < 0, "#2f62a8", "#c0392b"))
        step = 3 if len(values) > _MOST_NAMES and all(name.isdigit() for name in names) else 1
        ticks = range(0, len(values), step)
        axes.set_xticks(ticks, names[::step], rotation=90, fontsize=6, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)


def flat_places(channels: Sequence[str]) -> Floats:
    """Each channel's place (channels, 2) seen from above, by its name; NaN if that has none."""
    return _flatten(_positions(channels))


def _positions(channels: Sequence[str]) -> Floats:
    keys = [channel_key(site_name(name)) for name in channels]
    return np.array([_sites().get(key, np.full(3, np.nan)) for key in keys])


def _flatten(positions: Floats) -> Floats:
    """The azimuthal equidistant projection: the vertex at 0, the ears' plane at radius 1."""
    x, y, z = positions.T
    across = np.hypot(x, y)
    return (
        positions[:, :2]
        * (np.arctan2(across, z) / (np.pi / 2) / np.maximum(across, 1e-12))[:, None]
    )


def _limit(values: Floats) -> float:
    return float(np.nanmax(np.abs(values))) or 1.0


@cache
def _sites() -> dict[str, Floats]:
    places = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    sites = {channel_key(name): place for name, place in places.items()}
    old_names = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
    return sites | {old: sites[new] for old, new in old_names.items()}
