"""Tables as people save them: any delimiter, decimal commas, titles, empty rows."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from rtbci.arrays import Floats
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.files.atomic import write_text
from rtbci.files.cells import Rows, find_delimiter, split_rows, usual_width
from rtbci.files.text import read_text
from rtbci.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS

NO_NUMBER = frozenset({"", "n/a", "na", "nan", "#n/a", "null", "none", "-"})
NUMBER = re.compile(r"[-+\u2212]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_COMMA_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_POINT_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+,\d*")
# A spreadsheet runs such a cell as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[-+=@].")


def read_table(
    path: Path, required: Sequence[str] = (), optional: Sequence[str] = (), skip: Sequence[str] = ()
) -> pd.DataFrame:
    """A table of trimmed strings, indexed by the file's line numbers.

    Columns named in `required` or `optional` are found in any letter case and take the spelling
    given; those in `skip` are left out. No cell is taken for missing: `NA` stays `NA`.
    """
    rows, delimiter = read_rows(path)
    known = {column_key(name): name for name in (*required, *optional)}
    line, header = find_header(rows, required, path)
    names = [known.get(column_key(name), name) for name in header]
    table = to_frame({n: cells for n, cells in rows.items() if n > line}, names, skip, path)
    if any("'" in "".join(cells) for cells in rows.values()):
        table = table.map(_from_text)
    table.attrs["delimiter"] = delimiter
    return table


def read_rows(path: Path) -> tuple[Rows, str]:
    """A file's cells, and what parts them."""
    text = read_text(path, MAX_TABLE_BYTES)
    delimiter = find_delimiter(text)
    n_rows, n_delimiters = text.count("\n"), text.count(delimiter)
    check_extent(path, n_rows, n_delimiters // (n_rows + 1), n_delimiters + n_rows)
    if not (rows := split_rows(text, delimiter)):
        raise RtbciError(f"{path} has no rows. Check that it is the right file.")
    return rows, delimiter


def find_header(rows: Rows, required: Sequence[str], path: Path) -> tuple[int, list[str]]:
    """The line below which the data begin, and the columns' names."""
    line = _header_line(rows, required, path)
    header = _header(rows, line, path)
    return (line, header) if header else (line - 1, _ordinals(len(rows[line])))


def numbers(table: pd.DataFrame, column: str, path: Path, *, missing_ok: bool = False) -> Floats:
    """A column as finite floats. With `missing_ok`, cells such as `n/a` become NaN."""
    cells = table[column].to_numpy()
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        place = f"{path}, column {column!r},"
        plain = _with_decimal_points(list(map(str, cells)), table.attrs.get("delimiter"), place)
        values = np.array([float(cell) if NUMBER.fullmatch(cell) else np.nan for cell in plain])
    for row in np.flatnonzero(~np.isfinite(values)):
        if not (missing_ok and str(cells[row]).lower() in NO_NUMBER):
            raise RtbciError(
                f"{path}, line {table.index[row]}: {column} is {str(cells[row])!r:.60}, "
                "which is not a number. Correct the cell or remove the row."
            )
    return values


def write_table(path: Path, frame: pd.DataFrame) -> None:
    """Write UTF-8 with `n/a` for missing: commas for a .csv, else tabs. No cell is a formula."""
    write_text(path, table_text(frame, "," if path.suffix.lower() == ".csv" else "\t"))


def table_text(frame: pd.DataFrame, delimiter: str = "\t") -> str:
    """What `write_table` writes."""
    safe = frame.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude="number"):
        safe[column] = safe[column].map(_as_text)
    return safe.to_csv(sep=delimiter, na_rep="n/a", index=False, lineterminator="\n")


