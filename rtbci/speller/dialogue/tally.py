"""How fast and how well a person types."""

from dataclasses import dataclass

from rtbci.paradigm import keys

_FEWEST_KEYS = 5


@dataclass
class Tally:
    """Counts the keys that write, and the time that led up to each.

    Phrases, other commands and time in which nobody attended are no part of a typing rate.
    """

    n_keys: int = 0
    n_taken_back: int = 0
    n_characters: int = 0
    typing_s: float = 0.0

    def count(self, symbol: str | None, n_added: int, took_s: float) -> None:
        """Take a selection that somebody attended. None is one that came to nothing."""
        if symbol is None or not keys.is_command(symbol):
            self.n_keys += symbol is not None
            self.n_taken_back += symbol == keys.BACKSPACE
            self.n_characters += n_added
            self.typing_s += took_s

    @property
    def characters_per_minute(self) -> float:
        """0 until there are enough keys to tell."""
        is_known = self.n_keys >= _FEWEST_KEYS and self.typing_s > 0
        return 60 * max(self.n_characters, 0) / self.typing_s if is_known else 0.0
