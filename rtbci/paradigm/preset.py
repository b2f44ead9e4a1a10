"""A speller's settings, from a TOML file: the grid, how it flashes and when it stops."""

import math
import warnings
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.files.text import is_printable
from rtbci.files.toml import load_toml
from rtbci.limits import MAX_SYMBOL_CHARACTERS
from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.schedule import Pattern

DEFAULT_PRESET = "classic"
LETTERS, PHRASES, SAVED = "letters", "phrases", "saved"
"""The names of the boards that `rows`, `phrases` and the person's saved messages fill."""
MAX_ANSWERS = 6
SAFE_FLASHES_PER_S = 3
MAX_PHRASES, MAX_PHRASE_CHARACTERS = 30, MAX_SYMBOL_CHARACTERS - len(keys.phrase_key(""))

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the presets inside the package; a checkout keeps them beside it.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"

_SLOWEST_PACE = 0.2
_Seconds = Annotated[float, Field(ge=0.01, le=600)]


class Preset(BaseModel):
    """All that a preset file can say. docs/live.md explains each setting."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[1] = 1
    like: str | None = None
    rows: tuple[str, ...]
    boards: dict[str, tuple[str, ...]] = {}
    every_board: str = ""
    phrases: tuple[str, ...] = ()
    follows_language: bool = False
    translation: dict[str, str] = {}
    sleep_after_s: float = Field(0.0, ge=0, le=86_400)
    way: Literal["grid", "centre", "listening", "scanning"] = "grid"
    pattern: Pattern = "rows-then-columns"
    flash_s: float = Field(0.1, ge=0.01, le=5)
    gap_s: tuple[_Seconds, _Seconds] = (0.067, 0.1)
    pause_s: _Seconds = 2.5
    reading_s: float = Field(0.0, ge=0, le=60)
    cue_s: float = Field(0.0, ge=0, le=600)
    repetitions: int = Field(15, ge=1, le=100)
    confidence: float = Field(0.975, ge=0.5, lt=1)
    stop: Literal["confidence", "best-rate"] = "confidence"  # stored presets may have either
    guess: bool = True
    calibration_letters: int = Field(8, ge=2, le=500)
    calibration_repetitions: int = Field(10, ge=1, le=100)
    fixation_dot: bool = False
    photodiode_patch: bool = False
    trigger_key: str | None = Field(None, min_length=1, max_length=1)
    letters_per_scan: int = Field(12, ge=1, le=500)

    @property
    def layout(self) -> Layout:
        """The first board."""
        return self._board(LETTERS, self.rows)

    @property
    def layouts(self) -> dict[str, Layout]:
        """Every board that a key can lead to, by its name."""
        boards = {**self.boards, LETTERS: self.rows}
        if keys.board_key(PHRASES) in keys.split(self.every_board):
            said = [keys.phrase_key(phrase) for phrase in self.phrases] or [keys.WORD_SLOT]
            width = math.ceil(math.sqrt(len(said)))
            rows = tuple(" ".join(said[n : n + width]) for n in range(0, len(said), width))
            boards = {PHRASES: rows, **boards}
        all_keys = keys.split(" ".join(row for rows in boards.values() for row in rows))
        if keys.board_key(SAVED) in all_keys:
            boards = {SAVED: (keys.board_key(LETTERS),), **boards}
        return {name: self._board(name, rows) for name, rows in boards.items()}

    @property
    def answers(self) -> tuple[str, ...]:
        """What the first board says, if it has nothing but commands."""
        symbols = self.layout.symbols
        is_answering = all(map(keys.is_command, symbols))
        return tuple(filter(None, map(keys.phrase_of, symbols))) if is_answering else ()

    def with_answers(self, answers: tuple[str, ...]) -> Self:
        """The same preset with other `answers`, if it has any. Its other keys end the rows."""
        check_phrases(answers)
        if len(answers) > MAX_ANSWERS:
            raise RtbciError(f"There are {len(answers)} answers. Keep at most {MAX_ANSWERS}.")
        if not self.answers:
            return self
        said, width = [*map(keys.phrase_key, answers)], math.ceil(len(answers) / len(self.rows))
        rows = (
            [*said[n * width :][:width], *(k for k in keys.split(row) if not keys.phrase_of(k))]
            for n, row in enumerate(self.rows)
        )
        return self.model_copy(update={"rows": tuple(" ".join(row) for row in rows if row)})

    def translated(self, english: str, **parts: object) -> str:
        """A message in the person's language, with each {part} filled in."""
        text = self.translation.get(english, english)
        for name, value in parts.items():
            text = text.replace(f"{{{name}}}", str(value))
        return text

    def label(self, symbol: str) -> str:
        """What the person is shown for a symbol. Their own words stay as they are."""
        return keys.label(symbol) if keys.is_text(symbol) else self.translated(keys.label(symbol))

    def _board(self, name: str, rows: tuple[str, ...]) -> Layout:
        """On a board, the key that led to it leads back to the letters."""
        here, back = keys.board_key(name), keys.board_key(LETTERS)
        last = [back if key == here else key for key in keys.split(self.every_board)]
        return Layout(tuple(tuple(row) for row in (*map(keys.split, rows), last) if row))

    @property
    def interval_s(self) -> float:
        """The mean time from one flash to the next."""
        return self.flash_s + sum(self.gap_s) / 2

    @property
    def flash_warning(self) -> str | None:
        """That a key may flash more often than WCAG 2.3.1 allows, if it may.

        A fixed pattern lights no key twice running. The others leave a key out for three flashes
        or more, unless the board is tiny.
        """
        is_fixed = self.way == "grid" and self.pattern != "adaptive"
        per_s = 1 / self.interval_s / (2 if is_fixed else 3)
        if self.way == "listening" or per_s <= SAFE_FLASHES_PER_S:
            return None
        return (
            f"This preset flashes {1 / self.interval_s:.0f} times a second, and one key up to "
            f"{per_s:.1f} times. More than {SAFE_FLASHES_PER_S} raises the risk of a seizure. "
            "Lengthen flash_s or gap_s."
        )

    def at_pace(self, pace: float) -> Self:
        """The same preset with every flash, gap and rest divided by `pace`."""
        if not _SLOWEST_PACE <= pace <= 1:
            raise RtbciError(
                f"The pace is {pace}. Give {_SLOWEST_PACE} to 1, such as 0.5 for half as fast."
            )
        times = {n: getattr(self, n) / pace for n in ("flash_s", "pause_s", "reading_s", "cue_s")}
        return self.model_copy(update=times | {"gap_s": tuple(s / pace for s in self.gap_s)})

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, given: Any) -> Any:
        """What a file leaves out comes from the preset that it is `like`."""
        if not (isinstance(given, dict) and (name := given.get("like"))):
            return given
        if name not in preset_names():
            raise ValueError(f"like must be one of {', '.join(preset_names())}")
        return load_preset(name).model_dump() | given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.gap_s[0] > self.gap_s[1]:
            raise ValueError("gap_s is [shortest, longest]")
        try:
            check_phrases(self.phrases)
            layouts = self.layouts
        except RtbciError as error:
            raise ValueError(str(error)) from error
        for name, layout in layouts.items():
            ways = {board for board in map(keys.board_of, layout.symbols) if board}
            if unknown := sorted(ways - layouts.keys()):
                raise ValueError(f"a key leads to the board {unknown[0]!r}, and there is none")
            if name != LETTERS and LETTERS not in ways:
                raise ValueError(f"the board {name!r} needs the key {keys.board_key(LETTERS)}")
        return self


