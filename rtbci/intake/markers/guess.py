"""Settings for codes that nobody has explained. Each is tried before it is offered."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import Any, TypeAlias

from rtbci.arrays import Floats
from rtbci.intake.markers.choice import read_all
from rtbci.intake.markers.joining import qualified
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.rhythm import Series, find_series, onsets_by_code
from rtbci.intake.markers.states import cells_by_place
from rtbci.intake.settings import RecordingSettings, marker_code
from rtbci.paradigm.events import Flash

Lines: TypeAlias = dict[str, Any]

_MOST_ORIGINS, _MOST_MARKERS, _MOST_TRIES = 8, 5000, 40
_AS_MANY = 0.97
_AS_COMMON = 0.6  # of two codes that a speller shows equally often, in a run that was cut off
_TARGET_SHARES = (0.01, 0.51)
_CODE_LISTS = ("flash", "target", "nontarget", "rows", "columns")


def guess_settings(markers: Mapping[str, Sequence[Marker]]) -> Lines | None:
    """The lines that turn most markers into flashes that make sense, or None.

    That is: even in time, with rare targets, and with one cued symbol in each selection.
    """
    fullest = sorted(markers, key=lambda origin: -len(markers[origin]))[:_MOST_ORIGINS]
    sorted_s = sorted(marker.onset_s for origin in fullest for marker in markers[origin])
    until_s = sorted_s[min(len(sorted_s), _MOST_MARKERS) - 1]
    excerpt = {name: [m for m in markers[name] if m.onset_s <= until_s] for name in fullest}
    groups = list(_groups(excerpt))
    series = sorted((s for g in groups for s in find_series(g)), key=lambda s: -len(s.codes))
    onsets_s = {code: at_s for group in groups for code, at_s in group.items()}
    for lines, n_flashes in islice(_candidates(series, onsets_s), _MOST_TRIES):
        lines = _named(lines, fullest)
        settings = RecordingSettings(**lines)
        reading = read_all(excerpt, RecordingSettings(), settings)
        is_sound = reading.remarks.keys() <= {"repeats", "missing"}
        if is_sound and _makes_sense(reading.flashes, n_flashes, bool(settings.target)):
            return lines
    return None


def _groups(markers: Mapping[str, Sequence[Marker]]) -> Iterator[dict[str, Floats]]:
    """The onsets of each stream's codes, and of each further channel's, by their full names."""
    for origin, found in markers.items():
        columns: dict[str, list[Marker]] = {}
        for marker in found:
            column = marker_code(marker.text).rpartition("/")[0]
            named = marker._replace(text=qualified(origin, marker.text))
            columns.setdefault(column, []).append(named)
        yield from map(onsets_by_code, columns.values())
        if len(columns) > 1:  # or the slash is just part of the text
            yield onsets_by_code(marker for column in columns.values() for marker in column)


def _candidates(
    series: Sequence[Series], onsets_s: Mapping[str, Floats]
) -> Iterator[tuple[Lines, int]]:
    """Those that say most first; and of a flash's start and end, the start."""
    remaining = list(series)
    while remaining:
        n_flashes = len(remaining[0].codes)
        alike = [one for one in remaining if len(one.codes) >= _AS_MANY * n_flashes]
        remaining = remaining[len(alike) :]
        alike.sort(key=lambda one: one.onsets_s[0])
        flashes = alike[0]
        rare = [
            code
            for code, at_s in onsets_s.items()
            if _is_rare(len(at_s), n_flashes) and len(at_s) > 3 and flashes.locks(at_s)
        ]
        labels = [found for one in alike if (found := _two_labels(one))]
        grids = [(grid, one) for one in alike for grid in _grids(one)]
        yield from ((grid, n_flashes) for grid, _ in grids if "target" in grid)
        grids = [(grid, one) for grid, one in grids if "target" not in grid]
        for (grid, one), label in product(grids, labels + [{"target": [code]} for code in rare]):
            if label["target"][0] not in one.codes:
                yield grid | label, n_flashes
        yield from ((label, n_flashes) for label in labels)
        apart = [code for code in rare if not any(code in one.codes for one in alike)]
        if len(apart) == 1:
            yield {"flash": sorted(set(flashes.codes)), "target": apart}, n_flashes
        elif not apart:
            yield from ((grid, n_flashes) for grid, _ in grids[:1])
        if len({*flashes.codes}) > 1:  # a sparser series would be only a part of these flashes
            return


