"""A simulated person's wish to write something, which the speller is never told."""

from collections.abc import Sequence

from rtbci.errors import RtbciError
from rtbci.paradigm import keys
from rtbci.paradigm.events import SHOWN_CHARACTERS
from rtbci.speller.dialogue.copying import next_key

_LONGEST = SHOWN_CHARACTERS // 2  # leaves room on the screen for mistakes


class Typist:
    """Reads the screen, takes a completion where one fits, and takes back each mistake.

    Whatever the screen shows at the first look stays, and `goal` is written after it.
    """

    def __init__(self, goal: str) -> None:
        if len(goal) > _LONGEST:
            raise RtbciError(f"The text has {len(goal)} characters. Give at most {_LONGEST}.")
        self._goal = goal
        self._earlier: str | None = None
        self._last: str | None = None

    def wanted(self, text: str, symbols: Sequence[str]) -> str | None:
        """The key to attend to, or None when all is written."""
        if self._earlier is None:
            self._earlier = text
        kept = next(n for n in range(len(self._earlier) + 1) if text.startswith(self._earlier[n:]))
        completed = bool(self._last and keys.word_of(self._last)) and text.endswith(" ")
        self._last = next_key(self._earlier[kept:] + self._goal, text, symbols, completed)
        return self._last
