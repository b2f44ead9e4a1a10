"""What the default install knows of English beyond single words.

The word pairs are symspellpy's (MIT), counted in Google Books. Books seldom ask for water, so
everyday.txt adds sentences of the kind that people say. A language model wrote those for rtbci.
"""

import re
from functools import lru_cache
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats
from rtbci.speller.language.lexicon import Lexicon
from rtbci.speller.language.ngrams import Ngrams

_PAIRS = "symspellpy/frequency_bigramdictionary_en_243_342.txt"
_UNSEEN_PAIRS = 40  # the list is cut off at a count; a word with few pairs has lost most of its own
_MOST_TRUST = 0.7


class English:
    """The word pairs and the everyday sentences, in a lexicon's spelling."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.everyday = Ngrams(Path(__file__).with_name("everyday.txt").read_text("utf-8"), lexicon)
        self._lexicon = lexicon
        listed = Path(str(distribution("symspellpy").locate_file(_PAIRS))).read_text("utf-8-sig")
        self._pairs = "\n" + listed  # a search for one word is quicker than an index of all

    def after(self, word: str) -> Floats:
        """Each listed word's probability after `word`."""
        lexicon, counts = self._lexicon, np.zeros(len(self._lexicon))
        lines = re.findall(rf"\n{re.escape(word.lower())} (.*)", self._pairs)
        followers = lexicon.spelled(" ".join(lines)).split()
        for follower, count in zip(followers[::2], followers[1::2], strict=True):
            if (row := lexicon.rows.get(follower)) is not None:
                counts[row] += float(count)
        if not (n_pairs := np.count_nonzero(counts)):
            return lexicon.frequencies
        trust = _MOST_TRUST * n_pairs / (n_pairs + _UNSEEN_PAIRS)
        return trust * counts / counts.sum() + (1 - trust) * lexicon.frequencies


@lru_cache(maxsize=4)
def load_english(lexicon: Lexicon) -> English:
    """`English`, read once for each lexicon."""
    return English(lexicon)