def _is_rare(count: int, total: int) -> bool:
    return _TARGET_SHARES[0] < count / total < _TARGET_SHARES[1]


def _two_labels(series: Series) -> Lines | None:
    counts = Counter(series.codes).most_common()
    if len(counts) != 2 or counts[1][1] > 0.45 * len(series.codes):
        return None
    return {"target": [counts[1][0]], "nontarget": [counts[0][0]]}


def _grids(series: Series) -> Iterator[Lines]:
    """Equally common codes, perhaps with a constant added for a target: a grid, or buttons."""
    counts = Counter(series.codes)
    codes = sorted(counts, key=lambda code: (len(code), code))
    if len(codes) > 2 and min(counts.values()) >= _AS_COMMON * max(counts.values()):
        yield from _layouts(codes, [])
    places, _, numbers = zip(*(code.rpartition("/") for code in codes), strict=True)
    if len(set(places)) > 1 or not all(number.isdecimal() for number in numbers):
        return
    by_number = {int(number): counts[code] for number, code in zip(numbers, codes, strict=True)}
    ordered = sorted(by_number)
    for split in range(2, len(ordered)):
        plain, raised = ordered[:split], ordered[split:]
        steps = {raised[0] - number for number in plain}
        for step in sorted(steps, key=lambda step: (step % 10 > 0 < step & (step - 1), step)):
            totals = [by_number[n] + by_number.get(n + step, 0) for n in plain]
            if {n - step for n in raised} <= {*plain} and min(totals) >= 0.9 * max(totals):
                base, targets = ([f"{places[0]}/{n + s}" for n in plain] for s in (0, step))
                if step > plain[-1] - plain[0]:
                    yield from _layouts(base, targets)


def _layouts(codes: list[str], targets: list[str]) -> Iterator[Lines]:
    """Rows and columns, the squarest first, and then a button for each code."""
    label = {"target": targets} if targets else {}
    splits = sorted(range(2, len(codes) - 1), key=lambda n_rows: abs(2 * n_rows - len(codes)))
    splits.sort(key=lambda n_rows: _are_adjacent(*codes[n_rows - 1 : n_rows + 1]))
    for n in splits[:5]:
        grid = [" ".join(row) for row in cells_by_place(n, len(codes) - n)]
        rows, columns = codes[:n] + targets[:n], codes[n:] + targets[n:]
        yield {"grid": grid, "rows": rows, "columns": columns} | label
    buttons = " ".join(f"key{n + 1}" for n in range(len(codes)))
    yield {"grid": [buttons], "columns": codes + targets} | label


def _are_adjacent(code: str, following: str) -> bool:
    """Whether nothing in the two names sets rows apart from columns."""
    (stem, number), (next_stem, next_number) = (
        (stem := one.rstrip("0123456789"), one[len(stem) :]) for one in (code, following)
    )
    return stem == next_stem and int(next_number or 0) == int(number or 0) + 1


def _named(lines: Lines, origins: Sequence[str]) -> Lines:
    """With the streams that are used. If that is one, its codes need not name it."""
    codes = [code for name in _CODE_LISTS for code in lines.get(name, ())]
    used = [name for name in origins if any(c.startswith(qualified(name, "")) for c in codes)]
    if len(used) > 1:
        return {"markers": used} | lines
    start = len(qualified(used[0], ""))
    plain = {name: [code[start:] for code in lines[name]] for name in _CODE_LISTS if name in lines}
    return ({"markers": used[0]} if len(origins) > 1 else {}) | lines | plain


def _makes_sense(flashes: Sequence[Flash], n_expected: int, is_labelled: bool) -> bool:
    if len(flashes) < _AS_MANY * n_expected:
        return False
    targets = [flash for flash in flashes if flash.is_target]
    if not is_labelled:
        return True
    has_cues = sum(flash.target is not None for flash in targets) >= 0.9 * len(targets)
    return _is_rare(len(targets), len(flashes)) and (has_cues or not targets[0].symbols)
