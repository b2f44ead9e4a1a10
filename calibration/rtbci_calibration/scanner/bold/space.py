"""Where each BOLD series lies: a voxel, a parcel of an atlas, or a region known by name only."""

from dataclasses import dataclass, replace
from functools import cached_property

import nibabel
import numpy as np

from rtbci.arrays import Floats, Ints
from rtbci.brain.grid import BrainGrid
from rtbci.errors import RtbciError


@dataclass(frozen=True, eq=False)
class Space:
    """The series' names and, for images, their places.

    `labels` (x, y, z) holds the number of the series that each voxel belongs to, or -1.
    `affine` (4, 4) takes voxel indices to millimetres. Both are None for a table of regions.
    `anatomy` is the mean image, on the same grid. `is_mni` holds if the image says so.
    `space_code` is NIfTI's name for the space of `affine`.
    """

    names: tuple[str, ...]
    affine: Floats | None = None
    labels: Ints | None = None
    anatomy: Floats | None = None
    is_mni: bool = False
    space_code: int = 2

    @classmethod
    def of_voxels(cls, mask: np.ndarray, affine: Floats) -> "Space":
        """One series for each true voxel of `mask`, in the order of `image[mask]`."""
        inside = np.asarray(mask, dtype=bool)
        labels = np.full(inside.shape, -1, np.int32)
        labels[inside] = np.arange(inside.sum())
        names = tuple(f"voxel {x},{y},{z}" for x, y, z in np.argwhere(inside).tolist())
        return cls(names, affine, labels)

    @classmethod
    def of_parcels(cls, atlas: Ints, affine: Floats) -> "Space":
        """One series for each label of `atlas` other than 0, in rising order."""
        parcels = np.unique(atlas[atlas != 0])
        labels = np.where(atlas != 0, np.searchsorted(parcels, atlas), -1).astype(np.int32)
        return cls(tuple(f"parcel {parcel}" for parcel in parcels), affine, labels)

    @classmethod
    def of_grid(cls, names: tuple[str, ...], grid: BrainGrid | None) -> "Space":
        """The space of a stored model's series."""
        if grid is None:
            return cls(names)
        return cls(names, grid.affine, grid.labels, grid.anatomy, grid.is_mni, grid.space_code)

    @property
    def grid(self) -> BrainGrid | None:
        """What a model stores of it, or None for a table."""
        if self.labels is None or self.affine is None:
            return None
        anatomy = None if self.anatomy is None else self.anatomy.astype(np.float32)
        return BrainGrid(self.labels, self.affine, self.space_code, self.is_mni, anatomy)

    @property
    def shape(self) -> tuple[int, ...] | None:
        """The image grid, or None for a table."""
        return None if self.labels is None else self.labels.shape

    @cached_property
    def positions(self) -> Floats | None:
        """Each series' centre (series, 3) in millimetres, or None for a table."""
        return grid.positions_mm() if (grid := self.grid) else None

    def part(self, kept: Ints) -> "Space":
        """The space of some series, in the order given."""
        names = tuple(self.names[n] for n in kept)
        if self.labels is None:
            return Space(names)
        renumbered = np.full(len(self.names) + 1, -1, np.int32)
        renumbered[kept] = np.arange(len(kept))
        return replace(self, names=names, labels=renumbered[self.labels])

    def paint(self, values: Floats) -> Floats:
        """`values` (series,) or (volumes, series) on the grid, which is zero elsewhere."""
        if self.labels is None:
            raise RtbciError("A table of regions has no image. Give the BOLD as NIfTI to get one.")
        values, inside = np.asarray(values), self.labels >= 0
        grid = np.zeros(self.labels.shape + values.shape[:-1], np.float32, order="F")
        grid[inside] = values.T[self.labels[inside]]
        return grid

    def to_image(self, values: Floats) -> nibabel.Nifti1Image:
        """The painted `values` as an image."""
        image = nibabel.Nifti1Image(self.paint(values), self.affine)
        image.header.set_xyzt_units("mm", "sec")
        if self.is_mni:
            image.set_sform(self.affine, "mni")
        return image
