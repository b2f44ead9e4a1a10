"""The completions on the grid, and each key's prior."""

from collections.abc import Sequence

from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci.speller.language.prediction import Language
from rtbci.speller.text import TypedText, unfinished_word


class Offers:
    """Fills a grid's word slots. A word that stays on offer stays in its place.

    The likeliest words go on one colour of a chessboard, since neighbours are hard to tell apart.
    """

    def __init__(self, layout: Layout, language: Language | None) -> None:
        self._language = language if language and language.covers(layout.symbols) else None
        self.layout = layout if self._language else layout.without_word_slots()
        self.predicts = self._language is not None
        self._slots: list[str | None] = [None] * self.layout.n_word_slots
        self._offered: dict[str, Sequence[str]] = {}
        colours = [
            (i + j) % 2
            for i, row in enumerate(self.layout.rows)
            for j, cell in enumerate(row)
            if cell == keys.WORD_SLOT
        ]
        self._best_first = sorted(range(len(colours)), key=colours.__getitem__)

    def after(self, typed: TypedText, least: float) -> tuple[Layout, dict[str, float]]:
        """The grid and its prior. A completion must have the probability `least` for each word."""
        if self._language is None:
            return self.layout, dict.fromkeys(self.layout.symbols, 1 / len(self.layout.symbols))
        text = typed.text.replace("\n", ". ")  # a line's end is a sentence's
        start = len(text) - len(unfinished_word(text))
        self._offered = {
            before: words
            for before, words in self._offered.items()
            if start <= len(before) < len(text) and text.startswith(before)
        }
        passed = {word for words in self._offered.values() for word in words}
        outlook = self._language.outlook(text, self.layout.symbols, passed, typed.completed)
        words = outlook.completions(len(self._slots), least)
        self._offered[text] = words = [
            w for w in words if keys.word_key(w) not in self.layout.symbols
        ]
        new = iter([word for word in words if word not in self._slots])
        for slot in self._best_first:
            if self._slots[slot] not in words:
                self._slots[slot] = next(new, None)
        layout = self.layout.with_words(self._slots)
        return layout, dict(
            zip(layout.symbols, outlook.prior(layout.symbols).tolist(), strict=True)
        )
