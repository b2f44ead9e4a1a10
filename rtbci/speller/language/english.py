"""What the default install knows of English beyond single words.

The word pairs are symspellpy's (MIT), counted in Google Books. Books seldom ask for water, so
everyday.txt adds sentences of the kind that people say. A language model wrote those for rtbci, and
the constants here predicted one part of them best from another.
"""

import re
from functools import lru_cache
from importlib.metadata import distribution
from itertools import islice
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats
from rtbci.speller.language.lexicon import Lexicon
from rtbci.speller.language.next_word import NextWord
from rtbci.speller.language.ngrams import START, Context, Ngrams

_PAIRS = "symspellpy/frequency_bigramdictionary_en_243_342.txt"
_UNSEEN_PAIRS = 20  # the list is cut off at a count; a word with few pairs has lost most of its own
_MOST_TRUST = 0.85
_EVERYDAY_SHARE = 0.6  # of a word's frequency
_DISCOUNT, _UNSEEN = 0.8, 3.0  # sightings: taken from each word in a context, and added for others


class English:
    """The word pairs and the everyday sentences, in a lexicon's spelling."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.everyday = Ngrams(Path(__file__).with_name("everyday.txt").read_text("utf-8"), lexicon)
        self._lexicon = lexicon
        listed = Path(str(distribution("symspellpy").locate_file(_PAIRS))).read_text("utf-8-sig")
        self._pairs = "\n" + listed  # a search for one word is quicker than an index of all
        counts = next(self.everyday.words_after((START,)))
        said = np.array([counts[word] for word in lexicon.words], float)
        said *= _EVERYDAY_SHARE / max(said.sum(), 1)
        self._frequencies = said + (1 - said.sum()) * lexicon.frequencies

    def next_word(self, sentence: Context) -> NextWord:
        """What follows in the everyday sentences, and else in books (compare Ney et al. 1994)."""
        words = NextWord(self._lexicon, self._after(sentence[-1]))
        for seen in islice(self.everyday.words_after(sentence), 1, None):
            total = seen.total() + _UNSEEN
            shares = {word: (n - _DISCOUNT) / total for word, n in seen.items()}
            words = words.plus(1 - sum(shares.values()), shares)
        return words

    def _after(self, word: str) -> Floats:
        """By the pairs, each weighed by how much commoner its second word is in speech."""
        lexicon, counts = self._lexicon, np.zeros(len(self._lexicon))
        lines = re.findall(rf"\n{re.escape(word.lower())} (.*)", self._pairs)
        followers = lexicon.spelled(" ".join(lines)).split()
        for follower, count in zip(followers[::2], followers[1::2], strict=True):
            if (row := lexicon.rows.get(follower)) is not None:
                counts[row] += float(count)
        if not (n_pairs := np.count_nonzero(counts)):
            return self._frequencies
        counts *= self._frequencies / lexicon.frequencies
        trust = _MOST_TRUST * n_pairs / (n_pairs + _UNSEEN_PAIRS)
        return trust * counts / counts.sum() + (1 - trust) * self._frequencies


@lru_cache(maxsize=4)
def load_english(lexicon: Lexicon) -> English:
    """`English`, read once for each lexicon."""
    return English(lexicon)
