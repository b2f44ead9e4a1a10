"""A person's models: the one in use, and the ways back."""

import shutil
import uuid
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from rtbci.decoding.learning.kept import auc_lost
from rtbci.decoding.model import Model, load_model, save_model
from rtbci.errors import RtbciError
from rtbci.files.atomic import atomic_path

MODEL, CALIBRATED, BEFORE_LEARNING = "model.rtbci", "calibrated.rtbci", "before-learning.rtbci"
EARLIER_MODELS = "earlier-models"

_MOST_AUC_LOST = 0.03


class Models:
    """Nothing that was learnt replaces the model unless it still reads the calibration.

    `tell` gets what the carer should know.
    """

    def __init__(self, folder: Path, tell: Callable[[str], None]) -> None:
        self.folder, self._tell = folder, tell

    @property
    def path(self) -> Path | None:
        """The first of those that may be used, whole or not."""
        return next(iter(self._in_turn()), None)

    def load(self) -> Model | None:
        """The model in use, or if that is damaged, the one before it."""
        for path in self._in_turn():
            if model := self._whole(path):
                return model
        return None

    def calibrated(self) -> Model | None:
        """What later learning is checked against. Until one is kept, that is the model itself."""
        path = self.folder / CALIBRATED
        kept = self._whole(path) if path.is_file() else None
        return kept if kept and kept.erp else self.load()

    def vetted(self, path: Path) -> Model | None:
        """What a run has learnt, if it may replace the model."""
        if not (path.is_file() and (learnt := self._whole(path))):
            return None
        if (calibrated := self.calibrated()) is None or is_their_own(learnt, calibrated):
            return learnt
        on_time = replace(learnt, learnt=replace(learnt.learnt, delay_s=calibrated.learnt.delay_s))
        if is_their_own(on_time, calibrated):
            self._tell("The responses came at another time than usual. If that lasts, recalibrate.")
            return on_time
        self._tell(
            "What the last run learnt does not fit this person's calibration, and was not kept. "
            "If it was they who typed, check the cap's place, and recalibrate."
        )
        return None

    def go_on_with(self, learnt: Model) -> None:
        """Use a model that has been `vetted`."""
        before, calibrated = self.load(), self.calibrated()
        _store(calibrated or learnt, self.folder / CALIBRATED)
        if before:
            _store(before, self.folder / BEFORE_LEARNING)
        _store(learnt, self.folder / MODEL)

    def replace(self, model: Model) -> None:
        """Use a new calibration, and keep the model before it, even a damaged one."""
        if path := self.path:
            name = f"until-{datetime.now():%Y-%m-%d_%H-%M-%S}-{uuid.uuid4().hex[:4]}.rtbci"
            with atomic_path(self.folder / EARLIER_MODELS / name) as scratch:
                shutil.copyfile(path, scratch)
        _store(model, self.folder / MODEL)
        _store(model, self.folder / CALIBRATED)
        (self.folder / BEFORE_LEARNING).unlink(missing_ok=True)

    def ways_back(self) -> dict[str, Path]:
        """The models that a carer can go back to, by what they are."""
        found = {
            "As before the last run": self.folder / BEFORE_LEARNING,
            "As it was calibrated": self.folder / CALIBRATED,
        }
        for path in sorted(self.folder.glob(f"{EARLIER_MODELS}/*.rtbci"), reverse=True):
            found[f"In use {path.stem.replace('-', ' ', 1).replace('_', ', ')}"] = path
        return {label: path for label, path in found.items() if path.is_file()}

    def _in_turn(self) -> list[Path]:
        paths = (self.folder / name for name in (MODEL, BEFORE_LEARNING, CALIBRATED))
        return [path for path in paths if path.is_file()]

    def _whole(self, path: Path) -> Model | None:
        try:
            return load_model(path)
        except (RtbciError, OSError):
            self._tell(f"{path.name} is damaged, or from a later rtbci, and is not used.")
            return None


def is_their_own(learnt: Model, calibrated: Model) -> bool:
    """Whether a model that has learnt still reads the person who was calibrated."""
    return auc_lost(learnt, calibrated) <= _MOST_AUC_LOST


def _store(model: Model, path: Path) -> None:
    """Whatever is there: `save_model` would not replace a model that is damaged past knowing."""
    with atomic_path(path) as scratch:
        save_model(model, scratch)
