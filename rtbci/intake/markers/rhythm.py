"""Finding by their timing alone which codes take turns, one for each flash."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.sense import APART_S

_MOST_CODES = 128
_FEWEST_FLASHES = 16
_SLOWEST_S = 3.0
_REGULAR = 0.85  # of the intervals, which leaves room for pauses
_FORESEEN = (0.45, 0.9)  # of the markers; see `_holds_ends`
_LOCKED_S = 0.012  # a frame's jitter, and far below that of a button press


@dataclass(frozen=True, eq=False)
class Series:
    """Markers that come one a flash, in order: their `onsets_s` and `codes`."""

    onsets_s: Floats
    codes: list[str]

    @property
    def interval_s(self) -> float:
        """From one flash to the next."""
        return float(np.median(np.diff(self.onsets_s)))

    def lags_s(self, onsets_s: Floats) -> Floats:
        """How long after the nearest of these markers each onset comes."""
        middles_s = (self.onsets_s[1:] + self.onsets_s[:-1]) / 2
        return onsets_s - self.onsets_s[np.searchsorted(middles_s, onsets_s)]

    def locks(self, onsets_s: Floats) -> bool:
        """Whether a program sends these with its flashes, unlike a person or a scanner."""
        after = np.searchsorted(self.onsets_s, onsets_s).clip(1, len(self.onsets_s) - 1)
        options = self.lags_s(onsets_s), onsets_s - self.onsets_s[after - 1]
        return any(np.mean(np.abs(lag - np.median(lag)) < _LOCKED_S) > 0.9 for lag in options)


def onsets_by_code(markers: Iterable[Marker]) -> dict[str, Floats]:
    """The commonest codes' onsets, less repeats; none if most markers are unique, as times are."""
    found = defaultdict(list)
    for marker in markers:
        found[marker.text].append(marker.onset_s)
    commonest = sorted(found, key=lambda code: -len(found[code]))[:_MOST_CODES]
    if sum(len(found[code]) for code in commonest) < 0.5 * sum(map(len, found.values())):
        return {}
    onsets_s = {code: np.sort(found[code]) for code in commonest}
    return {code: at[np.diff(at, prepend=-np.inf) >= APART_S] for code, at in onsets_s.items()}


def find_series(onsets_s: Mapping[str, Floats]) -> list[Series]:
    """Each set of codes that keep apart and together make an even sequence, the fullest first."""
    codes = [code for code in onsets_s if len(onsets_s[code]) > 1]
    gaps_s = np.array([[_gap_s(onsets_s[a], onsets_s[b]) for b in codes] for a in codes])
    gaps_s = np.minimum(gaps_s, gaps_s.T)
    sets = {frozenset([n]) for n in range(min(len(codes), 8))}
    for least_s in np.geomspace(APART_S, _SLOWEST_S, 24):
        for seed in range(len(codes)):
            chosen, allowed = [seed], gaps_s[seed] >= least_s
            for n in range(len(codes)):
                if allowed[n]:
                    chosen.append(n)
                    allowed = allowed & (gaps_s[n] >= least_s)
            sets.add(frozenset(chosen))
    found = []
    for chosen_set in sorted(sets, key=sorted):
        parts = [(onsets_s[codes[n]], codes[n]) for n in sorted(chosen_set)]
        times_s = np.concatenate([at_s for at_s, _ in parts])
        names = np.repeat([code for _, code in parts], [len(at_s) for at_s, _ in parts])
        order = np.argsort(times_s)
        series = _without_strays(Series(times_s[order], names[order].tolist()))
        if _is_even(series) and not _holds_ends(series):
            found.append(series)
    return sorted(found, key=lambda series: -len(series.codes))


def _gap_s(ours_s: Floats, theirs_s: Floats) -> float:
    """How near one code comes to another; 0 for itself."""
    after = np.searchsorted(theirs_s, ours_s)
    neighbours_s = theirs_s[np.clip([after - 1, after], 0, len(theirs_s) - 1)]
    return float(np.abs(neighbours_s - ours_s).min())


def _without_strays(series: Series) -> Series:
    """A code that is never in step with both its neighbours marks a start or an end."""
    if len(series.codes) < _FEWEST_FLASHES:
        return series
    ratios = np.diff(series.onsets_s, prepend=-np.inf, append=np.inf) / series.interval_s
    in_step = (ratios > 0.5) & (ratios < 1.7)
    inner = {
        code
        for code, is_inner in zip(series.codes, in_step[1:] & in_step[:-1], strict=True)
        if is_inner
    }
    kept = [n for n, code in enumerate(series.codes) if code in inner]
    return Series(series.onsets_s[kept], [series.codes[n] for n in kept])


def _is_even(series: Series) -> bool:
    if len(series.codes) < _FEWEST_FLASHES or not APART_S <= series.interval_s <= _SLOWEST_S:
        return False
    ratios = np.diff(series.onsets_s) / series.interval_s
    return bool(np.mean((ratios > 0.5) & (ratios < 1.7)) >= _REGULAR)


def _holds_ends(series: Series) -> bool:
    """If every other code follows from the one before, those are the flashes' ends.

    If all do, it is only that the order is fixed.
    """
    followers: defaultdict[str, list[str]] = defaultdict(list)
    for code, following in zip(series.codes, series.codes[1:], strict=False):
        followers[code].append(following)
    foreseen = sum(
        len(after)
        for after in followers.values()
        if len(after) > 2 and max(map(after.count, set(after))) > 0.98 * len(after)
    )
    return _FORESEEN[0] <= foreseen / len(series.codes) <= _FORESEEN[1]
