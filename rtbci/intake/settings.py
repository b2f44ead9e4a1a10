"""What a user may tell rtbci about a source: above all, which marker codes mean what."""

import functools
import re
from collections.abc import Mapping
from itertools import cycle
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from rtbci.files.toml import checked_settings, load_toml
from rtbci.intake.channels.names import is_site
from rtbci.limits import MAX_SYMBOLS
from rtbci.paradigm import keys

FOLDER_SETTINGS = "rtbci.toml"

_OPENVIBE_NAMES = {
    "visualstimulationstart": 32779,
    "visualstimulationstop": 32780,
    "trialstart": 32773,
    "target": 33285,
    "nontarget": 33286,
} | {f"label_{n:02x}": 33024 + n for n in range(32)}


def marker_code(text: object) -> str:
    """What the spellings of one code share: `Stimulus/S  7`, `s7`, `7.0` and 7 are the same."""
    return _code_of(str(text))


@functools.lru_cache(4096)
def _code_of(text: str) -> str:
    code = re.sub(r"^(stimulus|comment)/", "", " ".join(text.casefold().split()))
    if code.startswith("ovtk_stimulationid_"):
        return str(_OPENVIBE_NAMES.get(code.removeprefix("ovtk_stimulationid_"), code))
    number = re.fullmatch(r"(?:s ?)?(-?)0*(\d{1,18})(?:[.,]0*)?", code)
    return number[1] + number[2] if number else code


@functools.lru_cache(64)
def _origins_in(codes: frozenset[str]) -> frozenset[str]:
    """A bare number is a code, though some files number their channels."""
    prefixes = {code[:place] for code in codes for place, c in enumerate(code) if c == "/"}
    return frozenset(prefixes | {code for code in codes if not code.isdecimal()})


def _codes(value: Any) -> list[str]:
    codes = value if isinstance(value, list | tuple | range) else [value]
    if not all(type(code) in (int, float, str) for code in codes):
        raise ValueError("a code is a number or text in quotes")
    return [marker_code(code) for code in codes]


def _names(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _words(value: Any) -> Any:
    return keys.split(value) if isinstance(value, str) else value


def _grid(rows: Any) -> Any:
    """Rows such as `ABCDEF`, with no space and no `<key>`, hold a symbol a character."""
    if isinstance(rows, list) and all(
        isinstance(row, str) and not re.search(r" |^<\w.*>$", row) for row in rows
    ):
        return [list(row) for row in rows]
    return rows


Code = Annotated[str, BeforeValidator(marker_code)]
Codes = Annotated[tuple[str, ...], BeforeValidator(_codes)]
Symbols = Annotated[
    tuple[Annotated[str, Field(pattern=r"^(\S+|<word:[^<>]+>)$")], ...],
    BeforeValidator(_words),
    Field(min_length=1, max_length=MAX_SYMBOLS),
]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class RecordingSettings(BaseModel):
    """The lines of a settings file; docs/formats.md describes each."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    target: Codes = ()
    nontarget: Codes = ()
    flash: Codes = ()
    selection_start: Codes = ()
    grid: Annotated[tuple[Symbols, ...], BeforeValidator(_grid)] = ()
    rows: Codes = ()
    columns: Codes = ()
    symbols: dict[Code, Symbols] = {}
    pause_s: Positive | None = None
    markers: Annotated[tuple[str, ...], BeforeValidator(_names)] = ()
    marker_shift_s: Annotated[float, Field(allow_inf_nan=False)] = 0.0
    onset_unit: Literal["s", "ms", "samples"] | None = None
    eeg_stream: str | None = None
    eeg_scale: Positive | None = None
    rate_hz: Positive | None = None
    channel_names: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if both := set(self.target) & set(self.nontarget):
            raise ValueError(f"code {min(both)} is both target and nontarget")
        if (self.rows or self.columns) and not self.grid:
            raise ValueError('rows and columns need a grid, such as grid = ["A B", "C D"]')
        if sum(map(len, self.grid)) > MAX_SYMBOLS:
            raise ValueError(f"the grid has more than {MAX_SYMBOLS} symbols")
        for name, count in (("rows", len(self.grid)), ("columns", self._n_columns)):
            if len(getattr(self, name)) % max(count, 1):
                raise ValueError(f"the grid has {count} {name}, so {name} needs {count} codes")
        return self

    @property
    def _n_columns(self) -> int:
        return max(map(len, self.grid), default=0)

    @property
    def names_codes(self) -> bool:
        """Whether these settings say anything about the marker codes."""
        return bool(self.target or self.nontarget or self.flash or self.grid or self.symbols)

    @property
    def names_origins(self) -> bool:
        """Whether a code may say from which stream or channel it comes."""
        return any("/" in code for code in self.codes)

    def lists(self, origin: str) -> bool:
        """Whether `markers` names this stream, channel or column."""
        return origin.casefold() in map(str.casefold, self.markers)

    def refers_to(self, origin: str) -> bool:
        """Whether a code names this stream, channel or column, as `Label/1` and `Label` do."""
        return marker_code(origin) in _origins_in(self.codes) and not is_site(origin)

    def takes_markers_from(self, origin: str) -> bool:
        """Whether these settings say in any way that it holds markers."""
        return self.lists(origin) or self.refers_to(origin)

    @property
    def codes(self) -> frozenset[str]:
        """All the codes that these settings give a meaning."""
        listed = (*self.target, *self.nontarget, *self.flash, *self.selection_start)
        return frozenset((*listed, *self.lit_by_code()))

    def lit_by_code(
        self, first_row: int = 1, first_column: int | None = None
    ) -> dict[str, tuple[str, ...]]:
        """The symbols that each code lights. Unless named, rows then columns count upward.

        A list of more codes than rows starts over, for programs that give targets their own.
        """
        rows, columns = self.rows, self.columns
        if not rows and not columns:
            first_column = first_column or first_row + len(self.grid)
            rows = tuple(str(first_row + n) for n in range(len(self.grid)))
            columns = tuple(str(first_column + n) for n in range(self._n_columns))
        lit = dict(zip(rows, cycle(self.grid), strict=False))
        for code, n in zip(columns, cycle(range(self._n_columns)), strict=False):
            lit[code] = tuple(row[n] for row in self.grid if n < len(row))
        return lit | self.symbols


GivenSettings: TypeAlias = Path | str | Mapping[str, Any] | None
"""A settings file, or its lines as a dictionary."""


def find_settings(recording: Path | None, given: GivenSettings) -> RecordingSettings:
    """The settings given, else `NAME.rtbci.toml` beside the recording, else its folder's."""
    if isinstance(given, Mapping):
        return checked_settings(given, RecordingSettings, "The settings")
    if given is not None:
        return load_toml(Path(given), RecordingSettings)
    if recording is not None:
        for name in (f"{recording.stem}.{FOLDER_SETTINGS}", FOLDER_SETTINGS):
            if (path := recording.with_name(name)).is_file() and path.stat().st_size:
                return load_toml(path, RecordingSettings)
    return RecordingSettings()
