"""How long work reports its progress, without knowing who is watching."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a task's name, its steps done and its steps in all."""


def silent(task: str, done: int, total: int) -> None:
    """The default `Progress`: tell nobody."""
