"""Where in the scan's image each predicted series lies."""

from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class BrainGrid:
    """`labels` (x, y, z) holds the number of the series that each voxel belongs to, or -1.

    `affine` takes voxel indices to millimetres, in the space that NIfTI calls `space_code`.
    `anatomy` is the mean image, on the same grid.
    """

    labels: Ints
    affine: Floats
    space_code: int
    is_mni: bool
    anatomy: Floats | None

    def paint(self, values: Floats) -> Floats:
        """`values` (series,) on the grid. Any other voxel is not a number."""
        return np.append(values, np.nan).astype(np.float32)[self.labels]

    def voxels_mm(self, series: Ints) -> tuple[Floats, Ints]:
        """The places (voxels, 3) of these rising series' voxels, and whose each one is."""
        inside = np.isin(self.labels, series)
        places_mm = np.argwhere(inside) @ self.affine[:3, :3].T + self.affine[:3, 3]
        return places_mm, np.searchsorted(series, self.labels[inside])

    def positions_mm(self) -> Floats:
        """Each series' centre (series, 3)."""
        places_mm, owners = self.voxels_mm(np.arange(self.labels.max() + 1))
        return (
            np.array([np.bincount(owners, axis) for axis in places_mm.T]) / np.bincount(owners)
        ).T
