"""The run behind `rtbci predict`: from a source's steps to a window, messages and files."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rtbci.decoding.model import Model, ongoing_map
from rtbci.errors import RtbciError
from rtbci.ongoing.predictor import BoldPredictor, Prediction, check_step, load_kernels
from rtbci.recordings.recording import Recording
from rtbci_apps.console import progress_bars, say
from rtbci_apps.prediction.ongoing_file import OngoingFile
from rtbci_apps.prediction.sources import Step, from_amplifier, from_recording

if TYPE_CHECKING:
    from rtbci.streams.description import Overrides


@dataclass(frozen=True)
class Predicting:
    """How to predict. `regions` are those that a window shows; without one it is None."""

    every_s: float = 1.0
    adapt: bool = True
    output: Path | None = None
    regions: Sequence[int] | None = None


@dataclass(frozen=True)
class Amplifier:
    """Where live EEG comes from, and where its run is kept."""

    stream: str | None
    overrides: "Overrides"
    out: Path
    sends_as: str
    wait_s: float = 30.0
    end_after_s: float | None = None


@dataclass(frozen=True)
class Predicted:
    """A finished run. `folder` is that of a live one."""

    predictions: list[Prediction]
    simulated: bool
    folder: Path | None = None

    @property
    def n_missing(self) -> int:
        """The predictions for which the EEG was lost."""
        return sum(bool(np.isnan(one.latent[0])) for one in self.predictions)


def predict_recording(
    recording: Recording,
    model: Model,
    how: Predicting,
    speed: float = math.inf,
    stopped: Callable[[], bool] = lambda: False,
) -> Predicted:
    """All of a file, unless it is `stopped()` or its window is closed."""
    predictor = BoldPredictor(
        ongoing_map(model), recording.channels, recording.rate_hz, how.every_s, how.adapt
    )
    n_rows = 1 + int(recording.eeg_uv.shape[1] / recording.rate_hz / how.every_s)
    file = OngoingFile(how.output, model, how.every_s) if how.output else None
    if file:
        file.check_length(n_rows)
    simulated, watcher = model.simulated or recording.simulated, _Watcher(model, how)
    with progress_bars() as progress:
        for step in from_recording(recording, predictor, speed):
            watcher.take(step, simulated)
            progress("Predicting", len(watcher.predictions), n_rows)
            if stopped() or watcher.is_closed:
                break
        watcher.close()
        if file:
            file.write(watcher.predictions, simulated, progress)
    return Predicted(watcher.predictions, simulated)


def predict_live(
    amplifier: Amplifier, model: Model, how: Predicting, stopped: Callable[[], bool]
) -> Predicted:
    """Until `stopped()`, the window's closing, or the source's end."""
    from rtbci.streams.eeg_inlet import EegInlet
    from rtbci.streams.health import has_ended
    from rtbci.streams.outlets import FmriOutlet
    from rtbci.streams.run_folder import RunFolder

    file = OngoingFile(how.output, model, how.every_s) if how.output else None
    ongoing = ongoing_map(model)
    check_step(how.every_s)
    load_kernels(ongoing, model.rate_hz)
    watcher = _Watcher(model, how)
    with (
        FmriOutlet(ongoing.series, amplifier.sends_as, 1 / how.every_s, model.simulated) as outlet,
        EegInlet(amplifier.stream, amplifier.overrides) as eeg,
    ):
        say("Looking for an EEG stream.")
        eeg.wait(amplifier.wait_s, stopped)
        try:
            predictor = BoldPredictor(ongoing, eeg.channels, eeg.rate_hz, how.every_s, how.adapt)
        except RtbciError as error:
            raise RtbciError(f"{error} --channels names a stream's channels.") from error
        folder = RunFolder(amplifier.out, _settings(amplifier, how, eeg.stream), model, "predict")

        def is_over() -> bool:
            return stopped() or watcher.is_closed or has_ended(eeg, amplifier.end_after_s)

        with from_amplifier(eeg, predictor, outlet, folder, is_over) as steps:
            say(
                f"Predicting from {eeg.stream}, sending {amplifier.sends_as!r}, and recording in "
                f"{folder.path}. Ctrl-C ends the run."
            )
            for step in steps:
                watcher.take(step, model.simulated)
    watcher.close()
    kept = OngoingFile(folder.path / "predicted.tsv", model, how.every_s, ongoing.series.few())
    try:
        with progress_bars() as progress:
            for each in filter(None, (file, kept)):
                each.write(watcher.predictions, model.simulated, progress)
    except RtbciError as error:
        again = f"`rtbci predict {folder.path}` gives the same predictions."
        raise RtbciError(f"{error} Nothing is lost: {again}") from error
    return Predicted(watcher.predictions, model.simulated, folder.path)


def _settings(amplifier: Amplifier, how: Predicting, source: object) -> dict[str, Any]:
    settings = {"command": "predict", **asdict(amplifier), **asdict(how), "source": source}
    settings["overrides"]["settings"] = amplifier.overrides.settings.model_dump(
        exclude_defaults=True
    )
    return settings


class _Watcher:
    """Keeps the predictions, says what is wrong with the EEG, and feeds the window if any."""

    def __init__(self, model: Model, how: Predicting) -> None:
        self.predictions: list[Prediction] = []
        self._named: set[str] = set()
        self._window = None
        if how.regions is not None:
            from rtbci_apps.prediction.window import PredictionWindow

            self._window = PredictionWindow(model, how.regions)

    @property
    def is_closed(self) -> bool:
        return self._window is not None and self._window.is_closed

    def take(self, step: Step, simulated: bool) -> None:
        self.predictions += step.predictions
        for notice in step.notices:
            say(f"Warning: {notice}")
        if new := [name for name in step.bad_channels if name not in self._named]:
            self._named.update(new)
            say(f"Warning: no usable signal at {', '.join(new)}. The other channels stand in.")
        if self._window:
            self._window.take(step, simulated)

    def close(self) -> None:
        if self._window:
            self._window.close()
