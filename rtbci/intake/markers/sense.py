"""Whether flashes make sense: what is doubled, too close to be seen apart, or missing."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import groupby
from typing import TypeAlias

import numpy as np

from rtbci.arrays import Bools, Floats, Ints
from rtbci.intake.markers.marker import Marker, onsets_of
from rtbci.paradigm.events import Flash

Remarks: TypeAlias = dict[str, str]
"""What was corrected or found amiss, by kind, so that a live run says each once."""

APART_S = 0.036
"""Above a frame at 30 Hz, and below the 50 ms of the fastest spellers."""

_LONGEST_FLASH_S = 0.5
_FEWEST_TO_JUDGE = 20
_NEARLY_ALL = 0.9
_OFF_BEAT = 0.2  # of an interval
_MOST_MISSED = 3  # in a row; more is a pause
_MOST_TARGETS = 0.6


class Repeats:
    """Tells a marker that only says again what was just said, as on each frame of a flash."""

    def __init__(self) -> None:
        self._spans_s: dict[Hashable, tuple[float, float]] = {}

    def __call__(self, onset_s: float, content: Hashable) -> bool:
        """Whether this is one. Markers must come in order."""
        first_s, last_s = self._spans_s.get(content, (-np.inf, -np.inf))
        is_repeat = 0 <= onset_s - last_s < APART_S and onset_s - first_s < _LONGEST_FLASH_S
        if len(self._spans_s) > 4096:
            self._spans_s.clear()
        self._spans_s[content] = (first_s if is_repeat else onset_s), onset_s
        return is_repeat

    def of_flash(self, flash: Flash) -> bool:
        """The same for a flash."""
        return self(flash.onset_s, (flash.selection, flash.symbols, flash.is_target))


def repeats_remark(count: int) -> Remarks:
    """That repeats were left out, if there were any."""
    said = f"Markers that repeat another within {1000 * APART_S:.0f} ms were left out ({count})."
    return {"repeats": said} if count else {}


def without_ends(lit: Sequence[Marker], remarks: Remarks) -> list[Marker]:
    """Where nearly every code comes twice running, the second marks the flash's end."""
    lengths = np.array([len(list(run)) for _, run in groupby(lit, lambda marker: marker.text)])
    if len(lengths) < _FEWEST_TO_JUDGE / 2 or np.mean(lengths % 2 == 0) < _NEARLY_ALL:
        return list(lit)
    remarks["doubled"] = (
        "Each flash's code comes twice running. The repeat was taken for the flash's end, and "
        "left out."
    )
    runs = (list(run) for _, run in groupby(lit, lambda marker: marker.text))
    return [marker for run in runs for marker in run[::2]]


def clusters(markers: Sequence[Marker]) -> list[list[Marker]]:
    """The markers in groups, each of which follows the one before within `APART_S`."""
    groups: list[list[Marker]] = []
    for marker in markers:
        if groups and marker.onset_s - groups[-1][-1].onset_s < APART_S:
            groups[-1].append(marker)
        else:
            groups.append([marker])
    return groups


def remarks_on(flashes: Sequence[Flash], others: Sequence[Marker] = ()) -> Remarks:
    """What looks wrong and cannot be put right. `others` are the codes that mean nothing."""
    onsets_s = np.array([flash.onset_s for flash in flashes])
    found = {
        "close": _too_close(onsets_s),
        "missing": _missing(flashes, onsets_s, others),
        "unlit": _unlit(flashes),
        "labels": _odd_labels(flashes),
    }
    return {kind: remark for kind, remark in found.items() if remark}


def _too_close(onsets_s: Floats) -> str | None:
    close = np.flatnonzero(np.abs(np.diff(onsets_s)) < APART_S)
    if not len(close):
        return None
    return (
        f"{len(close)} flashes are too close to the one before, within {1000 * APART_S:.0f} ms, "
        f"first at {onsets_s[close[0]]:.2f} s. Check that each flash has one marker, stamped when "
        "it is shown."
    )


