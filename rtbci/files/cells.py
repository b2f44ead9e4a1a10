"""Splitting delimited text into rows of cells, whatever program wrote it."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise

Rows = dict[int, list[str]]
"""Cells by line number, without the empty rows."""

_DELIMITERS = ("\t", ";", "|", ",")
_QUOTED = re.compile(r'"((?:[^"]++|"")*+)"')
_DECIMAL_COMMA = re.compile(r'\s*"?[-+]?\d+(,\d+)?([eE][-+]?\d+)?"?\s*')
_SPREADSHEET_HINT = re.compile(r'"?sep=(.)"?\n')


def find_delimiter(text: str) -> str:
    """The delimiter whose table begins highest in the text. A space stands for any run of blanks.

    Of two that begin together, the comma loses, because it also stands inside numbers.
    """
    if hint := _SPREADSHEET_HINT.match(text):
        return hint[1]
    lines = [line for line in text.split("\n", 200)[:200] if line.strip() and line[0] != "#"]
    tops = {delimiter: _top_of_table(lines, delimiter) for delimiter in _DELIMITERS}
    if found := {delimiter: top for delimiter, top in tops.items() if top is not None}:
        return min(found, key=found.__getitem__)
    widths = {len(re.sub(r'"[^"]*"', "x", line).split()) for line in lines[-20:]}
    return " " if len(widths) == 1 and widths != {1} else "\t"


def _top_of_table(lines: list[str], delimiter: str) -> int | None:
    """The first of two lines running that hold the delimiter, if most lines below them do."""
    holds = [delimiter in line for line in lines]
    top = next((n for n, both in enumerate(pairwise(holds)) if all(both)), None)
    if top is None:
        return 0 if holds == [True] else None
    one_column = top > 0 and all(map(_DECIMAL_COMMA.fullmatch, lines[top:]))
    return None if one_column or 2 * sum(holds[top:]) <= len(holds[top:]) else top


def split_rows(text: str, delimiter: str) -> Rows:
    """Trimmed, unquoted cells. A lone `"` is a symbol, so quoting is the second thing tried."""
    if _SPREADSHEET_HINT.match(text):
        text = text[text.index("\n") :]
    lines = {n: line for n, line in enumerate(text.split("\n"), 1) if line.strip()}
    rows = {n: line.split(None if delimiter == " " else delimiter) for n, line in lines.items()}
    if '"' not in text:
        rows = {n: list(map(str.strip, cells)) for n, cells in rows.items()}
    else:
        rows = _with_quotes(text, delimiter, rows)
    return {n: cells for n, cells in rows.items() if any(cells)}


def usual_width(rows: Rows) -> int:
    """The number of cells that most rows have; of two as common, the larger."""
    counts = Counter(len(cells) for cells in rows.values())
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _with_quotes(text: str, delimiter: str, plain: Rows) -> Rows:
    """Half-quoted cells are symbols if their rows are as wide as the rest, else parts of a cell."""
    halves = {n for n, cells in plain.items() if any(map(_is_half_quoted, cells))}
    width = usual_width({n: cells for n, cells in plain.items() if n not in halves})
    if any(len(plain[n]) != width for n in halves):
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True
        )
        with suppress(csv.Error):
            rows = [(reader.line_num, cells) for cells in reader]
            return {n: [cell.strip() for cell in cells] for n, cells in rows}
    return {n: [_unquote(cell.strip()) for cell in cells] for n, cells in plain.items()}


def _is_half_quoted(cell: str) -> bool:
    cell = cell.strip()
    return '"' in (cell[:1], cell[-1:]) and not _QUOTED.fullmatch(cell)


def _unquote(cell: str) -> str:
    quoted = _QUOTED.fullmatch(cell)
    return quoted[1].replace('""', '"').strip() if quoted else cell
