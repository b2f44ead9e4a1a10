"""Which key comes next when a text is being copied."""

from collections.abc import Sequence

from rtbci.errors import RtbciError
from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci.speller.text import MARKS, extended, typed_text


def spellable(text: str, layout: Layout) -> str:
    """`text` as the grid types it; an error if it cannot, so that nobody finds out half way."""
    if not text.strip():
        raise RtbciError("The text to spell is empty. Give at least one letter.")
    return typed_text(layout.keys_for(text))


def next_key(goal: str, text: str, symbols: Sequence[str], completed: bool = False) -> str | None:
    """The key that takes `text` furthest toward `goal`, or None when it is there.

    A mistake is taken back if the grid has a backspace, and otherwise left standing. A completion's
    space does no harm at the end, or before a mark, which takes it back.
    """
    if text in (goal, goal + " "):
        return None
    if completed and _is_before_mark(goal, text) and goal[len(text) - 1] in symbols:
        return goal[len(text) - 1]
    if not goal.startswith(text):
        if keys.BACKSPACE in symbols:
            return keys.BACKSPACE
        text = goal[: len(text)]
    reach, onward = goal if len(text) == len(goal) else goal + " ", {}
    for symbol in symbols:
        if reach.startswith(after := extended(text, symbol)) and len(after) > len(text):
            onward[symbol] = float(len(after))
        elif keys.word_of(symbol) and _is_before_mark(goal, after) and len(after) > len(text) + 1:
            onward[symbol] = len(after) - 1.5
    return max(onward, key=onward.__getitem__, default=None)


def _is_before_mark(goal: str, spaced: str) -> bool:
    return goal.startswith(tuple(spaced[:-1] + mark for mark in MARKS))
