"""Spoken words and no screen: first a group, then a key of it (compare Schreuder et al. 2011)."""

from collections.abc import Generator, Mapping
from dataclasses import replace

from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.preset import Preset
from rtbci.paradigm.schedule import Group
from rtbci.speller.dialogue.question import Question
from rtbci.speller.screen import Screen, Step
from rtbci.speller.ways.serial import Serial, Stimulus

_OPENS, _CLOSES = 0.8, 0.25  # a group's share of the posterior, at which its keys come and go
_SPOKEN = {
    keys.BACKSPACE: "delete",
    keys.LEFT: "left",
    keys.RIGHT: "right",
    keys.UP: "up",
    keys.DOWN: "down",
    keys.CALL: "call",
    "<board:letters>": "letters",
    "<board:numbers>": "numbers",
    "<board:answers>": "answers",
    ".": "stop",
    ",": "comma",
    "?": "question",
    "!": "exclaim",
    "'": "apostrophe",
}


def spoken(key: str, preset: Preset) -> str:
    """A key as it is read out."""
    if key in _SPOKEN:
        return preset.translated(_SPOKEN[key])
    if keys.is_decoy(key):
        return "hm"
    label = preset.label(key)
    words = "".join(sign for sign in label if sign.isalnum() or sign in " '").strip()
    return words or label


def sound_of(row: Group, preset: Preset) -> str:
    """The one short word that stands for a row: its first key's, or the longest of a phrase."""
    if len(row) > 1 and all(map(keys.word_of, row)):
        return preset.translated("words")
    return max(spoken(row[0], preset).split(), key=len)


class Listening(Serial):
    """Says what was chosen, the words on offer and each new step, by the action `<tell>`."""

    def introduce(self, question: Question) -> Generator[Step, None, bool]:
        screen, preset = question.screen, self.preset
        new = [key for key in screen.layout.symbols if key not in self._seen.symbols]
        parts = [spoken(screen.chosen, preset)] if screen.chosen else []
        parts += [screen.message] * bool(new or screen.cue or question.n_new_words)
        parts += [spoken(key, preset) for key in new if keys.is_text(key)]
        self._tell(", ".join(filter(None, parts)))
        return (yield from super().introduce(question))

    def _cue_rest(self, screen: Screen) -> Generator[Step, None, bool]:
        own = next(row for row in screen.layout.rows if screen.cue in row)
        self._tell(self.preset.translated("Count {word}", word=sound_of(own, self.preset)))
        return (yield from super()._cue_rest(screen))

    def _arrange(
        self, whole: Screen, screen: Screen, posterior: Mapping[str, float]
    ) -> Generator[Step, None, Screen]:
        def share(group: Group) -> float:
            return sum(posterior.get(key, 0.0) for key in group) / max(
                sum(posterior.values()), 1e-300
            )

        if screen is whole:
            group = max(whole.layout.rows, key=share)
            if len(group) == 1 or share(group) < _OPENS:
                return screen
            screen = replace(whole, layout=Layout(tuple((key,) for key in (*group, keys.BACK))))
            self._tell(self.preset.translated("In {word}", word=sound_of(group, self.preset)))
        elif share(screen.layout.symbols) < _CLOSES:
            screen = whole
            self._tell(spoken(keys.BACK, self.preset))
        else:
            return screen
        yield from self._timeline.wait(screen, self.preset.pause_s)
        return screen

    def _stimuli(self, groups: Layout, shown: Layout) -> list[Stimulus]:
        others = tuple(key for key in groups.symbols if key not in shown.symbols)
        return [Stimulus(row, others if row == (keys.BACK,) else row) for row in shown.rows]

    def _tell(self, text: str) -> None:
        if text:
            self._timeline.act(keys.TELL, text)
