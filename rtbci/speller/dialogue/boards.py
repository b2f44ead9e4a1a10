"""Which board is up, and what each of its keys is worth before any flash."""

from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.preset import LETTERS, SAVED, Preset
from rtbci.speller.dialogue.offers import Offers
from rtbci.speller.dialogue.saved import SavedMessages
from rtbci.speller.language.prediction import Language
from rtbci.speller.text import MARKS, TypedText

_GAP, _DECOYS = keys.WORD_SLOT, [keys.decoy_key(number) for number in range(1, 5)]
# No two keys stand side by side, as a flash beside the attended key is answered a little too.
# The call stands where no key of the sleep board does, so eyes that merely stay never find it.
SLEEP_BOARD = Layout(
    ((_DECOYS[0], _GAP, _DECOYS[1]), (keys.WAKE, _GAP, keys.HELP), (_DECOYS[2], _GAP, _DECOYS[3]))
)
CONFIRM_BOARD = Layout(
    ((_GAP, keys.CALL, _GAP), (_DECOYS[0], _GAP, keys.CANCEL), (_GAP, _DECOYS[1], _GAP))
)

_BACK_TO_LETTERS = (keys.CLEAR, keys.COPY, keys.SEND, keys.SAVE, keys.DELETE_WORD, keys.UNDO)
_DECOY_WEIGHT, _COMMAND_WEIGHT = 0.01, 0.3  # where any other key has 1
_COMMAND_SHARE, _HELP_SHARE, _SPEAK_AFTER_A_WORD, _SPEAK_AFTER_A_MARK = 0.003, 0.01, 0.03, 0.3


class Boards:
    """Follows the keys that are chosen. Commands are never corrected, so neither is the board."""

    def __init__(self, preset: Preset, language: Language | None, saved: SavedMessages) -> None:
        self._saved = saved
        self._offers = Offers(preset.layout, language)
        self.letters = self._offers.layout
        self._layouts, self._name = preset.layouts, LETTERS

    def press(self, symbol: str) -> None:
        """Take a key that was chosen."""
        if symbol in _BACK_TO_LETTERS or keys.recalled_by(symbol):
            self._name = LETTERS
        self._name = keys.board_of(symbol) or self._name

    def after(self, typed: TypedText, least: float) -> tuple[Layout, dict[str, float]]:
        """The board and its prior. A completion must have the probability `least` for each word."""
        if self._name != LETTERS:
            layout = self._layouts[self._name]
            if self._name == SAVED:
                layout = Layout(self._saved.rows + layout.rows)
            return layout, weighted(layout)
        layout, prior = self._offers.after(typed, least)
        if not self._offers.predicts:
            return layout, prior
        shares = dict.fromkeys(filter(keys.is_command, prior), _COMMAND_SHARE)
        if keys.HELP in shares:
            shares[keys.HELP] = _HELP_SHARE
        if keys.SPEAK in shares and typed.line.rstrip().endswith(MARKS[:3]):
            shares[keys.SPEAK] = _SPEAK_AFTER_A_MARK
        elif keys.SPEAK in shares and typed.line.endswith(" "):
            shares[keys.SPEAK] = _SPEAK_AFTER_A_WORD
        scale = (1 - sum(shares.values())) / sum(p for key, p in prior.items() if key not in shares)
        return layout, {key: shares.get(key, scale * p) for key, p in prior.items()}


def way_back(layout: Layout) -> str | None:
    """The key that leads from `layout` toward the letters, or None on the letters."""
    back = keys.WAKE, keys.CANCEL, keys.board_key(LETTERS)
    return next((key for key in back if key in layout.symbols), None)


def weighted(layout: Layout) -> dict[str, float]:
    """The prior on a board that no language predicts."""

    def weight(symbol: str) -> float:
        is_rare = keys.is_command(symbol) and not keys.is_text(symbol)
        return _COMMAND_WEIGHT * (_DECOY_WEIGHT if keys.is_decoy(symbol) else 1) if is_rare else 1

    total = sum(map(weight, layout.symbols))
    return {symbol: weight(symbol) / total for symbol in layout.symbols}
