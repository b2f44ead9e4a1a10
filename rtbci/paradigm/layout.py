"""Where the symbols stand on the screen."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from rtbci.errors import RtbciError
from rtbci.files.text import is_printable
from rtbci.limits import MAX_SYMBOL_CHARACTERS, MAX_SYMBOLS
from rtbci.paradigm import keys


@dataclass(frozen=True)
class Layout:
    """Rows of cells, which may differ in length. A cell is a symbol or an empty word slot."""

    rows: tuple[tuple[str, ...], ...]

    def __post_init__(self) -> None:
        n_cells = sum(map(len, self.rows))
        if len(self.symbols) < 2 or n_cells > MAX_SYMBOLS:
            raise RtbciError(
                f"A grid needs 2 to {MAX_SYMBOLS} symbols, and this one has {len(self.symbols)} "
                f"in {n_cells} cells. Separate the symbols of a row with spaces."
            )
        for symbol, count in Counter(self.symbols).items():
            if count > 1:
                raise RtbciError(f"The grid has {symbol!r} {count} times. Keep one of them.")
            if len(symbol) > MAX_SYMBOL_CHARACTERS or not is_printable(symbol):
                raise RtbciError(
                    f"The symbol {symbol[:40]!r} cannot be shown. "
                    f"Use at most {MAX_SYMBOL_CHARACTERS} printable characters."
                )

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        """Everything that can be selected, row by row."""
        return tuple(cell for row in self.rows for cell in row if cell != keys.WORD_SLOT)

    @property
    def n_word_slots(self) -> int:
        """How many completions the grid has room for."""
        return sum(row.count(keys.WORD_SLOT) for row in self.rows)

    def with_words(self, words: Iterable[str | None]) -> "Layout":
        """The same grid with completions in its word slots, as far as they go. None is a gap."""
        slots = (keys.word_key(word) if word else keys.WORD_SLOT for word in words)
        offers = (key for key in slots if key not in self.symbols)
        return Layout(
            tuple(
                tuple(next(offers, cell) if cell == keys.WORD_SLOT else cell for cell in row)
                for row in self.rows
            )
        )

    def without_word_slots(self) -> "Layout":
        """The same grid without the rows that hold nothing but empty word slots."""
        return Layout(tuple(row for row in self.rows if set(row) != {keys.WORD_SLOT}))

    def keys_for(self, text: str) -> tuple[str, ...]:
        """The symbols that type `text`, in whichever letter case the grid has."""
        found = []
        for character in text:
            spellings = (character, character.upper(), character.lower())
            candidates = (keys.SPACE, "_") if character == " " else spellings
            symbol = next((symbol for symbol in candidates if symbol in self.symbols), None)
            if symbol is None:
                offered = " ".join(map(keys.label, self.symbols[:80]))
                raise RtbciError(
                    f"The grid has no key for {character!r} in {text[:40]!r}. "
                    f"Change the text or the preset. The keys are: {offered}"
                )
            found.append(symbol)
        return tuple(found)
