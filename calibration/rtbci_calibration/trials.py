"""Labelled epochs: what every decoder is fitted on."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rtbci.arrays import Bools, Floats, Ints
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.paradigm.events import Flash
from rtbci.recordings.recording import Recording
from rtbci.signal.cutting import cut_run
from rtbci.signal.epochs import DEFAULT_EPOCH, EpochSpec

MIN_TARGETS = 10


@dataclass(frozen=True, eq=False)
class Trials:
    """Epochs (trials, channels, times) in microvolts, each with its flash and its run's index.

    `kept` gives each trial's position among all the flashes of the recordings, and `rate_hz` is
    the rate at which the first of those was recorded.
    """

    epochs: Floats
    flashes: tuple[Flash, ...]
    runs: Ints
    kept: Ints
    channels: tuple[str, ...]
    rate_hz: float
    spec: EpochSpec

    @cached_property
    def is_target(self) -> Bools:
        """Each trial's label."""
        return np.array([flash.is_target for flash in self.flashes], dtype=bool)

    @cached_property
    def selections(self) -> Ints:
        """Each trial's selection, numbered from 0 across the runs."""
        numbers = np.array([flash.selection for flash in self.flashes])
        changes = (np.diff(numbers) != 0) | (np.diff(self.runs) != 0)
        return np.concatenate([[0], np.cumsum(changes)])

    def take(self, index: Ints | Bools) -> "Trials":
        """The trials at `index`."""
        rows = np.arange(len(self.flashes))[index]
        flashes = tuple(self.flashes[row] for row in rows)
        return replace(
            self,
            epochs=self.epochs[rows],
            flashes=flashes,
            runs=self.runs[rows],
            kept=self.kept[rows],
        )

    def folds(self, most: int = 5) -> list[tuple[Ints, Ints]]:
        """Training and test indices. Neighbouring flashes overlap, so no fold splits them.

        Folds are runs where there are three or more, else consecutive selections. A single
        selection is cut into stretches of time, and training keeps an epoch's length away.
        """
        for groups, fewest in ((self.runs, 3), (self.selections, 2)):
            cued = np.unique(groups[self.is_target])
            if len(cued) >= fewest:
                firsts = [part[0] for part in np.array_split(cued, min(most, len(cued)))]
                return self._split(np.searchsorted(firsts[1:], groups, side="right"))
        targets_so_far: Ints = np.cumsum(self.is_target) - self.is_target
        return self._split(np.minimum(targets_so_far * most // self.is_target.sum(), most - 1))

    def _split(self, fold_of: Ints) -> list[tuple[Ints, Ints]]:
        onsets_s = np.array([flash.onset_s for flash in self.flashes])
        reach_s = self.spec.stop_s - self.spec.start_s
        folds: list[tuple[Ints, Ints]] = []
        for fold in np.unique(fold_of):
            test, near = np.flatnonzero(fold_of == fold), fold_of == fold
            for edge in (test[0], test[-1]):
                near |= (self.runs == self.runs[edge]) & (abs(onsets_s - onsets_s[edge]) < reach_s)
            folds.append((np.flatnonzero(~near), test))
        return folds


def cut_trials(
    recordings: Sequence[Recording],
    spec: EpochSpec | None = None,
    channels: Sequence[str] | None = None,
) -> Trials:
    """Cut an epoch for each labelled flash, on `channels` or else on the first recording's."""
    spec, names = spec or DEFAULT_EPOCH, tuple(channels or recordings[0].channels)
    flashes = [flash for recording in recordings for flash in recording.flashes]
    runs = np.repeat(np.arange(len(recordings)), [len(one.flashes) for one in recordings])
    sources = ", ".join(recording.name for recording in recordings)
    _check_labels(flashes, recordings)
    cuts = [cut for recording in recordings for cut in cut_run(recording, spec, names)]
    if lost := Counter(cut for cut in cuts if isinstance(cut, str)):
        reasons = "; ".join(f"{count} because {why}" for why, count in lost.most_common(3))
        if lost.total() > len(flashes) / 2:
            raise RtbciError(
                f"Most of the {len(flashes)} flashes of {sources} have no usable EEG: {reasons}. "
                "Check the sampling rate, the electrodes, and that onsets are in seconds."
            )
        warnings.warn(f"Left out flashes: {reasons}.", RtbciWarning, stacklevel=2)
    kept = [
        row
        for row, (flash, cut) in enumerate(zip(flashes, cuts, strict=True))
        if flash.is_target is not None and not isinstance(cut, str)
    ]
    labelled = tuple(flashes[row] for row in kept)
    _check_labels(labelled, recordings)
    epochs = np.array([cuts[row] for row in kept])
    return Trials(epochs, labelled, runs[kept], np.array(kept), names, recordings[0].rate_hz, spec)


def _check_labels(flashes: Sequence[Flash], recordings: Sequence[Recording]) -> None:
    labels = Counter(flash.is_target for flash in flashes)
    if min(labels[True], labels[False]) >= MIN_TARGETS:
        return
    if unread := next((one for one in recordings if one.unread), None):
        raise RtbciError(
            f"Calibration needs targets and non-targets, and no code of {unread.name} is known to "
            f"mark {'the others' if labels[True] else 'a target'}. {unread.unread}"
        )
    raise RtbciError(
        f"Calibration needs at least {MIN_TARGETS} targets and {MIN_TARGETS} non-targets, but "
        f"{', '.join(one.name for one in recordings)} has {labels[True]} and {labels[False]}. "
        "Record a copy-spelling run, in which each flash's trial_type is target or nontarget."
    )
