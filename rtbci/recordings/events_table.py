"""The BIDS-style events table: one row a flash."""

import difflib
import math
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.files.tables import NO_NUMBER, column_key, numbers, read_table, write_table
from rtbci.intake.markers.codes import number_selections
from rtbci.intake.markers.marker import Marker
from rtbci.paradigm import keys
from rtbci.paradigm.events import Flash
from rtbci.paradigm.markers import IS_TARGET, TRIAL_TYPE
from rtbci.recordings.checks import check_event_count

_COLUMNS = ("onset", "duration", "trial_type", "selection", "symbols", "target", "repetition")
_MOST_OTHERS = 32

CODE_COLUMNS = ("trial_type", "value")
"""Those whose codes are read without being asked for."""


def read_events(path: Path) -> tuple[Flash, ...]:
    """The flashes in order of onset. Rows of any other `trial_type` are passed over."""
    return table_flashes(read_events_table(path), path)


def read_events_table(path: Path) -> pd.DataFrame:
    """All rows of an events table, flashes or not."""
    table = read_table(path, required=_COLUMNS[:1], optional=(*_COLUMNS[1:], "value"))
    check_event_count(path, len(table))
    lacking = [name for name in _COLUMNS if name not in table]
    for name in table:
        if meant := _misspelt(name, lacking):
            message = f"The column {name!r} of {path} was not read. Did you mean {meant!r}?"
            warnings.warn(message, RtbciWarning, stacklevel=2)
    return table


def table_markers(table: pd.DataFrame, path: Path) -> dict[str, list[Marker]]:
    """The codes in `trial_type`, in `value`, and in any other column that has few values."""
    others = [name for name in table if name not in (*_COLUMNS, *CODE_COLUMNS)]
    others = [name for name in others[:_MOST_OTHERS] if table[name].nunique() < len(table) / 4]
    onsets_s = numbers(table, "onset", path, missing_ok=True).tolist()
    return {
        column: [
            Marker(onset_s, text)
            for onset_s, text in zip(onsets_s, table[column], strict=True)
            if not (math.isnan(onset_s) or _is_missing(text))
        ]
        for column in (*CODE_COLUMNS, *others)
        if column in table
    }


def table_flashes(
    table: pd.DataFrame, path: Path, pause_s: float | None = None
) -> tuple[Flash, ...]:
    """The flashes among the rows. Without a `selection` column, pauses part the selections."""
    is_labelled = "trial_type" in table
    table = _flash_rows(table, path)
    onsets_s = numbers(table, "onset", path)
    table, onsets_s = table.iloc[np.argsort(onsets_s, kind="stable")], np.sort(onsets_s)
    blank = [""] * len(table)
    lit = [
        () if _is_missing(cell) else tuple(keys.split(cell)) for cell in table.get("symbols", blank)
    ]
    shown = {symbol for symbols in lit for symbol in symbols}
    targets = [_target(cell, shown) for cell in table.get("target", blank)]
    selections = _counts(table, "selection", path)
    if not any(number is not None for number in selections):
        selections = list(number_selections(onsets_s.tolist(), (), pause_s))
    labels = [IS_TARGET[kind] for kind in table["trial_type"]]
    if not is_labelled:
        labels = [cue in on if cue else None for cue, on in zip(targets, lit, strict=True)]
    durations_s, repetitions = (
        _optional(table, "duration", path),
        _counts(table, "repetition", path),
    )
    flashes, selection = [], 1
    for n, onset_s in enumerate(onsets_s.tolist()):
        # An empty cell continues the selection above it, as merged cells do.
        selection = selection if (number := selections[n]) is None else number
        flashes.append(
            Flash(onset_s, selection, lit[n], labels[n], targets[n], durations_s[n], repetitions[n])
        )
    return _without_repeats(flashes, path)


def write_events(path: Path, flashes: Sequence[Flash], marks: Iterable[Marker] = ()) -> None:
    """Write flashes, and among them any other `marks` with their text as `trial_type`."""
    rows = [_row(flash) for flash in flashes]
    rows += [{"onset": m.onset_s, "duration": m.duration_s, "trial_type": m.text} for m in marks]
    table = pd.DataFrame(rows, columns=list(_COLUMNS), dtype=object)
    unused = [name for name in _COLUMNS[4:] if table[name].isna().all()]
    write_table(path, table.drop(columns=unused).sort_values("onset", kind="stable"))


def _row(flash: Flash) -> dict[str, object]:
    return {
        "onset": float(flash.onset_s),
        "duration": flash.duration_s,
        "trial_type": TRIAL_TYPE[flash.is_target],
        "selection": flash.selection,
        "symbols": " ".join(flash.symbols) or None,
        "target": flash.target,
        "repetition": flash.repetition,
    }


def _flash_rows(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """The rows that are flashes, with `trial_type` in its plain spelling."""
    unstated = "flash" if "symbols" in table else ""
    kinds = table["trial_type"].map(column_key) if "trial_type" in table else unstated
    plain = table.assign(trial_type=kinds)
    is_flash = plain["trial_type"].isin(IS_TARGET)
    others = table[~is_flash]
    if len(others) and "symbols" not in table and set(plain["trial_type"][is_flash]) <= {"target"}:
        # The table has codes of its own, such as `standard`, which the settings have to name.
        return plain.iloc[:0]
    typos = {kind for kind in set(others.get("trial_type", ())) if _misspelt(kind, IS_TARGET)}
    for line, row in others.to_dict("index").items():
        if row["trial_type"] in typos or row.get("symbols", "").lower() not in NO_NUMBER:
            raise RtbciError(
                f"{path}, line {line}, looks like a flash, but its trial_type is "
                f"{row['trial_type']!r:.40}. Write target, nontarget or flash."
            )
    return plain[is_flash]


def _misspelt(word: str, names: Iterable[str]) -> str | None:
    """The name that `word` misses by a letter or so."""
    return next(iter(difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.82)), None)


def _without_repeats(flashes: list[Flash], path: Path) -> tuple[Flash, ...]:
    """A row pasted twice would count its evidence twice."""
    distinct = tuple(dict.fromkeys(flashes))
    if repeats := len(flashes) - len(distinct):
        warnings.warn(f"Left out {repeats} repeated rows of {path}.", RtbciWarning, stacklevel=2)
    return distinct


def _is_missing(cell: str) -> bool:
    return cell.lower() in ("", "n/a", "#n/a")


def _target(cell: str, shown: set[str]) -> str | None:
    """R writes NA for a missing cell, but where NA is on the screen it is a symbol."""
    return None if cell not in shown and cell.lower() in NO_NUMBER else cell


def _optional(table: pd.DataFrame, column: str, path: Path) -> list[float | None]:
    if column not in table:
        return [None] * len(table)
    values = numbers(table, column, path, missing_ok=True).tolist()
    return [None if math.isnan(value) else value for value in values]


def _counts(table: pd.DataFrame, column: str, path: Path) -> list[int | None]:
    values = _optional(table, column, path)
    for line, value in zip(table.index, values, strict=True):
        if value is not None and not (value.is_integer() and 0 <= value < 2**31):
            raise RtbciError(f"{path}, line {line}: {column} is {value:g}. Write a whole number.")
    return [None if value is None else int(value) for value in values]