def column_key(name: str) -> str:
    """A name without what people vary: letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_#'-]+", "", name.casefold())


def check_extent(path: Path, n_rows: int, n_columns: int, n_cells: int) -> None:
    """Refuse a table that is past the limits."""
    for count, limit, what in (
        (n_rows, MAX_TABLE_ROWS, "rows"),
        (n_columns, MAX_TABLE_COLUMNS, "columns"),
        (n_cells, MAX_TABLE_CELLS, "cells"),
    ):
        if count > limit:
            raise RtbciError(
                f"{path} has {count:,} {what}, and a table's limit is {limit:,}. "
                "Split it, or save it in a binary format."
            )


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


def _from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _ordinals(count: int) -> list[str]:
    return [str(n + 1) for n in range(count)]


def _header_line(rows: Rows, required: Sequence[str], path: Path) -> int:
    """The line that names the columns, below any title."""
    top = list(rows.items())[:100]
    wanted = {column_key(name) for name in required}
    if wanted and (named := [n for n, cells in top if wanted <= set(map(column_key, cells))]):
        return named[0]
    filled = {n: [cell for cell in cells if cell] for n, cells in top}
    line = _first_full_row(filled, rows)
    if wanted:
        missing = [name for name in required if column_key(name) not in map(column_key, rows[line])]
        raise RtbciError(
            f"{path} has no column named {', '.join(missing)}; line {line} has "
            f"{', '.join(filled[line]):.200}. Add or rename the column."
        )
    return line


def _first_full_row(filled: Rows, rows: Rows) -> int:
    """A title is narrower than its table. One column of numbers is named by the last text."""
    width = usual_width(filled)
    if width == 1:
        numeric = next((n for n, cells in filled.items() if NUMBER.fullmatch(cells[0])), 0)
        return max((n for n in filled if n < numeric), default=min(filled))
    # A saved row index leaves the header's first cell empty.
    return next(
        n
        for n, cells in filled.items()
        if len(cells) >= width or (len(cells) == width - 1 and not rows[n][0])
    )


def _header(rows: Rows, line: int, path: Path) -> list[str]:
    """The names, or none where the first row is data. Distinct whole numbers can be names."""
    cells = rows[line]
    all_numbers = all(NUMBER.fullmatch(cell) for cell in cells)
    if all_numbers and not (all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)):
        warnings.warn(
            f"{path} has no header; its columns were numbered.", RtbciWarning, stacklevel=3
        )
        return []
    return [_from_text(cell) for cell in cells]


def to_frame(body: Rows, names: list[str], skip: Sequence[str], path: Path) -> pd.DataFrame:
    """Short rows are padded, as spreadsheets drop empty cells at the end. Unnamed columns go."""
    check_extent(path, len(body), len(names), len(body) * len(names))
    kept = [n for n, name in enumerate(names) if name and name not in skip]
    if twice := [name for name, count in Counter(names[n] for n in kept).items() if count > 1]:
        raise RtbciError(f"{path} has two columns named {twice[0]!r}. Rename or remove one.")
    width = len(names)
    last = max((n for n, name in enumerate(names) if name), default=0)
    for line, cells in body.items():
        if any(cells[last + 1 :]):
            raise RtbciError(
                f"{path}, line {line}, has more cells than the header's {last + 1}. Name every "
                "column, and put quotes around a cell that holds the delimiter."
            )
    padded = {
        line: cells if len(cells) == width else (cells + [""] * width)[:width]
        for line, cells in body.items()
        if cells != names
    }
    grid = np.array(list(padded.values()), dtype=object).reshape(len(padded), width)[:, kept]
    return pd.DataFrame(grid, index=list(padded), columns=[names[n] for n in kept], dtype=object)


def _with_decimal_points(cells: list[str], delimiter: str | None, place: str) -> list[str]:
    """Respell a column's numbers for `float`, judging what a comma means from all of them."""
    cells = [re.sub(r"(?<=\d)[\s'\u2019](?=\d{3})", "", c).replace("\u2212", "-") for c in cells]
    commas = [cell for cell in cells if "," in cell]
    if not commas:
        return cells
    points = [c for c in cells if "." in c and not _POINT_GROUPS.fullmatch(c)]
    could_group = all(map(_COMMA_GROUPS.fullmatch, commas))
    if could_group and points:
        return [cell.replace(",", "") for cell in cells]
    if points or (could_group and delimiter != ";"):
        raise RtbciError(
            f"{place} has {commas[0]!r:.40}{f' beside {points[0]!r:.40}' if points else ''}, so a "
            "comma may mark decimals or thousands. Save the numbers with decimal points only."
        )
    return [cell.replace(".", "").replace(",", ".") for cell in cells]
