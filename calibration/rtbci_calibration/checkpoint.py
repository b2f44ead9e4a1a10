"""Keeping finished pieces of long work on disk, so that an interrupted run can resume."""

import hashlib
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtbci.files.atomic import atomic_path


def content_key(method: str, *inputs: ArrayLike) -> str:
    """A name that changes with the method (give its version too) or with any bit of an input."""
    digest = hashlib.sha256(method.encode())
    for array in map(np.ascontiguousarray, inputs):
        digest.update(f"{array.dtype.str}{array.shape}".encode())
        digest.update(array.data)
    return digest.hexdigest()[:32]


@dataclass(frozen=True)
class Checkpoint:
    """A folder of named arrays, filed by `content_key`. It is safe to delete at any time."""

    folder: Path

    def save(self, key: str, arrays: Mapping[str, np.ndarray]) -> None:
        """Store a result, whole or not at all."""
        with atomic_path(self.folder / f"{key}.npz") as scratch:
            np.savez(scratch, **arrays)  # type: ignore[arg-type]

    def load(self, key: str) -> dict[str, np.ndarray] | None:
        """The stored result, or None if it is absent or damaged and must be computed again."""
        try:
            with (self.folder / f"{key}.npz").open("rb") as file:
                return dict(np.lib.npyio.NpzFile(file, allow_pickle=False))
        except (OSError, EOFError, ValueError, NotImplementedError, zipfile.BadZipFile):
            return None
