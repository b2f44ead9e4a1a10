"""Noticing a calibration that is too good: labels that reach the EEG by another way than the brain.

Such a model scores well on its own recording, and then types nothing.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtbci.arrays import Bools, Floats, Ints
from rtbci.decoding.conditioning import Conditioner
from rtbci.errors import RtbciWarning
from rtbci.intake.channels.names import is_site
from rtbci.intake.channels.signals import is_unrelated, unlike_eeg
from rtbci.recordings.recording import Recording
from rtbci.signal.channels import pick_channels
from rtbci.signal.cutting import cut_run
from rtbci_calibration.auc import auc
from rtbci_calibration.trials import Trials

_PERFECT_AUC, _SUSPECT_AUC = 0.999, 0.97
_STANDS_OUT = 8.0  # times fewer errors than the usual channel
_EARLY_AUC = 0.7
_SURE_Z = 4.0
_BEFORE_S, _BINS_BEFORE = -0.325, 12  # they end a bin before the flash
_EARLIER_FLASHES = 12


def without_bookkeeping(recordings: Sequence[Recording], channels: Sequence[str]) -> list[str]:
    """These channels, less those that have no site's name and nowhere a signal like EEG.

    A live run keeps an unnamed counter or trigger, as it must be described before it is seen.
    """
    is_other = np.array([not is_site(name) for name in channels])
    for one in recordings:
        if is_other.any():
            values = one.eeg_uv[pick_channels(channels, one.channels, one.name)]
            is_other &= unlike_eeg(values, one.rate_hz) | is_unrelated(values, one.rate_hz)
    kept = [name for name, other in zip(channels, is_other, strict=True) if not other]
    if 0 < len(kept) < len(channels):
        others = ", ".join(name for name in channels if name not in kept)
        warnings.warn(f"Left out {others}, whose signal is not EEG.", RtbciWarning, stacklevel=2)
    return kept or list(channels)


def find_leak(trials: Trials, recordings: Sequence[Recording]) -> str | None:
    """What gives the labels away and what to do about it, or None."""
    aucs = channel_aucs(trials)
    best, usual = float(aucs.max()), float(np.median(aucs))
    bar = max(_SUSPECT_AUC, 1 - (1 - usual) / _STANDS_OUT)
    if best >= min(bar, _PERFECT_AUC) and _is_sure(best, trials.is_target):
        alone = np.array(trials.channels)[aucs >= min(bar, _PERFECT_AUC)]
        return (
            f"Channel {', '.join(alone):.200} alone tells targets from the rest (held-out AUC "
            f"{best:.3f}), which EEG does not. A trigger or the screen's light leaks into it. "
            "Leave it out with --channels, or cure the crosstalk, and calibrate again."
        )
    early = auc_before_flash(trials, recordings)
    if early >= _EARLY_AUC and _is_sure(early, trials.is_target):
        return (
            f"Targets differ before their flash (held-out AUC {early:.2f}). Either the markers "
            "come late, or the labels leak into the EEG. Check the timing with `rtbci offset`, "
            "and that nothing is sent or shown ahead of a target."
        )
    return None


def channel_aucs(trials: Trials) -> Floats:
    """Each channel's held-out AUC when it is used alone."""
    epochs, folds = trials.epochs, trials.folds()
    limits = np.percentile(np.abs(epochs), 99.5, axis=(0, 2))[:, None]
    rows = np.clip(epochs, -limits, limits).swapaxes(0, 1)
    return np.array([_held_out_auc(row, trials.is_target, folds) for row in rows])


def auc_before_flash(trials: Trials, recordings: Sequence[Recording]) -> float:
    """The held-out AUC of the EEG before each flash.

    A target seldom follows a target, so the responses to earlier flashes do predict it. What
    their labels explain is taken out first.
    """
    spec = replace(trials.spec, start_s=_BEFORE_S, n_times=_BINS_BEFORE, rate_hz=40.0)
    cuts = [cut for one in recordings for cut in cut_run(one, spec, trials.channels)]
    blank = np.zeros((len(trials.channels), _BINS_BEFORE))
    epochs = np.array([blank if isinstance(cuts[n], str) else cuts[n] for n in trials.kept])
    epochs = Conditioner.fit(epochs).apply(epochs)
    features = epochs.reshape(len(epochs), -1, 3).mean(axis=2)
    labels = np.array([bool(flash.is_target) for one in recordings for flash in one.flashes])
    padded = np.concatenate([np.zeros(_EARLIER_FLASHES), labels])
    earlier = padded[trials.kept[:, None] + np.arange(_EARLIER_FLASHES)]
    earlier = np.column_stack([earlier, np.ones(len(earlier))])
    features -= earlier @ np.linalg.lstsq(earlier, features, rcond=None)[0]
    return _held_out_auc(features, trials.is_target, trials.folds())


def _held_out_auc(features: Floats, labels: Bools, folds: list[tuple[Ints, Ints]]) -> float:
    """Of a ridge regression on (trials, features)."""
    scores = np.zeros(len(labels))
    for train, test in folds:
        mean = features[train].mean(axis=0)
        centred = features[train] - mean
        scatter = centred.T @ centred
        scatter += (0.01 * np.trace(scatter) / len(scatter) + 1e-12) * np.eye(len(scatter))
        scores[test] = (features[test] - mean) @ np.linalg.solve(scatter, centred.T @ labels[train])
    return auc(labels, scores)


def _is_sure(area: float, labels: Bools) -> bool:
    """By the spread of an AUC between classes that do not differ."""
    n_targets, n_others = labels.sum(), (~labels).sum()
    return bool(area - 0.5 > _SURE_Z * np.sqrt((len(labels) + 1) / (12 * n_targets * n_others)))
