"""Which flash a note goes with: a label, or a row's code, that is a marker of its own.

Notes are paired by time, as one too many or too few would shift a pairing by order. They may lead
or trail their flashes, and only a start or a pause tells which.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from rtbci.arrays import Bools, Floats, Ints
from rtbci.intake.markers.marker import Marker, onsets_of

NoteKind: TypeAlias = Literal["lit", "label"]

_NEARLY_ALL = 0.9
_FEWEST_FLASHES = 10  # from which a shift is remembered
_AT_ONCE_S = 0.01


@dataclass
class Excerpt:
    """The recent part of a stream. Markers outside `from_s` to `until_s` may lack their partners.

    `shifts_s` keeps how far each kind of note lay from its flash, as the excerpt may have neither
    start nor pause. `shown` has the kinds for which one of those has told, and `doubted` those
    whose notes might as well belong to the flash before or after. `remarks` gathers what was
    corrected or looks wrong.
    """

    from_s: float = -math.inf
    until_s: float = math.inf
    shifts_s: dict[NoteKind, float] = field(default_factory=dict)
    shown: set[NoteKind] = field(default_factory=set)
    doubted: set[NoteKind] = field(default_factory=set)
    remarks: dict[str, str] = field(default_factory=dict)

    def holds(self, onsets_s: Floats) -> Bools:
        """Which of these markers have all their partners in view."""
        return (self.from_s <= onsets_s) & (onsets_s <= self.until_s)

    def note(self, kind: NoteKind, shift_s: float, fits_best: bool, n_flashes: int) -> None:
        """Remember the shift that was taken, and whether the other fitted worse."""
        if n_flashes >= _FEWEST_FLASHES:
            self.shifts_s[kind] = shift_s
            if fits_best:
                self.shown.add(kind)
        self.doubted.discard(kind)
        if not (fits_best or kind in self.shown or abs(shift_s) <= _AT_ONCE_S):
            self.doubted.add(kind)


class _Pairing(NamedTuple):
    shift_s: float
    flashes: Ints
    errors_s: Floats
    misfits: int


def paired_codes(
    anchors: Sequence[Marker], notes: Sequence[Marker], kind: NoteKind, excerpt: Excerpt
) -> list[str]:
    """For each flash, the code of the note that goes with it, or "" if none does.

    The shift that fits more notes wins, else the one in use, else the smaller.
    """
    if list(anchors) == list(notes):
        return [note.text for note in notes]
    codes = [""] * len(anchors)
    if not (notes and anchors):
        return codes
    onsets_s, notes_s = np.array(onsets_of(anchors)), np.array(onsets_of(notes))
    reach_s = float(np.median(np.diff(onsets_s))) / 2 if len(anchors) > 1 else np.inf
    after, usual_s = np.searchsorted(onsets_s, notes_s), excerpt.shifts_s.get(kind, 0.0)
    usual, other = sorted(
        (_pairing(onsets_s, notes_s, nearby, reach_s, excerpt) for nearby in (after, after - 1)),
        key=lambda pairing: abs(pairing.shift_s - usual_s),
    )
    # One lost marker must not overturn what a start or a pause has shown.
    best = other if usual.misfits - other.misfits > (kind in excerpt.shown) else usual
    excerpt.note(kind, best.shift_s, usual.misfits != other.misfits, len(anchors))
    for note in np.argsort(-best.errors_s):
        if best.errors_s[note] <= reach_s:
            codes[best.flashes[note]] = notes[note].text
    return codes


def _pairing(
    onsets_s: Floats, notes_s: Floats, nearby: Ints, reach_s: float, excerpt: Excerpt
) -> _Pairing:
    """Each note's flash, if notes usually lie as far from theirs as from those `nearby`."""
    shift_s = float(np.median(onsets_s[nearby.clip(0, len(onsets_s) - 1)] - notes_s))
    flashes = np.searchsorted((onsets_s[1:] + onsets_s[:-1]) / 2, notes_s + shift_s)
    errors_s = np.abs(onsets_s[flashes] - notes_s - shift_s)
    misfits = np.sum((errors_s > reach_s) & excerpt.holds(notes_s))
    if len(notes_s) > _NEARLY_ALL * len(onsets_s):  # then a flash without one is a misfit too
        misfits += excerpt.holds(np.delete(onsets_s, flashes[errors_s <= reach_s])).sum()
    return _Pairing(shift_s, flashes, errors_s, int(misfits))
