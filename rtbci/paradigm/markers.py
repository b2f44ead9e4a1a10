"""Events as LSL marker text: one JSON object each, with the events table's column names."""

import json
import math
from typing import Any, assert_never

from rtbci.errors import RtbciError
from rtbci.limits import MAX_MARKER_BYTES, MAX_SYMBOLS
from rtbci.paradigm import keys
from rtbci.paradigm.events import Event, Flash, Press, SelectionEnd, SelectionStart

IS_TARGET = {"target": True, "nontarget": False, "flash": None}
TRIAL_TYPE = {label: name for name, label in IS_TARGET.items()}


def format_marker(event: Event) -> str:
    """The marker for an event. Its time travels as the marker's stamp, not in the text."""
    fields: dict[str, Any]
    if isinstance(event, SelectionStart):
        prior = {symbol: float(share) for symbol, share in event.prior.items()}
        fields = {"trial_type": "selection_start", "prior": prior, "confidence": event.confidence}
        fields |= {"rows": event.rows or None, "costly": event.costly or None}
        fields |= {"text": event.text or None, "edits": event.edits or None}
        fields |= {"guarded": event.guarded or None, "idle": event.idle or None}
        fields |= {"teaching": None if event.teaching else False}
        fields |= {"in_one_place": event.in_one_place or None}
    elif isinstance(event, Press):
        fields = {"trial_type": "press", "keys": event.keys or None}
    elif isinstance(event, SelectionEnd):
        fields = {"trial_type": "selection_end", "cancelled": event.cancelled}
    elif isinstance(event, Flash):
        fields = {
            "trial_type": TRIAL_TYPE[event.is_target],
            "symbols": " ".join(event.symbols) or None,
            "target": event.target,
            "duration": event.duration_s,
            "repetition": event.repetition,
        }
    else:
        assert_never(event)
    known = {name: value for name, value in fields.items() if value is not None}
    return json.dumps({**known, "selection": int(event.selection)}, ensure_ascii=False)


def parse_marker(text: str, onset_s: float) -> Event:
    """The event that a marker stamped `onset_s` describes. Unknown fields are ignored."""
    if len(text) > MAX_MARKER_BYTES:
        raise RtbciError(f"A marker holds {len(text)} characters; the limit is {MAX_MARKER_BYTES}.")
    try:
        fields = json.loads(text)
        if not isinstance(fields, dict):
            raise ValueError("it is not a JSON object")
        known = {name: value for name, value in fields.items() if value not in (None, "n/a")}
        return _event(known, _number(onset_s, "its stamp"))
    except (ValueError, OverflowError, RecursionError) as error:
        cause = "it is not JSON" if isinstance(error, json.JSONDecodeError) else error
        raise RtbciError(
            f"Cannot read the marker {text[:80]!r}: {cause}. A flash is sent as "
            '{"trial_type": "flash", "selection": 1, "symbols": "A B C"}.'
        ) from error


def _event(fields: dict[str, Any], onset_s: float) -> Event:
    kind = str(fields.get("trial_type", "flash" if "symbols" in fields else "")).lower()
    selection = _whole(fields.get("selection", 1), "selection")
    if kind == "selection_start":
        rows = fields.get("rows", [])
        if not isinstance(rows, list) or len(rows) > MAX_SYMBOLS:
            raise ValueError("rows is not a list of rows of symbols")
        grid, costly = tuple(map(_symbols, rows)), _symbols(fields.get("costly", []))
        return SelectionStart(
            onset_s,
            selection,
            prior=_prior(fields),
            confidence=_confidence(fields),
            rows=grid,
            costly=costly,
            text=str(fields.get("text") or ""),
            edits=_edits(fields.get("edits", [])),
            guarded=bool(fields.get("guarded")),
            idle=_idle(fields.get("idle", 0.0)),
            teaching=bool(fields.get("teaching", True)),
            in_one_place=bool(fields.get("in_one_place")),
        )
    if kind == "press":
        return Press(onset_s, selection, _edits(fields.get("keys", [])))
    if kind == "selection_end":
        return SelectionEnd(onset_s, selection, bool(fields.get("cancelled")))
    if kind not in IS_TARGET:
        raise ValueError("trial_type is none of target, nontarget and flash")
    return Flash(
        onset_s,
        selection,
        _symbols(fields.get("symbols", "")),
        IS_TARGET[kind],
        str(fields["target"]) if "target" in fields else None,
        _number(fields["duration"], "duration") if "duration" in fields else None,
        _whole(fields["repetition"], "repetition") if "repetition" in fields else None,
    )


def _symbols(value: Any) -> tuple[str, ...]:
    symbols = value if isinstance(value, list) else [value]
    if not all(type(symbol) in (str, int) for symbol in symbols):
        raise ValueError("symbols is neither text nor a list of texts")
    names = keys.split(" ".join(map(str, symbols)))
    if len(names) > MAX_SYMBOLS:
        raise ValueError(f"it lights more than {MAX_SYMBOLS} symbols")
    return tuple(names)


def _edits(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(key, str) for key in value):
        raise ValueError("edits or keys is not a list of texts")
    return tuple(value)


def _idle(value: Any) -> float:
    if not 0 <= (idle := _number(value, "idle")) < 1:
        raise ValueError("idle lies outside 0 to 1")
    return idle


def _prior(fields: dict[str, Any]) -> dict[str, float]:
    prior = fields.get("prior")
    if not isinstance(prior, dict) or not 0 < len(prior) <= MAX_SYMBOLS:
        raise ValueError(f"prior must give 1 to {MAX_SYMBOLS} symbols a probability each")
    shares = {symbol: _number(share, "a prior") for symbol, share in prior.items()}
    if min(shares.values()) < 0 or not 0 < sum(shares.values()) < math.inf:
        raise ValueError("the prior is negative, or zero everywhere")
    return shares


def _confidence(fields: dict[str, Any]) -> float | None:
    if "confidence" not in fields:
        return None
    confidence = _number(fields["confidence"], "confidence")
    if not 0 < confidence <= 1:
        raise ValueError("confidence lies outside 0 to 1")
    return confidence


def _number(value: Any, name: str) -> float:
    if not isinstance(value, int | float | str) or not math.isfinite(float(value)):
        raise ValueError(f"{name} is not a finite number")
    return float(value)


def _whole(value: Any, name: str) -> int:
    number = _number(value, name)
    if not number.is_integer():
        raise ValueError(f"{name} is not a whole number")
    return int(number)
