"""The symbols that do something other than type themselves.

A completion carries its word, as in `<word:HELLO>`, and a phrase its text, as in `<say:Thank you>`.
So the text of a run follows from its selections alone, whatever is installed when it is replayed.
"""

import re

SPACE = "<space>"
BACKSPACE = "<backspace>"
SLEEP, WAKE = "<sleep>", "<wake>"
SPEAK, AGAIN, CLEAR, COPY, SEND = "<speak>", "<again>", "<clear>", "<copy>", "<send>"
HELP, CALL, CANCEL = "<help>", "<call>", "<cancel>"
DELETE_WORD, LEFT, RIGHT, UNDO = "<delete-word>", "<left>", "<right>", "<undo>"
UP, DOWN, SAVE, OLDER = "<up>", "<down>", "<save>", "<older>"
REOPEN = "<reopen>"
"""On no board: the speller presses it when the last line could not be sent."""
LOST = "<lost>"
"""No key, but the action that says that the person can neither type nor call."""
TELL = "<tell>"
"""No key, but the action that says something to the person, and to nobody else."""
BACK = "<back>"
"""Stands for all the keys outside the group that is open."""
WORD_SLOT = "<word>"
"""A cell kept for a completion. While it is empty it is no symbol and never flashes."""

# The signs are for those who read no English.
_LABELS = {
    SPACE: "space",
    BACKSPACE: "←",
    SLEEP: "☾ sleep",
    WAKE: "☀ wake",
    SPEAK: "♫ speak",
    AGAIN: "↻ say again",
    CLEAR: "✕ clear",
    COPY: "❐ copy",
    SEND: "⌨ type it",
    HELP: "⚠ help",
    CALL: "⚠ yes, call",
    CANCEL: "✕ no",
    DELETE_WORD: "⇐ delete word",
    LEFT: "◀ word",
    RIGHT: "word ▶",
    UNDO: "↶ undo",
    UP: "▲ scroll",
    DOWN: "▼ scroll",
    SAVE: "★ save",
    OLDER: "… older",
    REOPEN: "",
    BACK: "↩ back",
    WORD_SLOT: "",
    "<board:saved>": "★ saved",
    "<board:letters>": "ABC",
    "<board:numbers>": "123",
    "<board:answers>": "✓ / ✕",
    "<board:phrases>": "☰ phrases",
    "<board:more>": "… more",
}
_CARRIERS = ("<say:", "<board:", "<decoy:", "<recall:", "<insert:")
_SYMBOL = re.compile(r"<(?:word|say|recall):[^<>]{1,200}>(?!\S)|\S+")


def split(text: str) -> list[str]:
    """The symbols in a list that spaces separate. A phrase, as in `<word:THANK YOU>`, is one."""
    return _SYMBOL.findall(text)


def is_command(symbol: str) -> bool:
    """Whether a key does more than change the text, so that backspace cannot undo it."""
    is_named = len(symbol) > 2 and symbol[0] == "<" and symbol[-1] == ">"
    return is_named and symbol not in (SPACE, BACKSPACE) and word_of(symbol) is None


def is_ours(symbol: str) -> bool:
    """Whether it is a command that this speller knows. Another program's is typed as it stands."""
    carries = symbol.startswith(_CARRIERS) and not symbol.endswith(":>")
    return is_command(symbol) and (symbol in _LABELS or carries)


def word_key(word: str) -> str:
    """The symbol that completes `word`."""
    return f"<word:{word}>"


def word_of(symbol: str) -> str | None:
    """The word that a symbol completes, or None if it is no completion."""
    return _carried("<word:", symbol)


def phrase_key(phrase: str) -> str:
    """The symbol that says `phrase` at once."""
    return f"<say:{phrase}>"


def phrase_of(symbol: str) -> str | None:
    """The phrase that a symbol says, or None."""
    return _carried("<say:", symbol)


def board_key(name: str) -> str:
    """The symbol that leads to a board."""
    return f"<board:{name}>"


def board_of(symbol: str) -> str | None:
    """The board that a symbol leads to, or None."""
    return _carried("<board:", symbol)


def recall_key(label: str) -> str:
    """The symbol of a saved message. It types nothing: the speller then inserts the message."""
    return f"<recall:{label}>"


def recalled_by(symbol: str) -> str | None:
    """The label of the message that a symbol recalls, or None."""
    return _carried("<recall:", symbol)


def insertion_key(text: str) -> str:
    """On no board: the key that the speller presses to insert `text`, of any length."""
    return f"<insert:{text}>"


def insertion_of(symbol: str) -> str | None:
    """The text that a symbol inserts, or None."""
    return _carried("<insert:", symbol)


def is_text(symbol: str) -> bool:
    """Whether a key's label is the person's own words, which may run over several lines."""
    return bool(word_of(symbol) or phrase_of(symbol) or recalled_by(symbol))


def decoy_key(number: int) -> str:
    """A key that does nothing. Another key's flashes stand out only among those of others."""
    return f"<decoy:{number}>"


def is_decoy(symbol: str) -> bool:
    """Whether a key is there only to flash."""
    return _carried("<decoy:", symbol) is not None


def label(symbol: str) -> str:
    """What a person is shown for a symbol."""
    if symbol in _LABELS:
        return _LABELS[symbol]
    carried = word_of(symbol) or phrase_of(symbol) or board_of(symbol) or recalled_by(symbol)
    return carried or ("•" if is_decoy(symbol) else symbol)


def _carried(opening: str, symbol: str) -> str | None:
    if symbol.startswith(opening) and symbol.endswith(">"):
        return symbol[len(opening) : -1] or None
    return None
