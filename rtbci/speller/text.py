"""What a run of selections types."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from rtbci.paradigm import keys

MARKS = (".", "?", "!", ",")

_SLEEP_KEYS_TO_WAKE = 2
_MOST_UNDONE = 100


@dataclass
class TypedText:
    """The `text` on the screen up to the cursor, and the `tail` of its line after the cursor.

    `completed` says that a completion put the space at the text's end. Backspace takes back the
    last selection, so one is enough to undo a wrong completion. A line that was spoken or sent is
    final. What was `cleared` from the screen is kept, and ends in an empty line.
    """

    text: str = ""
    completed: bool = False
    cleared: str = ""
    said: str = ""
    tail: str = ""
    _earlier: list[tuple[str, bool]] = field(default_factory=list, repr=False)
    _undo: deque[tuple[str, str, str]] = field(
        default_factory=lambda: deque(maxlen=_MOST_UNDONE), repr=False
    )

    @property
    def line(self) -> str:
        """The sentence that is being typed, up to the cursor."""
        return self.text.rpartition("\n")[2]

    @property
    def shown(self) -> str:
        """All that is on the screen."""
        return self.text + self.tail

    @property
    def whole(self) -> str:
        """All of the text, on the screen or not."""
        return self.cleared + self.shown

    def press(self, symbol: str) -> str | None:
        """Apply one selection. A command that acts outside the speller gives the text to act on."""
        before = self.cleared, self.text, self.tail
        if symbol == keys.UNDO:
            self.cleared, self.text, self.tail = self._undo.pop() if self._undo else before
            self._forget_keys()
            return None
        if symbol in (keys.SPEAK, keys.SEND, keys.SAVE, keys.AGAIN) or keys.phrase_of(symbol):
            return self._utter(symbol)
        if symbol == keys.BACKSPACE:
            line, self.completed = self._earlier.pop() if self._earlier else (self.line[:-1], False)
            self._rewrite(line)
        elif keys.is_ours(symbol):
            self._edit(symbol)
        else:
            self._earlier.append((self.line, self.completed))
            self._rewrite(extended(self.line, symbol, self.completed))
            self.completed = keys.word_of(symbol) is not None
        if self.whole != "".join(before):
            self._undo.append(before)
        return {keys.COPY: self.shown.strip(), keys.CALL: ""}.get(symbol)

    def _utter(self, symbol: str) -> str:
        """What has gone out cannot be undone."""
        if phrase := keys.phrase_of(symbol):  # above the sentence, which it only interrupts
            self._rewrite(f"{phrase}\n{self.line}")
            self.said = phrase
            self._undo.clear()
        elif symbol != keys.AGAIN and (sentence := self._end_line()):
            self.said = sentence
            self._undo.clear()
        return self.said or self.text.rpartition("\n")[0].rpartition("\n")[2]

    def _edit(self, symbol: str) -> None:
        line, before = self.line, (self.text, self.tail)
        start = len(line.rstrip(" ").rpartition(" ")[0])
        start += line[start : start + 1] == " "
        if symbol == keys.CLEAR:
            self._end_line()
            self.cleared, self.text = self.whole + "\n" * bool(self.text), ""
        elif symbol in (keys.DELETE_WORD, keys.LEFT):
            self.tail = line[start:] * (symbol == keys.LEFT) + self.tail
            self._rewrite(line[:start])
        elif symbol == keys.RIGHT:
            word, space, self.tail = self.tail.partition(" ")
            self.text += word + space
        elif symbol == keys.REOPEN and self.text.endswith(f"\n{line}"):
            self.text = self.text.removesuffix(f"\n{line}") + f" {line}" * bool(line)
        elif inserted := keys.insertion_of(symbol):
            self.text += " " * bool(line and not line.endswith(" ")) + inserted
        if (self.text, self.tail) != before:
            self._forget_keys()

    def _end_line(self) -> str:
        sentence, self.tail = (self.line + self.tail).strip(), ""
        self._rewrite(sentence + "\n" * bool(sentence))
        self._forget_keys()
        return sentence

    def _forget_keys(self) -> None:
        """From here on, backspace takes back one character at a time."""
        self._earlier, self.completed = [], False

    def _rewrite(self, line: str) -> None:
        self.text = self.text.removesuffix(self.line) + line


def on_screen(whole: str) -> str:
    """What has not been cleared of a `TypedText.whole`."""
    return whole.rpartition("\n\n")[2]


def last_lines(text: str, n_characters: int) -> str:
    """The end of `text`: that many characters, and the beginning of the line that they begin in."""
    return text[text.rfind("\n", 0, max(len(text) - n_characters, 0)) + 1 :]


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


def pressed(
    symbols: Iterable[str | None],
    opening: str = "",
    edits: Mapping[int, Sequence[str]] | None = None,
) -> TypedText:
    """What these selections type after `opening`; None is one in which nothing was chosen.

    `edits` has the keys that the speller itself pressed, by how many selections came before.
    """
    typed, edits = TypedText(opening), edits or {}
    in_turn = (key for n, one in enumerate([*symbols, None]) for key in (*edits.get(n, ()), one))
    for symbol in _while_awake(in_turn):
        typed.press(symbol)
    return typed


def _while_awake(symbols: Iterable[str | None]) -> Iterator[str]:
    """Other programs, and the first release, go on offering every key after the sleep key.

    Those count again after the wake key or a call, or after the sleep key twice running.
    """
    n_left = 0
    for symbol in filter(None, symbols):
        if symbol == keys.SLEEP:
            n_left = n_left - 1 if n_left else _SLEEP_KEYS_TO_WAKE
        elif n_left:
            n_left = 0 if symbol in (keys.WAKE, keys.CALL) else _SLEEP_KEYS_TO_WAKE
        else:
            yield symbol


def typed_text(
    symbols: Iterable[str | None],
    opening: str = "",
    edits: Mapping[int, Sequence[str]] | None = None,
) -> str:
    """The whole text of `pressed`."""
    return pressed(symbols, opening, edits).whole
