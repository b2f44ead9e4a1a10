"""Settings files: TOML checked against a pydantic model."""

import difflib
import re
import tomllib
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import BaseModel, ValidationError

from rtbci.errors import RtbciError
from rtbci.files.atomic import write_text
from rtbci.files.text import read_text
from rtbci.limits import MAX_SETTINGS_BYTES

Settings = TypeVar("Settings", bound=BaseModel)


def load_toml(path: Path, model: type[Settings]) -> Settings:
    """Read settings. Names may be in any letter case; an unknown one is refused."""
    text = read_text(path, MAX_SETTINGS_BYTES)
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise RtbciError(f"{path} is not valid TOML: {error}. {_advice(text, error)}") from error
    return checked_settings(content, model, path)


def checked_settings(
    content: Mapping[str, Any], model: type[Settings], path: Path | str
) -> Settings:
    """Settings from what a file holds or a program gives; `path` names them in an error."""
    try:
        return model.model_validate(_match_names(dict(content), model, path))
    except ValidationError as error:
        faults = "; ".join(_describe(fault) for fault in error.errors()[:5])
        cure = "Correct the file." if isinstance(path, Path) else "Correct them."
        raise RtbciError(f"{path}: {faults}. {cure}") from error


def dump_toml(path: Path, settings: BaseModel | Mapping[str, Any]) -> None:
    """Write settings that `load_toml` reads back. TOML has no null, so None is left out."""
    if isinstance(settings, BaseModel):
        settings = settings.model_dump(mode="json", exclude_none=True)
    write_text(path, tomli_w.dumps({k: v for k, v in settings.items() if v is not None}))


def _advice(text: str, error: Exception) -> str:
    where = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(where[1]) - 1 if where else -1].strip()[:120]
    if re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
        return f"Use straight quotes in: {line}"
    if "\xa0" in line:
        return f"Retype the no-break space in: {line}"
    if re.search(r"=\s*-?\d+,\d", line):
        return f"Use a decimal point in: {line}"
    if "\\" in line:
        return f"Put text with a backslash in single quotes in: {line}"
    return f'Write name = value, with text in "quotes", in: {line}'


def _match_names(content: Any, annotation: Any, path: Path | str) -> Any:
    """Respell the keys of `content` as the model's fields, in nested models too."""
    models = _models_in(annotation)
    if len(models) != 1:
        return content
    if isinstance(content, list):
        return [_match_names(item, models[0], path) for item in content]
    if not isinstance(content, dict):
        return content
    fields = {field.alias or name: field for name, field in models[0].model_fields.items()}
    matched = {}
    for key, value in content.items():
        name = _field_name(key, list(fields), path)
        if name in matched:
            raise RtbciError(f"{path} sets {name!r} twice. Remove one of the two.")
        matched[name] = _match_names(value, fields[name].annotation, path)
    return matched


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    origin = typing.get_origin(annotation)
    if origin is None:
        is_model = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return [annotation] if is_model else []
    if origin in (dict, Mapping):
        return []
    return [model for part in typing.get_args(annotation) for model in _models_in(part)]


def _field_name(key: str, names: Sequence[str], path: Path | str) -> str:
    name = re.sub(r"[\s-]+", "_", key.strip().lower())
    if name in names:
        return name
    nearest = difflib.get_close_matches(name, names, n=1, cutoff=0)[0]
    raise RtbciError(
        f"{path}: {key!r} is not a setting. Did you mean {nearest!r}? "
        f"The settings are {', '.join(names)}."
    )


def _describe(fault: Mapping[str, Any]) -> str:
    message = fault["msg"].removeprefix("Value error, ").rstrip(".")
    place = ".".join(map(str, fault["loc"]))
    if fault["type"] == "missing":
        return f"{place} is missing"
    return f"{place} = {fault['input']!r:.60}: {message}" if place else message
