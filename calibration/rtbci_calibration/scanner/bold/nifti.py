"""Reading series out of a 4D NIfTI image, a few volumes at a time."""

import math
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import nibabel
import numpy as np
from scipy import sparse

from rtbci.arrays import Bools, Floats
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.limits import MAX_BOLD_VALUES, MAX_GRID_VOXELS, MAX_VOLUMES
from rtbci_calibration.scanner.bold.percent import is_centred
from rtbci_calibration.scanner.bold.space import Space

_SLAB_VALUES = 1 << 23
_BACKGROUND_SHARE = 0.2
_ROUNDING = 1e-6
_MNI = 4


def is_nifti(path: Path) -> bool:
    """Whether the name is that of a single NIfTI file."""
    return path.name.lower().endswith((".nii", ".nii.gz"))


def is_image(path: Path) -> bool:
    """Whether the name is that of a NIfTI file, or of either half of one of SPM's pairs."""
    return is_nifti(path) or path.name.lower().removesuffix(".gz").endswith((".hdr", ".img"))


def open_bold(path: Path) -> nibabel.Nifti1Image:
    """Open a 4D image without reading its voxels."""
    image = open_image(path)
    if image.ndim != 4:
        raise RtbciError(
            f"{path} has shape {image.shape}, but BOLD has four axes. Give the whole run."
        )
    if image.shape[3] > MAX_VOLUMES:
        raise RtbciError(
            f"{path} has {image.shape[3]:,} volumes; the limit is {MAX_VOLUMES:,}. Split the run."
        )
    return image


def choose_space(image: nibabel.Nifti1Image, mask: Path | None, atlas: Path | None) -> Space:
    """The atlas's parcels (within the mask), the mask's voxels, or the voxels that hold a brain."""
    inside = None if mask is None else _inside(_on_grid(mask, image), mask)
    if atlas is None:
        space = Space.of_voxels(_brain(image) if inside is None else inside, image.affine)
    else:
        parcels = _on_grid(atlas, image)
        if not np.allclose(parcels, np.rint(parcels), atol=1e-3):
            raise RtbciError(f"{atlas} holds fractions. Give an atlas of whole-number labels.")
        parcels = np.rint(parcels if inside is None else parcels * inside)
        space = Space.of_parcels(parcels.astype(np.int64), image.affine)
    if not space.names:
        raise RtbciError(
            f"{atlas or mask} selects no voxel of {image.get_filename()}. Use one in its space."
            if atlas or mask
            else f"No voxel of {image.get_filename()} changes over time. Give a BOLD run."
        )
    anatomy = np.nan_to_num(next(_slabs(image))[1].mean(axis=3))
    code = int(image.header["sform_code"]) or int(image.header["qform_code"])
    return replace(space, anatomy=anatomy, is_mni=is_mni(image), space_code=code)


def is_mni(image: nibabel.Nifti1Image) -> bool:
    """Whether the header or the name puts the image in MNI space."""
    return int(image.header["sform_code"]) == _MNI or "space-MNI" in (image.get_filename() or "")


def read_series(image: nibabel.Nifti1Image, space: Space) -> Floats:
    """The mean of each series' finite voxels in each volume: (volumes, series), float32."""
    if space.labels is None or space.affine is None or not _same_grid(image, space):
        raise RtbciError(
            f"{image.get_filename()} is not on the same voxel grid as the other runs. "
            "Resample all runs to one space, or give an atlas."
        )
    if image.shape[3] * len(space.names) > MAX_BOLD_VALUES:
        raise RtbciError(
            f"{image.get_filename()} has {len(space.names):,} series of {image.shape[3]:,} "
            f"volumes; the limit is {MAX_BOLD_VALUES:,} values. Give a --mask or an --atlas."
        )
    inside = space.labels >= 0
    owners = space.labels[inside]
    members = sparse.csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))))
    series = np.empty((image.shape[3], len(space.names)), np.float32)
    for volumes, slab in _slabs(image):
        voxels = slab[inside]
        finite = np.isfinite(voxels)
        with np.errstate(invalid="ignore"):
            series[volumes] = (members @ np.where(finite, voxels, 0) / (members @ finite)).T
    return series


def _same_grid(image: nibabel.Nifti1Image, other: nibabel.Nifti1Image | Space) -> bool:
    return image.shape[:3] == other.shape and np.allclose(
        image.affine, np.asarray(other.affine), atol=1e-2
    )


