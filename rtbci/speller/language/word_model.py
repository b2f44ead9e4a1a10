"""The next word and the next mark, from all that is known: the general, then the personal."""

import time
from collections import Counter
from collections.abc import Sequence

from rtbci.speller.language.causal_model import CausalModel, Prediction
from rtbci.speller.language.english import English
from rtbci.speller.language.lexicon import WORD_END, Lexicon
from rtbci.speller.language.next_word import NextWord
from rtbci.speller.language.ngrams import START, Context, Ngrams, sentence_of

_WAIT_S = 0.6  # for the causal model, in all, at the start of a rest
_CAUSAL_SHARE = 0.7
_USUAL_MARKS = {".": 0.6, "?": 0.2, ",": 0.15, "!": 0.05}
_USUAL_ENDING = 0.2
# How many sightings each word that was seen in a context stands for that were not (Witten-Bell),
# and the most that counts may be trusted, for ever longer contexts.
_OWN_DOUBT, _OWN_TRUST = 2.0, (0.1, 0.3, 0.6, 0.7)


class WordModel:
    """Serves one rest: it waits for the causal model no longer than that allows."""

    def __init__(
        self,
        lexicon: Lexicon,
        english: English | None,
        causal: CausalModel | None,
        own: Sequence[Ngrams],
    ) -> None:
        self.lexicon, self._english, self._causal, self._own = lexicon, english, causal, own
        self._deadline_s = time.monotonic() + _WAIT_S
        self._known: dict[Context, NextWord] = {}

    def next_word(self, context: Context) -> NextWord:
        """What follows these words and marks, if it is a word."""
        if context not in self._known:
            sentence, words = sentence_of(context), NextWord(self.lexicon, self.lexicon.frequencies)
            if self._english:
                words = self._english.next_word(sentence)
            if causal := self._predict(context):
                listed = words.plus(1 - _CAUSAL_SHARE, {})
                words = NextWord(
                    self.lexicon, listed.listed + _CAUSAL_SHARE * causal[0], listed.others
                )
            by_source = [own.words_after(sentence) for own in self._own]
            own_counts = [sum(each, Counter[str]()) for each in zip(*by_source, strict=True)]
            self._known[context] = _with_their_own(words, own_counts)
        return self._known[context]

    def ending(self, context: Context, *, ask_causal: bool) -> dict[str, float]:
        """The probability of the space, and of each mark, after the context's last word."""
        sentence, ends, marks = sentence_of(context), _USUAL_ENDING, _USUAL_MARKS
        if sentence == (START,):
            return {WORD_END: 1.0}
        for source in (*([self._english.everyday] if self._english else []), *self._own):
            for counts in list(source.endings_of(sentence))[1:]:
                ends = (counts.total() - counts[WORD_END] + 2 * ends) / (counts.total() + 2)
            seen = source.marks_of(sentence)
            marks = {mark: (seen[mark] + p) / (seen.total() + 1) for mark, p in marks.items()}
        ends *= min(len(sentence) / 5, 1)  # few sentences end after a word or two
        if ask_causal and (causal := self._predict(context)):
            ends += _CAUSAL_SHARE * (sum(causal[1].values()) - ends)
        return {mark: ends * p for mark, p in marks.items()} | {WORD_END: 1 - ends}

    def _predict(self, context: Context) -> Prediction | None:
        if self._causal is None:
            return None
        return self._causal.predict(context, self.lexicon, self._deadline_s)


def _with_their_own(words: NextWord, counts: Sequence[Counter[str]]) -> NextWord:
    for seen, most in zip(counts, _OWN_TRUST, strict=False):
        if total := seen.total():
            trust = min(total / (total + _OWN_DOUBT * len(seen)), most)
            words = words.plus(1 - trust, {word: trust * n / total for word, n in seen.items()})
    return words
