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
    timed, lit, labelled, starts = (
        [marker for marker in coded if marker.text in codes]
        for codes in (set(scheme.flash), scheme.lit, scheme.labels, set(scheme.selection_start))
    )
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
    # Programs that mark only their targets leave the rest to be understood.
    unmarked = False if has_labels and all(scheme.labels.values()) else None
    flashes = [
        Flash(
            anchor.onset_s,
            selection,
            scheme.lit.get(lit_code, ()),
            scheme.labels.get(label_code, unmarked),
            duration_s=anchor.duration_s,
        )
        for anchor, selection, lit_code, label_code in zip(
            anchors,
            number_selections(onsets_s, starts_s, scheme.pause_s),
            paired_codes(anchors, lit, "lit", excerpt),
            paired_codes(anchors, labelled, "label", excerpt),
            strict=True,
        )
    ]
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


def usual_pause_s(onsets_s: Sequence[float]) -> float:
    """The interval above which these flashes are taken to pause between selections."""
    usual_s = float(np.median(np.diff(onsets_s))) if len(onsets_s) > 1 else 0.0
    return max(_MIN_PAUSE_S, _PAUSE_INTERVALS * usual_s)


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
