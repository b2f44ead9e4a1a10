"""Splitting delimited text into rows of cells, whatever program wrote it."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress

Rows = dict[int, list[str]]
"""Cells by line number, without the empty rows."""

_DELIMITERS = ("\t", ";", "|", ",")
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_SPREADSHEET_HINT = re.compile(r'"?sep=(.)"?\n')


def find_delimiter(text: str) -> str:
    """The delimiter that the first lines agree on. A space stands for any run of blanks.

    Commas come last because they also stand inside numbers.
    """
    if hint := _SPREADSHEET_HINT.match(text):
        return hint[1]
    lines = [line for line in text.split("\n", 200)[:200] if line.strip() and line[0] != "#"]
    unquoted = [re.sub(r'"[^"\t]{2,}"', "x", line) for line in lines]
    for delimiter in _DELIMITERS:
        holds = [delimiter in line for line in unquoted]
        first = holds.index(True) if any(holds) else 0
        below_a_header = first > 0 and all(
            re.fullmatch(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*", line) for line in lines[first:]
        )
        if 2 * sum(holds[first:]) > len(holds[first:]) and first < 30 and not below_a_header:
            lone = sum(holds) == 1 and len(holds) > 1
            if not lone:
                return delimiter
    widths = {len(line.split()) for line in unquoted[-20:]}
    return " " if len(widths) == 1 and widths != {1} else "\t"


def split_rows(text: str, delimiter: str) -> Rows:
    """Trimmed, unquoted cells. A lone `"` is a symbol, so quoting is the second thing tried."""
    if _SPREADSHEET_HINT.match(text):
        text = text[text.index("\n") :]
    lines = {n: line for n, line in enumerate(text.split("\n"), 1) if line.strip()}
    rows = {n: line.split(None if delimiter == " " else delimiter) for n, line in lines.items()}
    if '"' not in text:
        rows = {n: [cell.strip() for cell in cells] for n, cells in rows.items()}
    else:
        rows = _with_quotes(text, delimiter, rows)
    return {n: cells for n, cells in rows.items() if any(cells)}


def usual_width(rows: Rows) -> int:
    """The number of cells that most rows have; of two as common, the larger."""
    counts = Counter(len(cells) for cells in rows.values())
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _with_quotes(text: str, delimiter: str, plain: Rows) -> Rows:
    width = usual_width(plain)
    opens_quote = [
        cells
        for cells in plain.values()
        if any(
            cell.lstrip().startswith('"') and not _QUOTED.fullmatch(cell.strip()) for cell in cells
        )
    ]
    header_width = next(
        len(cells) for cells in plain.values() if 2 * len(cells) > width or width < 3
    )
    if any(len(cells) != width for cells in opens_quote) or (opens_quote and header_width != width):
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True
        )
        with suppress(csv.Error):
            rows = [(reader.line_num, cells) for cells in reader]
            return {n: [cell.strip() for cell in cells] for n, cells in rows}
    return {n: [_unquote(cell.strip()) for cell in cells] for n, cells in plain.items()}


def _unquote(cell: str) -> str:
    quoted = _QUOTED.fullmatch(cell)
    return quoted[1].replace('""', '"').strip() if quoted else cell
