"""BCI2000's states, as its exports and bigP3BCI hold them: each in a channel of its own."""

import re
from collections.abc import Collection

from rtbci.intake.settings import RecordingSettings, marker_code
from rtbci.paradigm import keys

_FLASH_STATES = ("stimulusbegin", "flashing")
_CODE, _LABEL = "stimuluscode", "stimulustype"
_OTHER_STATES = re.compile(
    r"phaseinsequence|(selected|current)(target|row|column|stimulus)|fakefeedback|displayresults"
)
_KEY = re.compile(r"(\S{1,12})_(\d{1,2})_(\d{1,2})")  # name, row and column, as in A_1_1
_KEY_NAMES = {"sp": keys.SPACE, "bs": keys.BACKSPACE}
_SQUARES = {2 * side: side for side in range(2, 16)}


def is_state(name: str) -> bool:
    """Whether a channel of this name holds a state or a key's light."""
    name = name.casefold()
    return name in (*_FLASH_STATES, _CODE, _LABEL) or bool(
        _OTHER_STATES.fullmatch(name) or _KEY.fullmatch(name)
    )


def has_states(names: Collection[str]) -> bool:
    """Whether these channels include one that times BCI2000's flashes."""
    return any(name.casefold() in (*_FLASH_STATES, _CODE) for name in names)


def tells_of_flashes(name: str) -> bool:
    """Whether this state is needed to read them."""
    return is_state(name) and not _OTHER_STATES.fullmatch(name.casefold())


def state_settings(codes: Collection[str], given: RecordingSettings) -> RecordingSettings | None:
    """What codes such as `stimuluscode/7` mean, or None if these are no such codes.

    The keys' channels say what was lit. Without them, codes count rows and then columns: of the
    `given` grid, or else of a square whose cells are named by place.
    """
    values: dict[str, list[str]] = {}
    for code in sorted(codes):
        name, _, value = code.rpartition("/")
        values.setdefault(name, []).append(value)
    if not has_states(values):
        return None
    numbers = sorted(int(value) for value in values.get(_CODE, ()) if value.isdecimal())
    lit: dict[str, tuple[str, ...]] = {
        f"{name}/{value}": (_KEY_NAMES.get(key[1], key[1].upper()),)
        for name in values
        if (key := _KEY.fullmatch(name))
        for value in values[name]
    }
    if given.grid or given.symbols:
        by_number = given.lit_by_code().items()
        lit = {code if "/" in code else f"{_CODE}/{code}": on for code, on in by_number}
    elif not lit and numbers and (side := _SQUARES.get(numbers[-1])) and len(numbers) == 2 * side:
        square = RecordingSettings(grid=cells_by_place(side, side)).lit_by_code()
        lit = {f"{_CODE}/{code}": on for code, on in square.items()}
    timing = next((name for name in (*_FLASH_STATES, _CODE) if name in values), _CODE)
    return RecordingSettings(
        flash=tuple(f"{timing}/{value}" for value in values[timing]),
        target=(f"{_LABEL}/1",),
        symbols={marker_code(code): on for code, on in lit.items()},
    )


def cells_by_place(n_rows: int, n_columns: int) -> tuple[tuple[str, ...], ...]:
    """A grid for a file that holds no letters: `r1c1` and so on."""
    return tuple(tuple(f"r{r + 1}c{c + 1}" for c in range(n_columns)) for r in range(n_rows))
