"""Events as MNE holds them: a description, and fields in `extras` or in `metadata`."""

import json
from collections.abc import Mapping
from typing import Any

from rtbci.files.tables import column_key
from rtbci.intake.markers.marker import as_text
from rtbci.paradigm.events import Event
from rtbci.paradigm.markers import IS_TARGET, format_marker

_KINDS = (*IS_TARGET, "selection_start", "selection_end")
_SCALARS = ("selection", "symbols", "target", "repetition", "duration", "confidence", "text")
_NESTED = ("prior", "rows", "costly", "cancelled")  # as JSON, since MNE stores only scalars


def event_fields(event: Event) -> tuple[str, dict[str, Any]]:
    """An event's description, and its other fields by the events table's column names."""
    fields = json.loads(format_marker(event))
    description = fields.pop("trial_type")
    fields.pop("duration", None)  # an annotation has its own
    nested = {name: json.dumps(fields[name]) for name in _NESTED if name in fields}
    return description, fields | nested


def marker_text(description: str, fields: Mapping[str, Any]) -> str:
    """One of rtbci's own markers if the `fields` say enough for that, else the description.

    Of a description with tags, such as `target/row3`, only the label counts.
    """
    tags = [tag if tag in _KINDS else column_key(tag) for tag in description.split("/")]
    kind = next((tag for tag in tags if tag in _KINDS), None)
    known = {name: as_text(value) for name, value in fields.items() if value is not None}
    known = {name: text for name, text in known.items() if text not in ("", "n/a", "<NA>")}
    if kind is None or "selection" not in known:
        return description
    content: dict[str, Any] = {name: known[name] for name in _SCALARS if name in known}
    try:
        content |= {name: json.loads(known[name]) for name in _NESTED if name in known}
    except ValueError:  # another program's field of the same name
        return description
    return json.dumps({"trial_type": kind, **content}, ensure_ascii=False)
