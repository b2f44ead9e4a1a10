"""What a run of selections types."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from rtbci.paradigm import keys

_SLEEP_KEYS_TO_WAKE = 2
MARKS = (".", "?", "!", ",")


@dataclass
class TypedText:
    """The text on the screen, and whether a completion put the space at its end.

    Backspace takes back the last selection, so one is enough to undo a wrong completion. A line
    that was spoken or sent is final. What was `cleared` from the screen is kept, and ends in an
    empty line.
    """

    text: str = ""
    completed: bool = False
    cleared: str = ""
    said: str = ""
    _earlier: list[tuple[str, bool]] = field(default_factory=list, repr=False)

    @property
    def line(self) -> str:
        """The sentence that is being typed."""
        return self.text.rpartition("\n")[2]

    @property
    def whole(self) -> str:
        """All of the text, on the screen or not."""
        return self.cleared + self.text

    def press(self, symbol: str) -> str | None:
        """Apply one selection. A command that acts outside the speller gives the text to act on."""
        if symbol == keys.BACKSPACE:
            line, self.completed = self._earlier.pop() if self._earlier else (self.line[:-1], False)
            self._rewrite(line)
        elif keys.is_ours(symbol):
            return self._obey(symbol)
        else:
            self._earlier.append((self.line, self.completed))
            self._rewrite(extended(self.line, symbol, self.completed))
            self.completed = keys.word_of(symbol) is not None
        return None

    def _obey(self, symbol: str) -> str | None:
        if phrase := keys.phrase_of(symbol):  # above the sentence, which it only interrupts
            self._rewrite(f"{phrase}\n{self.line}")
            self.said = phrase
            return phrase
        if symbol in (keys.SPEAK, keys.SEND) and (sentence := self._end_line()):
            self.said = sentence
            return sentence
        if symbol in (keys.SPEAK, keys.SEND, keys.AGAIN):
            return self.said or self.text.rpartition("\n")[0].rpartition("\n")[2]
        if symbol == keys.CLEAR:
            self._end_line()
            self.cleared, self.text = self.whole + "\n" * bool(self.text), ""
        return {keys.COPY: self.text.strip(), keys.CALL: ""}.get(symbol)

    def _end_line(self) -> str:
        sentence = self.line.strip()
        self._rewrite(sentence + "\n" * bool(sentence))
        self._earlier, self.completed = [], False
        return sentence

    def _rewrite(self, line: str) -> None:
        self.text = self.text.removesuffix(self.line) + line


def on_screen(whole: str) -> str:
    """What has not been cleared of a `TypedText.whole`."""
    return whole.rpartition("\n\n")[2]


def extended(text: str, symbol: str, completed: bool = False) -> str:
    """`text` after a character, the space or a completion. A mark takes a completion's space."""
    if word := keys.word_of(symbol):
        return f"{text.removesuffix(unfinished_word(text))}{word} "
    if completed and symbol in MARKS:
        return text[:-1] + symbol
    return text + (" " if symbol == keys.SPACE else symbol)


def unfinished_word(text: str) -> str:
    """The letters and apostrophes at the end of `text`."""
    start = len(text)
    while start and (text[start - 1].isalpha() or text[start - 1] == "'"):
        start -= 1
    return text[start:]


def pressed(symbols: Iterable[str | None], opening: str = "") -> TypedText:
    """What these selections type after `opening`; None is one in which nothing was chosen."""
    typed = TypedText(opening)
    for symbol in _while_awake(symbols):
        typed.press(symbol)
    return typed


def _while_awake(symbols: Iterable[str | None]) -> Iterator[str]:
    """Other programs, and the first release, go on offering every key after the sleep key.

    Those count again after the wake key, or after the sleep key twice running.
    """
    n_left = 0
    for symbol in filter(None, symbols):
        if symbol == keys.SLEEP:
            n_left = n_left - 1 if n_left else _SLEEP_KEYS_TO_WAKE
        elif n_left:
            n_left = 0 if symbol == keys.WAKE else _SLEEP_KEYS_TO_WAKE
        else:
            yield symbol


def typed_text(symbols: Iterable[str | None], opening: str = "") -> str:
    """The whole text of `pressed`."""
    return pressed(symbols, opening).whole
