"""Predicted fMRI as a 4D image on the scan's own grid."""

from collections.abc import Sequence
from pathlib import Path

import nibabel
import numpy as np

from rtbci.arrays import Floats
from rtbci.brain.grid import BrainGrid
from rtbci.brain.series import ORIGIN, PredictedSeries
from rtbci.errors import RtbciError
from rtbci.files.atomic import atomic_path
from rtbci.progress import Progress, silent

_TABLES, _IMAGES = (".tsv", ".csv"), (".nii", ".nii.gz")
_MOST_VOLUMES = 32767  # NIfTI-1 counts them in 16 bits


def is_image(path: Path) -> bool:
    """Whether the name asks for an image and not a table. Any other name is refused."""
    if not path.name.lower().endswith(_TABLES + _IMAGES):
        raise RtbciError(
            f"Cannot write {path}. End its name with one of {', '.join(_TABLES + _IMAGES)}."
        )
    return path.name.lower().endswith(_IMAGES)


def grid_for(series: PredictedSeries, n_volumes: int) -> BrainGrid:
    """The grid of an image with so many volumes, if there can be one."""
    if series.grid is None:
        raise RtbciError("The linkage holds regions and not voxels. Write a .tsv table.")
    if n_volumes > _MOST_VOLUMES:
        raise RtbciError(
            f"An image holds at most {_MOST_VOLUMES} volumes, and this would have {n_volumes}. "
            "Write a .tsv table."
        )
    return series.grid


def write_image(
    path: Path,
    series: PredictedSeries,
    latents: Sequence[Floats],
    description: str,
    step_s: float | None = None,
    progress: Progress = silent,
) -> None:
    """One volume at a time, as a run can be larger than memory. What is not predicted is NaN."""
    grid, header = grid_for(series, len(latents)), nibabel.Nifti1Header()
    header.set_data_shape((*grid.labels.shape, len(latents)))
    header.set_qform(grid.affine, grid.space_code)
    header.set_sform(grid.affine, grid.space_code)
    header.set_xyzt_units("mm", "sec" if step_s else None)
    header["pixdim"][4] = step_s or 1.0
    header.set_intent("estimate", name="predicted")
    header["descrip"] = f"{ORIGIN}; {description}"
    left_out = np.where(series.is_predicted, 0, np.nan)
    with atomic_path(path) as scratch, nibabel.openers.ImageOpener(str(scratch), "wb") as file:
        header.write_to(file)
        for done, latent in enumerate(latents, 1):
            file.write(grid.paint(series.values(latent) + left_out).tobytes(order="F"))
            progress("Writing volumes", done, len(latents))
