"""Events as MNE holds them: a description, and fields in `extras` or in `metadata`."""

import json
from collections.abc import Mapping
from typing import Any

from rtbci.files.tables import column_key
from rtbci.intake.markers.marker import as_text
from rtbci.paradigm.events import Event, Flash
from rtbci.paradigm.markers import IS_TARGET, format_marker

_OF_A_FLASH = ("selection", "symbols", "target", "repetition", "duration")
_WHOLE = "rtbci_marker"


def event_fields(event: Event) -> tuple[str, dict[str, Any]]:
    """An event's description, and its other fields by the events table's column names.

    MNE stores only scalars, so an event that is no flash keeps its whole marker in one field.
    """
    fields = json.loads(marker := format_marker(event))
    description = fields.pop("trial_type")
    if not isinstance(event, Flash):
        return description, {"selection": fields["selection"], _WHOLE: marker}
    fields.pop("duration", None)  # an annotation has its own
    return description, fields


def marker_text(description: str, fields: Mapping[str, Any]) -> str:
    """One of rtbci's own markers if the `fields` say enough for that, else the description.

    Of a description with tags, such as `target/row3`, only the label counts.
    """
    known = {name: as_text(value) for name, value in fields.items() if value is not None}
    known = {name: text for name, text in known.items() if text not in ("", "n/a", "<NA>")}
    if _WHOLE in known:
        return known[_WHOLE]
    kind = next((tag for tag in map(column_key, description.split("/")) if tag in IS_TARGET), None)
    if kind is None or "selection" not in known:
        return description
    content = {name: known[name] for name in _OF_A_FLASH if name in known}
    return json.dumps({"trial_type": kind, **content}, ensure_ascii=False)
