"""The messages that a person has saved, and the board from which they are recalled."""

import textwrap
from collections.abc import Iterable

from rtbci.files.text import is_printable
from rtbci.limits import MAX_MESSAGE_CHARACTERS
from rtbci.paradigm import keys

_COLUMNS, _A_PAGE, _LABEL_CHARACTERS = 2, 6, 48


class SavedMessages:
    """The newest come first, a page at a time."""

    def __init__(self, messages: Iterable[str] = ()) -> None:
        self._messages: dict[str, str] = {}
        self._page = 0
        for message in messages:
            self.add(message)

    def add(self, message: str) -> None:
        """Save a message, unless it is there already."""
        message = " ".join(message.split())[:MAX_MESSAGE_CHARACTERS]
        if message and message not in self._messages.values():
            plain = "".join(c for c in message[:200] if is_printable(c) and c not in "<>")
            start = textwrap.wrap(plain, _LABEL_CHARACTERS) or [""]
            label = f"{len(self._messages) + 1}. {start[0]}{'…' * (len(start) > 1)}"
            self._messages[keys.recall_key(label)] = message

    def press(self, symbol: str) -> str | None:
        """Take a key that was chosen. Gives the message that it recalls, if any."""
        is_paging = symbol == keys.OLDER and (self._page + 1) * _A_PAGE < len(self._messages)
        self._page = self._page + 1 if is_paging else 0
        return self._messages.get(symbol)

    @property
    def rows(self) -> tuple[tuple[str, ...], ...]:
        """The keys of the page that is up."""
        page = list(reversed(self._messages))[self._page * _A_PAGE :][:_A_PAGE]
        page += [keys.OLDER] * (len(self._messages) > _A_PAGE)
        return tuple(tuple(page[n : n + _COLUMNS]) for n in range(0, len(page), _COLUMNS))
