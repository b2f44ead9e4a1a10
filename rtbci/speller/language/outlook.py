"""What is expected at one point of a text: the completions worth offering, and each key's prior."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.limits import MAX_SYMBOL_CHARACTERS
from rtbci.paradigm import keys
from rtbci.speller.language.lexicon import WORD_END
from rtbci.speller.language.ngrams import tokens
from rtbci.speller.language.word_model import WordModel
from rtbci.speller.text import MARKS

# Spread evenly over all symbols, so that any of them can be typed with a little more evidence.
EVEN_SHARE = 0.22
_DIGITS_EVEN = 0.3  # of a key's part in that: codes have a model of their own
# Kept for backspace whenever there is something to take back.
BACKSPACE_SHARE = 0.03
# How often a person whose word is on offer takes it. Before a mark they do so less, as its space
# looks wrong to anyone who has not yet seen a mark take it back.
_UPTAKE, _UPTAKE_BEFORE_MARK = 0.92, 0.5
# The odds of a word that no list has: spelled like a word, or a code. One often follows another.
_UNLISTED, _UNLISTED_AGAIN = (0.05, 0.02), (0.6, 0.6)
_DIGITS, _DIGITS_AGAIN, _CODE_END = 0.27, 0.45, 0.17
_ODD = 1e-3  # a character that is neither a letter nor a digit of the grid
_LEAST_PHRASE, _LONGEST_PHRASE, _PHRASE_STARTS = 0.08, 5, 2
_CONTEXT_CHARACTERS = 300


class Outlook:
    """After `text`. Completions that were `passed` over in this word have become unlikely, and
    `completed` says that the space at the text's end came with a completion."""

    def __init__(
        self,
        model: WordModel,
        text: str,
        symbols: Sequence[str],
        passed: Collection[str] = (),
        completed: bool = False,
    ) -> None:
        self._model, self._text, self._symbols, self._completed = model, text, symbols, completed
        self._passed = passed
        found = tokens(text[-_CONTEXT_CHARACTERS:].replace("_", " "))
        is_open = bool(found) and text.endswith(found[-1]) and found[-1] not in MARKS
        self._prefix, self._context = found.pop() if is_open else "", tuple(found)
        self._after_mark = text.endswith(MARKS)
        self._general = words = model.next_word(self._context)
        change = {w: (sum(self._endings(w).values()) - 1) * words[w] for w in passed if words[w]}
        self._words = words.plus(1.0, change)
        self._next = self._next_characters()
        self._total = sum(self._next.values())

    def completions(self, count: int, least: float = 0.0) -> list[str]:
        """Up to `count` words and phrases, each at least as likely as `least` times its words."""
        if self._after_mark or not count:
            return []
        words = self._words.likeliest(self._prefix, count + 1)
        offers = [word for word in words if word != self._prefix]
        offers += [word + mark for word in words[:3] for mark in MARKS if mark in self._symbols]
        for word in words[:_PHRASE_STARTS]:
            offers += self._phrases(word)
        worth = {}
        for offer in offers:
            share, n_words = self._share(offer), len(offer.split())
            is_plain = offer in words
            if share > max(least * n_words, 0 if is_plain else _LEAST_PHRASE):
                worth[offer] = share
        fitting = [
            offer
            for offer in worth
            if offer[:-1] != self._prefix or offer[-1] not in MARKS  # the mark's own key does that
            if len(keys.word_key(offer)) <= MAX_SYMBOL_CHARACTERS
        ]
        return sorted(fitting, key=lambda offer: -worth[offer])[:count]

    def prior(self, symbols: Sequence[str]) -> Floats:
        """Each symbol's probability. A completion takes its share from the keys that it spares."""
        expected = defaultdict(float, {c: p / self._total for c, p in self._next.items()})
        if ending := expected.pop(WORD_END):
            endings = self._endings(self._prefix, ask_causal=ending > 0.2)
            for mark, share in endings.items():
                expected[mark] += ending * share / sum(endings.values())
        self._add_completions(expected, [word for word in map(keys.word_of, symbols) if word])
        if self._completed:
            marks = self._model.ending(self._context, ask_causal=True)
            spaced = marks.pop(WORD_END)
            expected = defaultdict(float, {key: spaced * p for key, p in expected.items()} | marks)
        elif self._after_mark:
            expected = defaultdict(float, {WORD_END: 1.0})
        space = expected.pop(WORD_END, 0.0)
        if spaces := [symbol for symbol in (keys.SPACE, "_") if symbol in symbols]:
            expected[spaces[0]] = space
        else:  # the next word follows at once
            for letter, share in self._model.next_word(()).by_character("").items():
                expected[letter] += space * share
        prior = np.array([max(expected[symbol], 0.0) for symbol in symbols]) + 1e-12
        prior /= prior.sum()
        if self._text and keys.BACKSPACE in symbols:
            prior *= 1 - BACKSPACE_SHARE
            prior[symbols.index(keys.BACKSPACE)] = BACKSPACE_SHARE
        even = np.array([_DIGITS_EVEN if symbol.isdigit() else 1.0 for symbol in symbols])
        prior = (1 - EVEN_SHARE) * prior + EVEN_SHARE * even / len(symbols)
        return prior / prior.sum()

    def _add_completions(self, expected: dict[str, float], offers: Sequence[str]) -> None:
        fitting = [o for o in offers if o.startswith(self._prefix) and o != self._prefix]
        for offer in sorted(fitting, key=len):
            taken = _UPTAKE * self._share(offer)
            starts = [o for o in fitting if offer.startswith(tuple(o + c for c in (" ", *MARKS)))]
            if offer[-1] not in MARKS and " " not in offer:
                endings = self._endings(offer)
                before_mark = 1 - endings[WORD_END] / sum(endings.values())
                taken *= 1 - before_mark * (1 - _UPTAKE_BEFORE_MARK / _UPTAKE)
            spared = keys.word_key(max(starts, key=len)) if starts else offer[len(self._prefix)]
            if starts and offer[-1] in MARKS:  # half of those would have gone on with letters
                expected[offer[len(self._prefix)]] -= taken * (1 - _UPTAKE_BEFORE_MARK)
                expected[spared] -= taken * _UPTAKE_BEFORE_MARK
            else:
                expected[spared] -= taken
            expected[keys.word_key(offer)] += taken

    def _next_characters(self) -> dict[str, float]:
        """The probability of the prefix and each next character, in any word or code."""
        lexicon, prefix, last = self._model.lexicon, self._prefix, self._context[-1:]
        is_unlisted = last and last[0] not in MARKS and last[0] not in lexicon.rows
        spelled, code = _UNLISTED_AGAIN if is_unlisted else _UNLISTED
        joint = defaultdict(float, self._words.by_character(prefix))
        for length, character in enumerate(prefix[-30:]):
            spelled *= lexicon.by_spelling(prefix[:length]).get(character, 0.0)
        for character, share in lexicon.by_spelling(prefix).items():
            joint[character] += spelled * share
        for length, character in enumerate(prefix[-30:]):
            code *= self._in_a_code(prefix[:length]).get(character, _ODD)
        for character, share in self._in_a_code(prefix).items():
            joint[character] += code * share
        joint[WORD_END] *= bool(prefix)
        return joint

    def _in_a_code(self, prefix: str) -> dict[str, float]:
        """Each next character's probability in a code, where digits come in runs."""
        of_digits = _DIGITS_AGAIN if prefix[-1:].isdigit() else _DIGITS
        shares = {WORD_END: _CODE_END}
        for is_kind, share in ((str.isdigit, of_digits), (str.isalpha, 1 - of_digits - _CODE_END)):
            kind = [symbol for symbol in self._symbols if len(symbol) == 1 and is_kind(symbol)]
            shares |= dict.fromkeys(kind, share / max(len(kind), 1))
        return shares

    def _endings(self, word: str, ask_causal: bool = False) -> dict[str, float]:
        """How the word would end, times the chance that it was passed over if it was on offer."""
        endings = self._model.ending((*self._context, word), ask_causal=ask_causal)
        for ending in endings:
            if word + ending in self._passed or (ending == WORD_END and word in self._passed):
                endings[ending] *= 1 - _UPTAKE
            elif word in self._passed:
                endings[ending] *= 1 - _UPTAKE_BEFORE_MARK
        return endings

    def _share(self, offer: str) -> float:
        """The probability that the text goes on with this word, word and mark, or phrase."""
        first, *more = tokens(offer) or [""]
        if not more:
            return self._words[first] / self._total
        share, context = self._general[first] / self._total, (*self._context, first)
        endings = self._endings(first, ask_causal=share > _LEAST_PHRASE)
        for token in more:
            if token in MARKS:
                return share * endings.get(token, 0.0)
            share *= endings[WORD_END] * self._model.next_word(context)[token]
            context = (*context, token)
            endings = self._model.ending(context, ask_causal=False)
        return share * (1 - _UPTAKE if offer in self._passed else 1)

    def _phrases(self, word: str) -> list[str]:
        """The longest likely phrase that begins with `word`, if there is one."""
        phrase, share = [word], self._share(word)
        while share > _LEAST_PHRASE and len(phrase) < _LONGEST_PHRASE:
            following = self._model.next_word((*self._context, *phrase)).likeliest("", 1)
            longer = self._share(" ".join([*phrase, *following]))
            # A further word must be likelier than not, or it only spoils a phrase that was right.
            if longer < (_LEAST_PHRASE if len(phrase) == 1 else share / 2):
                break
            phrase, share = [*phrase, *following], longer
        return [" ".join(phrase)] * (len(phrase) > 1)
