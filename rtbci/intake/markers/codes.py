"""Turning marker codes into flashes, given what each code means."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import attrgetter
from typing import Self

import numpy as np

from rtbci.intake.markers.marker import Marker, onsets_of
from rtbci.intake.markers.pairing import Excerpt, paired_codes
from rtbci.intake.markers.sense import (
    Remarks,
    Repeats,
    clusters,
    remarks_on,
    repeats_remark,
    without_ends,
)
from rtbci.intake.settings import RecordingSettings, marker_code
from rtbci.paradigm.events import Flash

_MIN_PAUSE_S = 1.5
_PAUSE_INTERVALS = 4


@dataclass(frozen=True)
class Scheme:
    """What codes mean. One code may mean several things, such as a row and a target."""

    labels: Mapping[str, bool] = field(default_factory=dict)
    lit: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    flash: tuple[str, ...] = ()
    selection_start: tuple[str, ...] = ()
    pause_s: float | None = None
    least_pause_s: float | None = None

    @classmethod
    def of(cls, settings: RecordingSettings, *first_codes: int) -> Self:
        """The scheme that settings describe, with the `first_codes` of rows and of columns."""
        labels = dict.fromkeys(settings.nontarget, False) | dict.fromkeys(settings.target, True)
        lit = settings.lit_by_code(*first_codes)
        return cls(labels, lit, settings.flash, settings.selection_start, settings.pause_s)

    def over(self, default: "Scheme") -> "Scheme":
        """This scheme, with `default` wherever it is silent."""
        return replace(default, **{name: value for name, value in vars(self).items() if value})


def coded_flashes(
    markers: Iterable[Marker],
    scheme: Scheme,
    seen: Collection[str] = (),
    excerpt: Excerpt | None = None,
) -> tuple[Flash, ...]:
    """A flash for each `flash` code, else for each code that lights symbols, else each label.

    `seen` has all the source's codes so far, also those before the `excerpt`.
    """
    excerpt = excerpt or Excerpt()
    coded = sorted(map(_in_code, markers), key=attrgetter("onset_s"))
    known = {*scheme.flash, *scheme.lit, *scheme.labels, *scheme.selection_start}
    is_repeat = Repeats()
    meant = [marker for marker in coded if marker.text in known]
    kept = [marker for marker in meant if not is_repeat(marker.onset_s, marker.text)]
    timed, lit, labelled, starts = (
        [marker for marker in kept if marker.text in codes]
        for codes in (set(scheme.flash), scheme.lit, scheme.labels, set(scheme.selection_start))
    )
    if len(lit) > len(timed):
        lit = without_ends(lit, excerpt.remarks)
    lit, symbols = _lit_at_once(lit, scheme.lit, excerpt.remarks)
    if scheme.labels.keys() <= scheme.lit.keys():  # then a code that has gone is no label either
        labelled = [marker for marker in lit if marker.text in scheme.labels] or labelled
    has_flashes, has_lit, has_labels, has_starts = (
        bool(found) or any(code in seen for code in codes)
        for found, codes in (
            (timed, scheme.flash),
            (lit, scheme.lit),
            (labelled, scheme.labels),
            (starts, scheme.selection_start),
        )
    )
    anchors = timed if has_flashes else lit if has_lit else labelled
    starts_s = [-math.inf, *onsets_of(starts)] if has_starts else []
    onsets_s = onsets_of(anchors)
    pause_s = scheme.pause_s or usual_pause_s(onsets_s, scheme.least_pause_s or _MIN_PAUSE_S)
    # Programs that mark only their targets leave the rest to be understood.
    unmarked = False if has_labels and all(scheme.labels.values()) else None
    flashes = [
        Flash(
            anchor.onset_s,
            selection,
            symbols.get(lit_code, ()),
            scheme.labels.get(label_code, unmarked),
            duration_s=anchor.duration_s,
        )
        for anchor, selection, lit_code, label_code in zip(
            anchors,
            number_selections(onsets_s, starts_s, pause_s),
            paired_codes(anchors, lit, "lit", excerpt),
            paired_codes(anchors, labelled, "label", excerpt),
            strict=True,
        )
    ]
    if flashes:
        found = remarks_on(flashes, [marker for marker in coded if marker.text not in known])
        timing = {anchor.text for anchor in anchors}
        n_sent, n_kept = (sum(one.text in timing for one in part) for part in (meant, kept))
        excerpt.remarks |= found | repeats_remark(n_sent - n_kept)
    return _with_cues(flashes)


def number_selections(
    onsets_s: Sequence[float], starts_s: Sequence[float], pause_s: float | None
) -> list[int]:
    """Each flash's selection, from 1: a new one follows each start or, with none, each pause."""
    if len(onsets_s) < 2:
        return [1] * len(onsets_s)
    intervals_s = np.diff(onsets_s)
    if starts_s:
        breaks = np.diff(np.searchsorted(starts_s, onsets_s, side="right")) > 0
    else:
        breaks = intervals_s > (pause_s or usual_pause_s(onsets_s))
    return [1, *(1 + np.cumsum(breaks)).tolist()]


def usual_pause_s(onsets_s: Sequence[float], least_s: float = _MIN_PAUSE_S) -> float:
    """The interval above which these flashes are taken to pause between selections."""
    usual_s = float(np.median(np.diff(onsets_s))) if len(onsets_s) > 1 else 0.0
    return max(least_s, _PAUSE_INTERVALS * usual_s)


def _lit_at_once(
    markers: Sequence[Marker], lit: Mapping[str, tuple[str, ...]], remarks: Remarks
) -> tuple[list[Marker], dict[str, tuple[str, ...]]]:
    """A marker a flash, and what each lights. Codes that come together as a rule are one flash's.

    Where that is the exception, one of them is false, and nothing says which.
    """
    groups, symbols = clusters(markers), dict(lit)
    n_joint = sum(len(group) > 1 for group in groups)
    if n_joint <= len(groups) / 2:
        if n_joint:
            first_s = next(group[0].onset_s for group in groups if len(group) > 1)
            remarks["clash"] = (
                f"In {n_joint} places, first at {first_s:.2f} s, different codes are too close to "
                "be flashes of their own, and were left out. Check the trigger's cable, and that "
                "each marker is stamped when its flash is shown."
            )
        return [group[0] for group in groups if len(group) == 1], symbols
    merged = []
    for group in groups:
        codes = sorted(marker.text for marker in group)
        symbols[" + ".join(codes)] = tuple(dict.fromkeys(s for code in codes for s in lit[code]))
        merged.append(group[0]._replace(text=" + ".join(codes)))
    return merged, symbols


def _in_code(marker: Marker) -> Marker:
    code = marker_code(marker.text)
    return marker if code == marker.text else marker._replace(text=code)


def _with_cues(flashes: Sequence[Flash]) -> tuple[Flash, ...]:
    """Name each selection's target: the one symbol that all its target flashes light."""
    cued: list[Flash] = []
    for _, group in groupby(flashes, key=lambda flash: flash.selection):
        selection = list(group)
        lit = [set(flash.symbols) for flash in selection if flash.is_target]
        common = set.intersection(*lit) if lit else set()
        target = common.pop() if len(common) == 1 else None
        cued += [replace(flash, target=target) for flash in selection] if target else selection
    return tuple(cued)
