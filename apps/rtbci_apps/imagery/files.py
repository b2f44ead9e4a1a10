"""`calibrate --decoder imagery`, and `replay` with such a model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.model import Model
from rtbci.imagery.reading import read_features, read_latents
from rtbci.imagery.route import ImageryRoute
from rtbci.imagery.windows import Windows
from rtbci_apps.console import print_json, print_table, say
from rtbci_calibration.imagery.runs import read_cued_run
from rtbci_calibration.imagery.verdict import imagery_verdicts


def show_calibration(model: Model, as_json: bool) -> None:
    """The held-out figures, and what they allow."""
    title = "Held out, simulated data" if model.simulated else "Held out"
    rows = model.held_out["classes"].items()
    print_table(title, ["Class", "AUC against the others"], rows, aside=as_json)
    for sentence in imagery_verdicts(model.held_out):
        say(sentence)
    if as_json:
        result = {"decoder": model.decoder, **model.held_out, "simulated": model.simulated}
        print_json(dict.fromkeys(("decoders", "flashes", "targets")) | result)


def replay_trials(
    path: Path, model: Model, route: ImageryRoute, settings: Path | None, adapt: bool, as_json: bool
) -> None:
    """Give each row of the events table a probability for each class."""
    eeg, trials = read_cued_run(path, settings)
    source = eeg.channels, eeg.rate_hz
    windows = Windows(route.compression, route.channels, route.centre, source, adapt)
    features = read_features(windows, eeg.eeg_uv, eeg.times_s, trials).trials
    if n_lost := int(np.isnan(features[:, 0]).sum()):
        say(f"Warning: {n_lost} rows have no usable EEG. All classes are equally likely in them.")
    chances = route.readout.probabilities(features)
    result: dict[str, Any] = {"decoder": model.decoder, "trials": _named(chances, route.classes)}
    if route.bold_readout and model.ongoing:
        latents = read_latents(model.ongoing, source, eeg.eeg_uv, eeg.times_s, trials)
        result["trials_by_bold"] = _named(route.bold_readout.probabilities(latents), route.classes)
    if as_json:
        print_json({"text": "", "selections": [], "scores": [], **result})
        return
    rows = [
        [f"{trial.onset_s - eeg.times_s[0]:.1f}", *own.tolist()]
        for trial, own in zip(trials, chances, strict=True)
    ]
    print_table("Each class's probability", ["Onset (s)", *route.classes], rows)


def _named(chances: Floats, classes: Sequence[str]) -> list[dict[str, float]]:
    return [dict(zip(classes, row.tolist(), strict=True)) for row in chances]