def check_phrases(phrases: tuple[str, ...]) -> None:
    """Refuse phrases that a board cannot hold."""
    if len(phrases) > MAX_PHRASES:
        raise RtbciError(f"There are {len(phrases)} phrases. Keep at most {MAX_PHRASES}.")
    for phrase in phrases:
        if not 0 < len(phrase) <= MAX_PHRASE_CHARACTERS:
            raise RtbciError(
                f"The phrase “{phrase[:80]}” has {len(phrase)} characters. "
                f"Give it 1 to {MAX_PHRASE_CHARACTERS}."
            )
        if not is_printable(phrase) or "<" in phrase or ">" in phrase:
            raise RtbciError(f"The phrase {phrase!r} has < or >, or a hidden sign. Take it out.")
        if phrases.count(phrase) > 1:
            raise RtbciError(f"The phrase “{phrase}” is there twice. Keep one of them.")


def preset_names() -> list[str]:
    """The presets that come with the program."""
    return sorted(path.stem for path in CONFIGS.glob("*.toml"))


def load_preset(preset: str | Path = DEFAULT_PRESET) -> Preset:
    """Read a preset, given its name or the path of a TOML file."""
    if preset in preset_names():
        return load_toml(CONFIGS / f"{preset}.toml", Preset)
    if not Path(preset).is_file():
        raise RtbciError(
            f"There is no preset {str(preset)!r}. "
            f"Give the path of a TOML file, or one of: {', '.join(preset_names())}."
        )
    if warning := (loaded := load_toml(Path(preset), Preset)).flash_warning:
        warnings.warn(f"{preset}: {warning}", RtbciWarning, stacklevel=2)
    return loaded