def _missing(flashes: Sequence[Flash], onsets_s: Floats, others: Sequence[Marker]) -> str | None:
    if len(flashes) < _FEWEST_TO_JUDGE:
        return None
    intervals_s = np.diff(onsets_s)
    shortest_s = np.percentile(intervals_s, 15, method="lower")
    usual_s = (
        float(np.median(intervals_s[intervals_s <= 1.5 * shortest_s])) if shortest_s > 0 else 0
    )
    if usual_s < APART_S:
        return None
    beats = np.rint(intervals_s / usual_s).astype(int)
    on_beat = np.abs(intervals_s / usual_s - beats) < _OFF_BEAT
    within = (beats <= _MOST_MISSED + 1) & (np.diff([one.selection for one in flashes]) == 0)
    gaps = np.flatnonzero(within & on_beat & (beats > 1) & ~_ends_repetition(flashes, beats))
    if len(gaps) < 2 or np.mean(on_beat[within]) < _NEARLY_ALL:
        return None
    said = (
        f"About {np.sum(beats[gaps] - 1)} flashes are missing from a sequence of one every "
        f"{1000 * usual_s:.0f} ms, first after {onsets_s[gaps[0]]:.2f} s."
    )
    if suspects := _codes_in(onsets_s[gaps] + usual_s, others):
        return f"{said} In their place are the codes {suspects}. Add them to the settings."
    return f"{said} Check that the presenter marks every flash, and that no marker is lost."


def _ends_repetition(flashes: Sequence[Flash], beats: Ints) -> Bools:
    """Which long intervals come after equally many flashes, as between repetitions."""
    ends = np.flatnonzero(beats > 1)
    lengths = np.diff(ends, prepend=-1)
    found = np.zeros(len(beats), dtype=bool)
    if len(ends):
        (usual, count), n_sets = (
            Counter(lengths).most_common(1)[0],
            len({f.symbols for f in flashes}),
        )
        is_whole = usual % n_sets == 0 or n_sets > 2 * usual  # a checkerboard has many sets
        found[ends] = (lengths == usual) & (count > len(ends) / 2) & is_whole
    return found


def _codes_in(places_s: Floats, others: Sequence[Marker]) -> str:
    """The codes that come at these times and hardly ever else."""
    onsets_s = np.array(onsets_of(others))
    following = np.searchsorted(places_s, onsets_s - APART_S).clip(max=len(places_s) - 1)
    is_there = np.abs(places_s[following] - onsets_s) < APART_S
    there = Counter(marker.text for marker, found in zip(others, is_there, strict=True) if found)
    counts = Counter(marker.text for marker in others)
    codes = sorted(code for code in there if there[code] > counts[code] / 2)
    return ", ".join(repr(code[:40]) for code in codes[:24])


def _unlit(flashes: Sequence[Flash]) -> str | None:
    """A live run's first and last flash may lack their code yet."""
    n_unlit = sum(not flash.symbols for flash in flashes[1:-1])
    if not 1 < n_unlit < len(flashes) - 2:
        return None
    return f"{n_unlit} flashes have no code that says what they lit, and count for no symbol."


def _odd_labels(flashes: Sequence[Flash]) -> str | None:
    labels = [flash.is_target for flash in flashes if flash.is_target is not None]
    runs = [len(list(run)) for is_target, run in groupby(labels) if is_target]
    if len(labels) >= _FEWEST_TO_JUDGE and _MOST_TARGETS < np.mean(labels) < 1:
        return (
            f"{np.mean(labels):.0%} of the flashes are targets, but a P300 follows the rare ones. "
            "Check that target and nontarget are not swapped."
        )
    if len(runs) >= _FEWEST_TO_JUDGE / 2 and np.mean(np.array(runs) % 2 == 0) > _NEARLY_ALL:
        return "Targets always come in twos, so each marker may be repeated. Send one a flash."
    return None
