"""Terminal output: results on standard output, all else on standard error."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress as Bars
from rich.progress import TaskID
from rich.table import Table

from rtbci.progress import Progress

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]

# Markup and emoji are off because symbols, channel names and paths are the user's text.
_messages = Console(stderr=True, markup=False, emoji=False, highlight=False)
_results = Console(markup=False, emoji=False, highlight=False)


def say(message: str) -> None:
    """Print a message on standard error."""
    _messages.print(message, soft_wrap=True)


def print_json(result: Mapping[str, Any]) -> None:
    """Print strict JSON: arrays become lists, and numbers that are not finite become null."""
    print(json.dumps(_plain(result), allow_nan=False))


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], *, aside: bool = False
) -> None:
    """Print a table; `aside` sends it to standard error, as needed beside --json."""
    table = Table(*header, title=title, title_justify="left")
    for column in table.columns:
        column.overflow = "fold"  # a name that is cut short may be another's
    for row in rows:
        table.add_row(*(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row))
    (_messages if aside else _results).print(table)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Yield a `Progress` that draws bars on a terminal, and in a log names each stage once."""
    tasks: dict[str, TaskID] = {}
    named: set[str] = set()

    def log(task: str, done: int, total: int) -> None:
        if task not in named:
            named.add(task)
            say(f"{task}...")

    def draw(task: str, done: int, total: int) -> None:
        if task not in tasks:
            tasks[task] = bars.add_task(task.replace("[", r"\["))
        bars.update(tasks[task], completed=done, total=total)

    if not _messages.is_terminal:
        yield log
        return
    with Bars(console=_messages, transient=True, redirect_stdout=False) as bars:
        yield draw


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
