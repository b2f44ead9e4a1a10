"""BciPy's sessions: raw_data.csv, and beside it triggers.txt with a label, a type and a time."""

import json
import re
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from rtbci.errors import RtbciError
from rtbci.files.tables import NUMBER
from rtbci.files.text import read_text
from rtbci.intake.markers.codes import number_selections
from rtbci.intake.markers.marker import Marker
from rtbci.intake.settings import RecordingSettings
from rtbci.limits import MAX_TABLE_BYTES
from rtbci.paradigm import keys
from rtbci.paradigm.events import Flash
from rtbci.paradigm.markers import format_marker
from rtbci.recordings.checks import check_event_count
from rtbci.recordings.formats.headset_csv import read_headset_csv
from rtbci.recordings.source import Source

_TRIGGERS = "triggers.txt"
_RATE = re.compile(r"sample_rate\W+(\d+(?:\.\d+)?)", re.IGNORECASE)
_PROMPTS = ("prompt", "first_pres_target")
_KEYS = {"<": keys.BACKSPACE}


def is_session(path: Path) -> bool:
    """Whether this table of samples has BciPy's triggers beside it."""
    return path.name.lower().startswith("raw_data") and path.with_name(_TRIGGERS).is_file()


def read_bcipy(path: Path, settings: RecordingSettings) -> Source:
    """Each symbol's presentation is a flash."""
    with path.open("rb") as file:
        stated = _RATE.search(file.read(512).replace(b"\0", b"").decode("latin-1"))
    if stated and not settings.rate_hz:
        settings = settings.model_copy(update={"rate_hz": float(stated[1])})
    source = read_headset_csv(path, settings)
    flashes = _flashes(_triggers(path.with_name(_TRIGGERS)), path.with_name("session.json"))
    markers = [Marker(flash.onset_s, format_marker(flash)) for flash in flashes]
    return replace(source, markers={_TRIGGERS: markers}, scheme=RecordingSettings())


def _triggers(path: Path) -> list[tuple[str, str, float]]:
    """Label, type and seconds from the first sample."""
    triggers = []
    for number, line in enumerate(read_text(path, MAX_TABLE_BYTES).splitlines(), 1):
        cells = line.strip().rsplit(maxsplit=2)
        if len(cells) == 3 and NUMBER.fullmatch(time := cells[2].replace(",", ".")):
            triggers.append((cells[0], cells[1].lower(), float(time)))
        elif cells:
            raise RtbciError(
                f"{path}, line {number}, is {line[:60]!r}. Write a label, a type and a time."
            )
    check_event_count(path, len(triggers))
    times_s = {(label, kind): time_s for label, kind, time_s in reversed(triggers)}
    # Version 1 gives the time of a calibration stimulus on either clock.
    old_s = times_s.get(("offset", "offset_correction"), 0.0)
    old_s -= times_s.get(("calibration_trigger", "calib"), 0.0)
    offset_s = times_s.get(("starting_offset", "offset"), old_s)
    return [(label, kind, time_s + offset_s) for label, kind, time_s in triggers]


def _flashes(triggers: list[tuple[str, str, float]], session: Path) -> list[Flash]:
    """A selection follows each prompt; in free spelling it lasts for a series of inquiries."""
    shown = [one for one in triggers if one[1] in ("target", "nontarget")]
    starts_s = [time_s for _, kind, time_s in triggers if kind in _PROMPTS]
    if not starts_s:
        starts_s = [time_s for _, kind, time_s in triggers if kind == "fixation"]
        if (lengths := _series_lengths(session)) and sum(lengths) == len(starts_s):
            starts_s = [starts_s[first] for first in accumulate(lengths[:-1], initial=0)]
    selections = number_selections([time_s for _, _, time_s in shown], starts_s, None)
    cues = {
        n: _symbol(one[0]) for one, n in zip(shown, selections, strict=True) if one[1] == "target"
    }
    return [
        Flash(time_s, selection, (_symbol(label),), kind == "target", cues.get(selection))
        for (label, kind, time_s), selection in zip(shown, selections, strict=True)
    ]


def _symbol(label: str) -> str:
    return _KEYS.get(label) or "_".join(label.split())


def _series_lengths(session: Path) -> list[int]:
    try:
        series = json.loads(read_text(session, MAX_TABLE_BYTES))["series"]
        return [len(inquiries) for inquiries in series.values() if inquiries]
    except (RtbciError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return []  # then each inquiry stands by itself
