"""Writing each flash's predicted fMRI, as a table or as a 4D image."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd

from rtbci.brain.grid import BrainGrid
from rtbci.brain.series import ORIGIN
from rtbci.decoding.linked.route import LinkedRoute
from rtbci.errors import RtbciError
from rtbci.files.tables import write_table
from rtbci.session import Scored
from rtbci_apps.prediction.writing import grid_for, is_image, write_image

_VOXEL = re.compile(r"voxel (\d+),(\d+),(\d+)")
_ALIGNED = 2  # NIfTI's code for a space that is not known


class PredictedFmriFile:
    """Refuses at once what it could not write later. It never replaces a file."""

    def __init__(self, path: Path, route: LinkedRoute | None, n_flashes: int) -> None:
        if route is None:
            raise RtbciError(
                "The erp decoder predicts no fMRI. Give a model that was calibrated with fMRI, as "
                "--model or --linkage."
            )
        self._path, self._is_image = path, is_image(path)
        if path.exists():
            raise RtbciError(f"{path} exists. Choose another name for the predicted fMRI.")
        self._series = replace(route.series, grid=route.grid or _least_grid(route))
        if self._is_image:
            grid_for(self._series, n_flashes)

    def write(self, flashes: Sequence[Scored]) -> None:
        """A row or volume for every flash. What has no prediction is not a number."""
        nothing = np.full(len(self._series.loadings), np.nan)
        latents = [nothing if one.latent is None else one.latent for one in flashes]
        if self._is_image:
            write_image(self._path, self._series, latents, "percent; a volume a flash")
            return
        named = self._series.few()
        values = named.values(np.reshape(latents, (-1, len(nothing)))).astype(float)
        values[:, ~named.is_predicted] = np.nan
        table = pd.DataFrame(values.round(6), columns=[f"predicted {n}" for n in named.names])
        table.insert(0, "onset", [one.flash.onset_s for one in flashes])
        table.insert(1, "selection", [one.flash.selection for one in flashes])
        write_table(self._path, table.assign(origin=ORIGIN))


def _least_grid(route: LinkedRoute) -> BrainGrid | None:
    """Before format 3, a model knew its voxels' indices and places, but not the image's size."""
    found = [_VOXEL.fullmatch(name) for name in route.series_names]
    if route.positions_mm is None or not all(found):
        return None
    voxels = np.array([match.groups() for match in found if match], dtype=int)
    middle, middle_mm = voxels.mean(axis=0), route.positions_mm.mean(axis=0)
    steps = np.linalg.lstsq(voxels - middle, route.positions_mm - middle_mm)[0].T
    left, sizes, right = np.linalg.svd(steps)  # a single slice says nothing of its thickness
    steps = left * np.where(sizes > 1e-6, sizes, max(sizes[0], 1.0)) @ right
    labels = np.full(voxels.max(axis=0) + 1, -1)
    labels[tuple(voxels.T)] = np.arange(len(voxels))
    affine = nibabel.affines.from_matvec(steps, middle_mm - steps @ middle)
    return BrainGrid(labels, affine, _ALIGNED, is_mni=False, anatomy=None)
