"""Recognising how a program marks its flashes."""

import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.files.tables import column_key
from rtbci.intake.markers.codes import Scheme, coded_flashes, number_selections
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.pairing import Excerpt
from rtbci.intake.markers.sense import Remarks
from rtbci.intake.markers.states import cells_by_place, state_settings
from rtbci.intake.settings import RecordingSettings, marker_code
from rtbci.paradigm.events import Event, Flash
from rtbci.paradigm.markers import IS_TARGET, parse_marker

# OpenViBE's stimulations VisualStimulationStart, TrialStart, Target, NonTarget and Label_01.
_OPENVIBE = Scheme({"33285": True, "33286": False}, flash=("32779",), selection_start=("32773",))
_OPENVIBE_FIRST_LABEL = 33025
_OPENVIBE_LABELS = 31
_OPENVIBE_ROWS = 6  # its columns count from Label_07, unless more rows have forced that up
_LEAST_BCI2000_PAUSE_S = 0.5  # it makes none within a selection
# BCI Essentials: p300, single or multiple, number of objects, target object, lit objects.
_ESSENTIALS = re.compile(r"p300,[sm],(\d{1,4}),(-?\d{1,4})((?:,\d{1,4})+)")


def interpret(
    markers: Sequence[Marker],
    settings: RecordingSettings,
    own: RecordingSettings,
    remarks: Remarks | None = None,
) -> tuple[Event, ...]:
    """The events that markers stand for, or none if they are not understood.

    rtbci's own markers say all themselves. For codes, the user's `settings` come first, then
    the file's `own` scheme, then known conventions. `remarks` gets what is amiss with codes.
    """
    if events := _json_events(markers):
        return events
    codes = {marker_code(text) for text in {marker.text for marker in markers}}
    excerpt = Excerpt(remarks={} if remarks is None else remarks)
    return coded_events(markers, codes, settings, own, excerpt)


def coded_events(
    markers: Collection[Marker],
    codes: set[str],
    settings: RecordingSettings,
    own: RecordingSettings | None = None,
    excerpt: Excerpt | None = None,
) -> tuple[Flash, ...]:
    """The flashes among markers that are not rtbci's, from a source that sends these `codes`."""
    if not settings.names_codes and (flashes := _essentials(markers, settings.pause_s)):
        return flashes
    if codes >= _OPENVIBE.labels.keys() or codes >= {*_OPENVIBE.flash, str(_OPENVIBE_FIRST_LABEL)}:
        scheme = _openvibe(codes, settings)
    elif states := state_settings(codes, settings if settings.names_codes else own or settings):
        usual = replace(Scheme.of(states), least_pause_s=_LEAST_BCI2000_PAUSE_S)
        scheme = replace(Scheme.of(settings), lit={}).over(usual)
    else:
        scheme = Scheme.of(settings).over((Scheme.of(own) if own else Scheme()).over(_plain(codes)))
    return coded_flashes(markers, scheme, codes, excerpt)


def own_event(marker: Marker, expected: bool = False) -> Event | None:
    """The event in one of rtbci's markers; None for plain text, unless JSON is `expected`."""
    text = marker.text.removeprefix("Comment/").strip()
    return parse_marker(text, marker.onset_s) if expected or text.startswith("{") else None


def _json_events(markers: Sequence[Marker]) -> tuple[Event, ...]:
    """rtbci's own markers. Other text may share their stream, as notes do."""
    events, faults = [], []
    for marker in markers:
        try:
            if event := own_event(marker):
                events.append(event)
        except RtbciError as fault:
            faults.append(fault)
    if events and faults:
        warnings.warn(f"Left out {len(faults)} markers. {faults[0]}", RtbciWarning, stacklevel=2)
    return tuple(events)


def _essentials(markers: Collection[Marker], pause_s: float | None) -> tuple[Flash, ...]:
    """The symbols are the objects' numbers. A target that is no object means free use."""
    found = [(m.onset_s, fields) for m in markers if (fields := _ESSENTIALS.fullmatch(m.text))]
    starts_s = [marker.onset_s for marker in markers if marker.text == "Trial Started"]
    selections = number_selections([onset_s for onset_s, _ in found], starts_s, pause_s)
    flashes = []
    for (onset_s, fields), selection in zip(found, selections, strict=True):
        target = fields[2] if 0 <= int(fields[2]) < int(fields[1]) else None
        lit = tuple(fields[3].split(",")[1:])
        flashes.append(Flash(onset_s, selection, lit, target in lit if target else None, target))
    return tuple(flashes)


def _openvibe(codes: set[str], settings: RecordingSettings) -> Scheme:
    """OpenViBE stores no letters, so without a grid its cells are named by place."""
    used = [n for n in range(_OPENVIBE_LABELS) if str(_OPENVIBE_FIRST_LABEL + n) in codes]
    if not settings.grid and not settings.symbols:
        settings = settings.model_copy(update={"grid": cells_by_place(*_openvibe_shape(used))})
    n_rows = len(settings.grid)
    first_column = next((n for n in used if n >= n_rows), max(n_rows, _OPENVIBE_ROWS))
    bases = _OPENVIBE_FIRST_LABEL, _OPENVIBE_FIRST_LABEL + first_column
    return Scheme.of(settings, *bases).over(_OPENVIBE)


def _openvibe_shape(used: list[int]) -> tuple[int, int]:
    """Rows and columns are two runs of labels. Where they touch, there are six rows or a square."""
    n_rows = next((n for n, label in enumerate(used) if label != n), len(used))
    if n_rows == len(used):
        is_square = len(used) % 2 == 0 and not _OPENVIBE_ROWS + 1 < len(used) <= 2 * _OPENVIBE_ROWS
        n_rows = len(used) // 2 if is_square else _OPENVIBE_ROWS
    columns = used[n_rows:]
    is_grid = n_rows > 1 and len(columns) > 1 and columns[-1] - columns[0] == len(columns) - 1
    return (n_rows, len(columns)) if is_grid else (0, 0)


def _plain(codes: set[str]) -> Scheme:
    """The words target, nontarget and flash, however they are spelt."""
    words = {code: column_key(code) for code in codes if column_key(code) in IS_TARGET}
    labels = {code: word == "target" for code, word in words.items() if word != "flash"}
    flash = tuple(words.keys() - labels.keys())
    # A lone word `target` is as likely a cue in some other task.
    return Scheme(labels, flash=flash) if flash or not all(labels.values()) else Scheme()
