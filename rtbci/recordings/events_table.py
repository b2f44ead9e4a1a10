"""The BIDS-style events table: one row a flash."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from rtbci.errors import RtbciError
from rtbci.files.tables import column_key, numbers, read_table, write_table
from rtbci.paradigm.events import Flash

COLUMNS = ("onset", "duration", "trial_type", "selection", "symbols", "target", "repetition")
_LABELS = {"target": True, "nontarget": False, "flash": None}
_TRIAL_TYPES = {label: name for name, label in _LABELS.items()}


def read_events(path: Path) -> tuple[Flash, ...]:
    """The flashes in order of onset. Rows of any other `trial_type` are passed over."""
    return table_flashes(read_events_table(path), path)


def read_events_table(path: Path) -> pd.DataFrame:
    """All rows of an events table, flashes or not."""
    return read_table(path, required=COLUMNS[:1], optional=(*COLUMNS[1:], "value"))


def table_flashes(table: pd.DataFrame, path: Path) -> tuple[Flash, ...]:
    """The flashes among the rows of `read_events_table`."""
    if "trial_type" not in table:
        table = table.assign(trial_type="flash" if "symbols" in table else "")
    kinds = table["trial_type"].map(column_key)
    is_flash = kinds.isin(_LABELS)
    if "symbols" in table:
        _refuse_unknown_kinds(table[~is_flash], path)
    table, kinds = table[is_flash], kinds[is_flash]
    blank = [""] * len(table)
    lit = [() if _is_missing(cell) else tuple(cell.split()) for cell in table.get("symbols", blank)]
    shown = {symbol for symbols in lit for symbol in symbols}
    targets = [_target(cell, shown) for cell in table.get("target", blank)]
    rows = zip(
        numbers(table, "onset", path).tolist(),
        _counts(table, "selection", path),
        lit,
        [_LABELS[kind] for kind in kinds],
        targets,
        _optional(table, "duration", path),
        _counts(table, "repetition", path),
        strict=True,
    )
    return _fill_selections(sorted((Flash(*row) for row in rows), key=lambda f: f.onset_s))  # type: ignore[arg-type]


def write_events(
    path: Path, flashes: Sequence[Flash], marks: Iterable[tuple[float, str]] = ()
) -> None:
    """Write flashes, and any other `marks` (onset in seconds, trial_type) among them."""
    rows = [_row(flash) for flash in flashes]
    rows += [{"onset": onset_s, "duration": 0.0, "trial_type": text} for onset_s, text in marks]
    table = pd.DataFrame(rows, columns=list(COLUMNS), dtype=object)
    unused = [name for name in COLUMNS[4:] if table[name].isna().all()]
    write_table(path, table.drop(columns=unused).sort_values("onset", kind="stable"))


def one_word(symbol: str) -> str:
    """A symbol as a table can hold it: spaces separate symbols, so its own become `_`."""
    return re.sub(r"\s", "_", symbol)


def _row(flash: Flash) -> dict[str, object]:
    return {
        "onset": float(flash.onset_s),
        "duration": flash.duration_s,
        "trial_type": _TRIAL_TYPES[flash.is_target],
        "selection": flash.selection,
        "symbols": " ".join(map(one_word, flash.symbols)) or None,
        "target": one_word(flash.target) if flash.target else None,
        "repetition": flash.repetition,
    }


def _is_missing(cell: str) -> bool:
    return cell.lower() in ("", "n/a", "#n/a")


def _target(cell: str, shown: set[str]) -> str | None:
    """R writes NA for a missing cell, but where NA is on the screen it is a symbol."""
    stands_for_none = cell not in shown and cell.lower() in ("na", "nan", "null", "none", "-")
    return None if _is_missing(cell) or stands_for_none else cell


def _refuse_unknown_kinds(others: pd.DataFrame, path: Path) -> None:
    for line, kind, symbols in others[["trial_type", "symbols"]].itertuples():
        if not _is_missing(symbols) and symbols != "NA":
            raise RtbciError(
                f"{path}, line {line}, lights symbols but its trial_type is {kind!r:.40}. "
                "Write target, nontarget or flash."
            )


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


def _fill_selections(flashes: list[Flash]) -> tuple[Flash, ...]:
    """An empty cell continues the selection above it."""
    filled: list[Flash] = []
    for flash in flashes:
        above = filled[-1].selection if filled else 1
        filled.append(replace(flash, selection=above) if flash.selection is None else flash)
    return tuple(filled)
