"""A language's words, spelled in a grid's alphabet, with their frequencies from wordfreq."""

import unicodedata
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from rtbci.errors import RtbciError

WORD_END = " "
_CONTEXT = 2
# The weight, in words, of a shorter context against what followed the longer one.
_SMOOTHING_WORDS = 3.0
# Names come from many languages. So each context, from none to two letters, hands on this share.
_FOREIGN = (0.25, 0.35, 0.4)


class Lexicon:
    """`words` in alphabetical order, so that those with one prefix are one slice.

    `letters` is the alphabet in order. A set's differs between processes, and a sum over it too.
    """

    def __init__(self, frequencies: Mapping[str, float], alphabet: frozenset[str]) -> None:
        self.alphabet, self.letters, self.words = alphabet, sorted(alphabet), sorted(frequencies)
        self.rows = {word: row for row, word in enumerate(self.words)}
        self.frequencies = np.array([frequencies[word] for word in self.words])
        self.frequencies /= self.frequencies.sum() or 1
        self._followers: dict[str, Counter[str]] = defaultdict(Counter)
        text = "".join(WORD_END * _CONTEXT + word for word in self.words) + WORD_END
        grams = Counter(zip(*(text[n:] for n in range(_CONTEXT + 1)), strict=False))
        for (*context, letter), count in grams.items():
            if context[-1] != WORD_END or letter != WORD_END:  # or it lies between two words
                for start in range(_CONTEXT + 1):
                    self._followers["".join(context[start:])][letter] += count

    def __len__(self) -> int:
        return len(self.words)

    def span(self, prefix: str) -> slice:
        """The rows of the words that begin so."""
        return slice(
            bisect_left(self.words, prefix), bisect_left(self.words, prefix + "\U0010ffff")
        )

    def spelled(self, text: str) -> str:
        """`text` in the alphabet's letter case, and without the accents that it lacks."""
        return text.translate({ord(c): _spelling(c, self.alphabet) for c in set(text)})

    def by_spelling(self, prefix: str) -> dict[str, float]:
        """Each letter's probability, and WORD_END's, in a word that is not listed.

        Each listed word counts once here, as unlisted words are spelled like rare ones.
        """
        context, characters = (WORD_END * _CONTEXT + prefix)[-_CONTEXT:], [WORD_END, *self.letters]
        guesses = dict.fromkeys(characters, 1 / len(characters))
        for start, foreign in zip(range(_CONTEXT, -1, -1), _FOREIGN, strict=True):
            seen = self._followers.get(context[start:], Counter())
            total = (seen.total() + _SMOOTHING_WORDS) / (1 - foreign)
            kept = total - seen.total()
            guesses = {c: (seen[c] + kept * p) / total for c, p in guesses.items()}
        return guesses


def check_language(language: str) -> None:
    """Refuse a language for which wordfreq has no list."""
    import wordfreq  # slow to import, and not needed with the language off

    known = sorted(wordfreq.available_languages("small"))
    if language not in known:
        raise RtbciError(
            f"There is no word list for the language {language!r}. "
            f"Pass --no-language, or one of: {', '.join(known)}."
        )


@lru_cache(maxsize=8)
def load_lexicon(language: str, alphabet: frozenset[str]) -> Lexicon:
    """The words of `language` that `alphabet` can spell, without accents where it lacks them."""
    import wordfreq

    listed = wordfreq.get_frequency_dict(language, "small")
    spellings = {ord(c): _spelling(c, alphabet) for c in set().union(*listed)}
    frequencies: dict[str, float] = defaultdict(float)
    for word, frequency in listed.items():
        spelled = word.translate(spellings)
        if spelled and alphabet.issuperset(spelled):
            frequencies[spelled] += frequency
    return Lexicon(frequencies, alphabet)


def _spelling(character: str, alphabet: frozenset[str]) -> str:
    character = character.replace("\u2019", "'")
    bare = unicodedata.normalize("NFD", character)[0]
    forms = (character, character.upper(), character.lower(), bare, bare.upper(), bare.lower())
    return next((form for form in forms if alphabet.issuperset(form)), character)
