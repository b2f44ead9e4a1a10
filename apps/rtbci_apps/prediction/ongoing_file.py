"""Writing the ongoing map's predictions, with a sidecar that says what they are worth."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from rtbci.brain.series import ORIGIN, PredictedSeries
from rtbci.decoding.model import Model, ongoing_map
from rtbci.errors import RtbciError
from rtbci.files.atomic import write_text
from rtbci.files.tables import write_table
from rtbci.limits import MAX_SETTINGS_BYTES, MAX_TABLE_CELLS
from rtbci.ongoing.predictor import Prediction
from rtbci.progress import Progress, silent
from rtbci_apps.prediction.writing import grid_for, is_image, write_image


class OngoingFile:
    """Refuses at once what it could not write later. It replaces only an earlier prediction."""

    def __init__(
        self, path: Path, model: Model, every_s: float, series: PredictedSeries | None = None
    ) -> None:
        self.path, self._is_image, self._every_s = path, is_image(path), every_s
        self._model, self._series = model, series or ongoing_map(model).series
        self._sidecar = path.with_name(path.name.removesuffix(".gz")).with_suffix(".json")
        earlier = _described_by(self._sidecar)
        if self._sidecar.exists() and earlier is None:
            raise RtbciError(f"{self._sidecar} exists. Choose another name for the predicted fMRI.")
        if path.exists() and path.name not in (earlier or ()):
            raise RtbciError(f"{path} exists, and is no prediction of rtbci. Choose another name.")
        self._files = sorted({*(earlier or ()), path.name})
        self.check_length(0)

    def check_length(self, n_rows: int) -> None:
        """Refuse more predictions than the file can hold."""
        if self._is_image:
            grid_for(self._series, n_rows)
        elif n_rows * len(self._series.names) > MAX_TABLE_CELLS:
            raise RtbciError(
                f"{n_rows:,} predictions of {len(self._series.names):,} series are more than the "
                f"{MAX_TABLE_CELLS:,} cells of a table. Write a .nii.gz image, or raise --every."
            )

    def write(
        self, predictions: Sequence[Prediction], simulated: bool, progress: Progress = silent
    ) -> None:
        """A row or volume for each. `simulated` tells of the EEG or the model."""
        self.check_length(len(predictions))
        about = {
            "Description": ORIGIN,
            "Files": self._files,
            "RepetitionTime": self._every_s,
            "Units": self._series.unit,
            "Simulated": simulated,
            "HeldOut": self._model.held_out["map"],
        }
        write_text(self._sidecar, json.dumps(about, indent=2))
        if self._is_image:
            latents = [one.latent for one in predictions]
            description = "percent" + "; simulated" * simulated
            write_image(self.path, self._series, latents, description, self._every_s, progress)
        else:
            write_table(self.path, as_table(predictions, self._series))


def as_table(predictions: Sequence[Prediction], series: PredictedSeries) -> pd.DataFrame:
    """`onset`, and a column for each series."""
    latents = np.reshape([one.latent for one in predictions], (-1, len(series.loadings)))
    values = (latents @ series.loadings.astype(float)).round(6) + 0.0
    table = pd.DataFrame(values, columns=list(series.names))
    table.insert(0, "onset", [one.onset_s for one in predictions])
    return table


def _described_by(sidecar: Path) -> list[str] | None:
    """The files of one of our sidecars; None if this is no such thing."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        if sidecar.stat().st_size <= MAX_SETTINGS_BYTES:
            about = json.loads(sidecar.read_text("utf-8"))
            if about["Description"] == ORIGIN:
                return list(map(str, about["Files"]))
    return None
