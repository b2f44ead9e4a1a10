"""Commands, messages and phrases in the person's language: one TOML file of English = theirs."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from rtbci.files.toml import load_toml
from rtbci.paradigm.preset import CONFIGS


class Translation(BaseModel):
    """`made_by` says who or what translated it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[1] = 1
    made_by: str = ""
    text: dict[str, str] = {}


def load_translation(code: str, own: Path | None = None) -> dict[str, str]:
    """That which comes with the program, if any, under the person's `own` file, if that exists."""
    paths = [CONFIGS / "translations" / f"{code}.toml", *([own] if own else [])]
    files = [load_toml(path, Translation) for path in paths if path.is_file()]
    return {english: theirs for file in files for english, theirs in file.text.items() if theirs}