def _brain(image: nibabel.Nifti1Image) -> Bools:
    """Voxels that change and, unless their means were removed, are brighter than background."""
    total, squares, count = np.zeros((3, *image.shape[:3]))
    for _, slab in _slabs(image):
        finite = np.isfinite(slab)
        values = np.where(finite, slab, 0).astype(np.float64)
        total += values.sum(axis=3)
        squares += np.square(values, out=values).sum(axis=3)
        count += finite.sum(axis=3)
    mean = total / np.maximum(count, 1)
    deviation = np.sqrt(np.maximum(squares / np.maximum(count, 1) - mean**2, 0))
    changing = deviation > _ROUNDING * np.abs(mean)
    if not changing.any() or is_centred(mean[changing], deviation[changing]):
        return changing
    return changing & (mean > _BACKGROUND_SHARE * np.percentile(mean[changing], 98))


def _inside(values: Floats, path: Path) -> Bools:
    """Above zero; but in a map of probabilities, which are seldom exactly zero, above one half."""
    certain = _certainty(values)
    if certain is None:
        return values > 0
    if values.max() <= certain / 2:
        raise RtbciError(
            f"{path} looks like a map of probabilities, none above one half. Give a binary mask."
        )
    inside = values > certain / 2
    warnings.warn(
        f"{path} holds probabilities, so only its {inside.sum():,} voxels above one half are used.",
        RtbciWarning,
        stacklevel=2,
    )
    return inside


def _certainty(values: Floats) -> float | None:
    """The value that stands for a probability of 1, if these are probabilities.

    Stored as whole numbers they run to 100 or 255, like the labels of some atlases. But a label
    is mostly that of the next voxel.
    """
    positive = values[values > 0]
    if not positive.size or np.ptp(positive) < _ROUNDING:
        return None
    if positive.max() < 1.01:
        return 1.0
    certain = next((top for top in (100.0, 255.0) if 0.9 * top <= positive.max() < top + 1), None)
    partial = (values[1:] > 0) & (values[1:] < positive.max())
    return (
        certain if partial.any() and np.mean((values[1:] == values[:-1])[partial]) < 0.4 else None
    )


def _on_grid(path: Path, bold: nibabel.Nifti1Image) -> Floats:
    """The values of a 3D image at the voxels of `bold`."""
    with reading(path):
        image = open_image(path)
        if image.ndim < 3 or math.prod(image.shape[3:]) != 1:
            raise RtbciError(f"{path} has shape {image.shape}. A mask or an atlas is one volume.")
        values = np.nan_to_num(image.get_fdata().reshape(image.shape[:3]))
    image = nibabel.Nifti1Image(values, image.affine)
    if _same_grid(bold, image):
        return values
    from nibabel.processing import resample_from_to

    warnings.warn(f"{path} was resampled to the grid of the BOLD.", RtbciWarning, stacklevel=2)
    return resample_from_to(image, (bold.shape[:3], bold.affine), order=0).get_fdata()


def _slabs(image: nibabel.Nifti1Image) -> Iterator[tuple[slice, Floats]]:
    size = max(1, _SLAB_VALUES // math.prod(image.shape[:3]))
    for start in range(0, image.shape[3], size):
        volumes = slice(start, start + size)
        with reading(image.get_filename()):
            slab = np.asarray(image.dataobj[..., volumes], dtype=np.float32)
        yield volumes, slab


def open_image(path: Path) -> nibabel.Nifti1Image:
    """Open an image of any shape without reading its voxels. A pair is seen as a single file."""
    if not path.is_file():
        raise RtbciError(f"There is no file {path}. Check the path.")
    with reading(path):
        # A compressed file that was closed between slabs would be unpacked from its start for each.
        image = nibabel.load(path, mmap=False, keep_file_open=True)
    if not isinstance(image, nibabel.AnalyzeImage) or image.get_data_dtype().kind not in "iuf":
        raise RtbciError(f"{path} is not a NIfTI volume of real numbers. Convert it to one.")
    if not isinstance(image, nibabel.Nifti1Image):
        image = nibabel.Nifti1Image.from_image(image)
        image.file_map["image"].filename = str(path)
    if min(image.shape, default=0) < 1 or math.prod(image.shape[:3]) > MAX_GRID_VOXELS:
        raise RtbciError(
            f"{path} has shape {image.shape}; a volume holds 1 to {MAX_GRID_VOXELS:,} voxels. "
            "Resample it."
        )
    return image


@contextmanager
def reading(path: Path | str | None) -> Iterator[None]:
    """Turn what a damaged image raises into an error that names it."""
    try:
        yield
    except (
        OSError,
        EOFError,
        ValueError,
        TypeError,
        zlib.error,
        nibabel.filebasedimages.ImageFileError,
        nibabel.spatialimages.HeaderDataError,
    ) as error:
        raise RtbciError(
            f"{path} cannot be read as NIfTI ({error}). Copy or export it again."
        ) from error
