"""From recordings with cued trials to a model with the `imagery` decoder."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from rtbci.arrays import Floats, Ints
from rtbci.decoding.model import Model, ongoing_map, without_flashes
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.imagery.reading import Features, read_features, read_latents
from rtbci.imagery.route import REST, ImageryRoute, Threshold, Trial
from rtbci.imagery.switch import movement_odds
from rtbci.imagery.windows import WINDOW_S, Windows, frames_of
from rtbci.ongoing.cores import Compression
from rtbci.ongoing.frames import FRAME_S
from rtbci.progress import Progress, silent
from rtbci.recordings.recording import Recording
from rtbci_calibration.imagery.readout import Fitted, class_aucs, fit_readout, fold_numbers
from rtbci_calibration.imagery.threshold import Scores, threshold_of
from rtbci_calibration.ongoing.compression import fit_compression, live_channels

BANDS_HZ = ((8.0, 13.0), (13.0, 30.0), (8.0, 30.0))
"""The mu rhythm, beta, and both."""

FEWEST_TRIALS = 5

_RANK = 16
_MOST_CLASSES = 20
_LATE_FRAMES = 2  # a press may come so long after an attempt has ended


class CuedRun(NamedTuple):
    """EEG and its trials."""

    recording: Recording
    trials: Sequence[Trial]


@threadpool_limits.wrap(limits=1)
def fit_imagery(
    runs: Sequence[CuedRun],
    channels: Sequence[str],
    linkage: Model | None = None,
    progress: Progress = silent,
) -> Model:
    """With a `linkage`, a second readout classifies the BOLD that its ongoing map predicts."""
    ongoing, recordings = ongoing_map(linkage) if linkage else None, [run.recording for run in runs]
    channels = live_channels(recordings, channels)
    compression = fit_compression(recordings, channels, BANDS_HZ, _RANK)
    plain = np.concatenate([_features(run, compression, channels, None).sliding for run in runs])
    centre, found = np.nanmedian(plain, axis=0), []
    for run in runs:
        found.append(_features(run, compression, channels, centre))
        progress("Reading the trials", len(found), len(runs))
    trials = [(number, trial) for number, run in enumerate(runs) for trial in run.trials]
    features = np.concatenate([one.trials for one in found])
    classes, kept = _classes([trial for _, trial in trials], np.isfinite(features[:, 0]))
    trials = [trials[row] for row in kept]
    labels = np.array([classes.index(str(trial.name)) for _, trial in trials])
    folds = fold_numbers(np.array([number for number, _ in trials]))
    fitted = fit_readout(features[kept], labels, folds)
    aucs = class_aucs(fitted.logits, labels)
    route = ImageryRoute(tuple(channels), compression, centre, classes, fitted.readout, None, None)
    spans = [
        (found[number].sliding, frames_of(trial, float(recordings[number].times_s[0])))
        for number, trial in trials
    ]
    switch, about_switch = _best_switch(route, fitted, spans, labels, folds)
    held_out = {
        "auc": float(np.mean(aucs)),
        "classes": dict(zip(classes, aucs, strict=True)),
        "trials": len(trials),
        "switch": about_switch,
    }
    route = replace(route, switch=switch)
    if ongoing:
        latents = np.concatenate(
            [
                read_latents(ongoing, (one.channels, one.rate_hz), one.eeg_uv, one.times_s, own)
                for one, own in runs
            ]
        )
        by_bold = fit_readout(np.nan_to_num(latents[kept]), labels, folds)
        held_out["bold_auc"] = float(np.mean(class_aucs(by_bold.logits, labels)))
        route = replace(route, bold_readout=by_bold.readout)
    if linkage:
        held_out["map"] = linkage.held_out["map"] | {"borrowed": True}
    return without_flashes(
        ongoing=ongoing,
        imagery=route,
        rate_hz=recordings[0].rate_hz,
        held_out=held_out,
        settings={"rtbci": version("rtbci"), "recordings": [one.name for one in recordings]},
        simulated=any(one.simulated for one in (*recordings, linkage) if one),
    )


def _features(
    run: CuedRun, compression: Compression, channels: Sequence[str], centre: Floats | None
) -> Features:
    eeg = run.recording
    windows = Windows(compression, channels, centre, (eeg.channels, eeg.rate_hz))
    return read_features(windows, eeg.eeg_uv, eeg.times_s, run.trials)


def _classes(trials: Sequence[Trial], has_eeg: np.ndarray) -> tuple[tuple[str, ...], Ints]:
    """The classes with enough trials, and the rows of those trials."""
    counts = Counter(
        trial.name for trial, ok in zip(trials, has_eeg, strict=True) if ok and trial.name
    )
    classes = tuple(sorted(name for name, count in counts.items() if count >= FEWEST_TRIALS))
    if not 2 <= len(classes) <= _MOST_CLASSES:
        told = ", ".join(f"{count} of {name}" for name, count in counts.most_common(5)) or "none"
        raise RtbciError(
            f"Imagery needs 2 to {_MOST_CLASSES} classes with {FEWEST_TRIALS} trials each. The "
            f"trials with EEG are: {told}. Name each row's class in trial_type."
        )
    is_kept = has_eeg & np.isin([str(trial.name) for trial in trials], classes)
    if n_left := sum(trial.name is not None for trial in trials) - int(is_kept.sum()):
        message = f"Left out {n_left} rows, which have no usable EEG or too few of their class."
        warnings.warn(message, RtbciWarning, stacklevel=3)
    return classes, np.flatnonzero(is_kept)


def _best_switch(
    route: ImageryRoute,
    fitted: Fitted,
    spans: Sequence[tuple[Floats, range]],
    labels: Ints,
    folds: Ints,
) -> tuple[Threshold | None, dict[str, Any] | None]:
    """Of the movement that presses most surely. Nothing, if no class is rest."""
    if REST not in route.classes:
        return None, None
    width, options = round(WINDOW_S / FRAME_S), []
    for movement in (name for name in route.classes if name != REST):
        scores: dict[str, list[Floats]] = {name: [] for name in route.classes}
        for (sliding, frames), label, fold in zip(spans, labels, folds, strict=True):
            rows = slice(frames.start, frames.stop + _LATE_FRAMES)
            if (name := route.classes[label]) == REST:
                rows = slice(min(frames.start + width, frames.stop) - 1, frames.stop)
            held_out = replace(route, readout=fitted.of_folds[fold])
            scores[name].append(movement_odds(held_out, movement, sliding[rows]))
        options.append(threshold_of(movement, Scores(scores[REST], scores[movement])))
    return max(options, key=lambda option: option[1]["hits"])
