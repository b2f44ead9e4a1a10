"""Which word followed which in a small body of text."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

from rtbci.speller.language.lexicon import WORD_END, Lexicon
from rtbci.speller.text import MARKS

Context: TypeAlias = tuple[str, ...]
"""The words and marks so far. Each sentence follows `START`."""

START = "."
_LONGEST = 3
_TOKEN = re.compile(r"[.?!,\n]|[^\s.?!,\"():;]+")


def tokens(text: str) -> list[str]:
    """The words and marks of a text. A line's end is a sentence's."""
    return [START if token == "\n" else token for token in _TOKEN.findall(text)]


def sentence_of(context: Sequence[str]) -> Context:
    """`START`, and the words since the last sentence ended."""
    start = len(context)
    while start and context[start - 1] not in (".", "?", "!"):
        start -= 1
    return START, *(token for token in context[start:] if token not in MARKS)


class Ngrams:
    """Counts of words after their last few words, and of what ended each word."""

    def __init__(self, text: str, lexicon: Lexicon) -> None:
        words: dict[Context, list[str]] = defaultdict(list)
        endings: dict[Context, list[str]] = defaultdict(list)
        found, opening = tokens(lexicon.spelled(text)), _suffixes((START,))
        sentence: Context = (START,)
        contexts = opening
        for token, following in zip(found, [*found[1:], WORD_END], strict=False):
            if token in MARKS:
                if token != ",":
                    sentence, contexts = (START,), opening
                continue
            if lexicon.alphabet.issuperset(token):
                for context in contexts:
                    words[context].append(token)
            sentence = (*sentence[:2], *sentence[2:][-_LONGEST:], token)
            ending, contexts = following if following in MARKS else WORD_END, _suffixes(sentence)
            for context in contexts:
                endings[context].append(ending)
            if ending != WORD_END:
                endings[("", sentence[1])].append(ending)
        self._words, self._endings = _counter(words), _counter(endings)

    def words_after(self, sentence: Context) -> Iterator[Counter[str]]:
        """The counts after ever longer ends of the sentence, beginning with none of it."""
        return map(self._words, _suffixes(sentence))

    def endings_of(self, sentence: Context) -> Iterator[Counter[str]]:
        """The same, of the space or mark after the sentence's last word."""
        return map(self._endings, _suffixes(sentence))

    def marks_of(self, sentence: Context) -> Counter[str]:
        """The marks in sentences that began with the same word, which tells a question."""
        return self._endings(("", *sentence[1:2]))


def _counter(seen: Mapping[Context, list[str]]) -> Callable[[Context], Counter[str]]:
    """Most contexts are never asked for, so each is counted only then."""
    return lru_cache(maxsize=1024)(lambda context: Counter(seen.get(context, ())))


def _suffixes(sentence: Context) -> list[Context]:
    return [sentence[len(sentence) - n :] for n in range(min(len(sentence), _LONGEST) + 1)]
