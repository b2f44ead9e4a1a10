"""Reading what is left of a person's text, as no file may keep them from their speller."""

import shutil
import warnings
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.files.text import read_text


def salvage_text(path: Path, limit_bytes: int) -> tuple[str, str]:
    """A file's text, and what is wrong with it, if anything. Raises OSError if it is unreadable."""
    if not (path.is_file() and path.stat().st_size):
        return "", ""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - limit_bytes, 0))
        data = file.read()
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data":
            return _legible(
                data[: error.start]
            ), f"{path.name} ends in half a letter, which is left out."
    try:
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always", RtbciWarning)
            return read_text(path, limit_bytes), " ".join(str(one.message) for one in told)
    except RtbciError as error:
        return _legible(data), f"{error} Only what could be read of it is used."


def keep_aside(path: Path) -> None:
    """Copy a damaged file before it is written over, if there is room."""
    name = f"{path.stem}-damaged-{datetime.now():%Y-%m-%d_%H-%M-%S}{path.suffix}"
    with suppress(OSError):
        shutil.copyfile(path, path.with_name(name))


def _legible(data: bytes) -> str:
    return data.decode("utf-8-sig", "replace").replace("\x00", "").replace("\r\n", "\n")
