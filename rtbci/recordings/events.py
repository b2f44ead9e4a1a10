"""Finding a recording's events: in the table beside it, or else among its markers."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.intake.markers.choice import read_all
from rtbci.intake.markers.hints import codes_of, unknown_events
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.sense import Remarks, Repeats, remarks_on, repeats_remark
from rtbci.intake.settings import RecordingSettings
from rtbci.paradigm.events import Event, Flash
from rtbci.recordings import checks
from rtbci.recordings.events_table import (
    CODE_COLUMNS,
    read_events_table,
    table_flashes,
    table_markers,
)
from rtbci.recordings.recording import Recording
from rtbci.recordings.source import Source

_ROWS_KEPT = 0.98
_CORRECTED = ("repeats", "doubled", "clash")  # the rest is judged once onsets are in seconds


class NoFlashes(RtbciError):
    """Nothing in or beside the file is understood as a flash."""


class Found(NamedTuple):
    """`unread` is as in a `Recording`."""

    events: tuple[Event, ...]
    unread: str = ""


class EventsTable(NamedTuple):
    """`cropped_s` is how much of the file's start an MNE object lacks; None for the file itself."""

    path: Path
    cropped_s: float | None = None


def find_table(recording: Path, cropped_s: float | None = None) -> EventsTable | None:
    """The events table beside a recording."""
    found = next(filter(Path.is_file, _table_places(recording)), None)
    return EventsTable(found, cropped_s) if found else None


def find_events(
    path: Path, source: Source, table: EventsTable | None, settings: RecordingSettings
) -> Found:
    """Refuses another program's recording in which no flash is understood.

    Whoever holds an MNE object may have edited its annotations, so there they come first.
    """
    tabled: dict[str, list[Marker]] = {}
    is_object = table and table.cropped_s is not None
    if table and not (is_object and read_all(source.markers, source.scheme, settings).events):
        listed, tabled = table_events(table.path, source.scheme, settings)
        if listed:
            events = _on_eeg_clock(table, listed, source.signals, settings)
            return Found(sound_flashes(path, events), unread_codes(path, events, tabled))
    # The settings of a live run have been applied to its events already.
    if source.signals.arrivals:
        return _of_a_run(path, source, settings)
    markers = {**tabled, **source.markers}
    lacking = {*map(str.casefold, settings.markers)} - {*map(str.casefold, markers)}
    if lacking and not source.exact:
        raise RtbciError(
            f"The settings ask for the markers of {min(lacking)!r}, but {path} has "
            f"{', '.join(map(repr, markers)) or 'none'}. Correct the setting markers."
        )
    if lacking:
        settings = settings.model_copy(update={"markers": ()})
    events = marked_events(path, source.markers, source.scheme, settings, source.is_continuous)
    if not events and (settings.names_codes or not source.exact):
        raise NoFlashes(unknown_events(path, markers, _table_places(path)[0]))
    if shift_s := settings.marker_shift_s:
        events = tuple(replace(one, onset_s=one.onset_s + shift_s) for one in events)
    return Found(events, unread_codes(path, events, {**markers, **source.as_sent}))


def _of_a_run(path: Path, source: Source, settings: RecordingSettings) -> Found:
    """The live events; or the codes read again, if only these settings find targets in them."""
    events = read_all(source.markers, source.scheme, RecordingSettings()).events
    if settings.target and not any(isinstance(one, Flash) and one.is_target for one in events):
        again = read_all(source.as_sent, source.scheme, settings.model_copy(update={"markers": ()}))
        events = again.events if any(flash.is_target for flash in again.flashes) else events
    return Found(events, unread_codes(path, events, source.as_sent))


def table_events(
    table: Path, scheme: RecordingSettings, settings: RecordingSettings
) -> tuple[tuple[Event, ...], dict[str, list[Marker]]]:
    """A table's flashes, by rtbci's convention or by the settings, and its columns of codes."""
    rows = read_events_table(table)
    codes = table_markers(rows, table)
    if not settings.markers and (flashes := table_flashes(rows, table, settings.pause_s)):
        return flashes, {name: found for name, found in codes.items() if name != "trial_type"}
    usual = {name: found for name, found in codes.items() if name in CODE_COLUMNS}
    named = {name: found for name, found in codes.items() if settings.takes_markers_from(name)}
    reading = read_all(usual | named, scheme, settings)
    _warn(table, {kind: said for kind, said in reading.remarks.items() if kind in _CORRECTED})
    return reading.events, codes


def marked_events(
    path: Path,
    markers: Mapping[str, Sequence[Marker]],
    scheme: RecordingSettings,
    settings: RecordingSettings,
    is_continuous: bool = True,
) -> tuple[Event, ...]:
    """The events among a file's own markers, with a warning of all that is amiss."""
    chosen = [
        found for name, found in markers.items() if not settings.markers or settings.lists(name)
    ]
    checks.check_markers(path, [marker.text for found in chosen for marker in found])
    reading = read_all(markers, scheme, settings)
    if "repeats" in reading.remarks:  # a flood is not a flash that was sent on each frame
        onsets_s = [one.onset_s for name in reading.origins for one in markers[name]]
        checks.check_flash_rate(path, onsets_s)
    return sound_flashes(path, reading.events, reading.remarks, is_continuous)


def sound_flashes(
    path: Path, events: Sequence[Event], remarks: Remarks | None = None, is_continuous: bool = True
) -> tuple[Event, ...]:
    """The events less repeats, with a warning of what else is amiss, and of earlier `remarks`."""
    flashes = [event for event in events if isinstance(event, Flash)]
    checks.check_flash_rate(path, [flash.onset_s for flash in flashes])
    if len(flashes) < len(events):  # a speller that announces its selections has its own rhythm
        return tuple(events)
    repeats = Repeats()
    kept = [flash for flash in flashes if not repeats.of_flash(flash)]
    if len(kept) > _ROWS_KEPT * len(flashes):  # a table's rows and their scores stay in step
        kept = flashes
    found = remarks_on(kept) | repeats_remark(len(flashes) - len(kept)) | (remarks or {})
    _warn(path, {kind: said for kind, said in found.items() if is_continuous or kind != "missing"})
    return tuple(kept)


def unread_codes(
    path: Path, events: Sequence[Event], markers: Mapping[str, Sequence[Marker]]
) -> str:
    """For flashes that lack a label or two: the markers that may hold them, and how to say so."""
    labels = {event.is_target for event in events if isinstance(event, Flash)}
    codes = {
        origin: coded
        for origin, found in markers.items()
        if not labels >= {True, False}
        and len(coded := [marker for marker in found if not marker.text.startswith("{")]) > 1
    }
    if not any(len({marker.text for marker in found}) > 1 for found in codes.values()):
        return ""
    return codes_of(path, codes)


def _warn(path: Path, remarks: Remarks) -> None:
    for remark in remarks.values():
        warnings.warn(f"In {path}: {remark}", RtbciWarning, stacklevel=3)


def _table_places(path: Path) -> list[Path]:
    stem = path.name.removesuffix(".gz").rpartition(".")[0]
    stems = (stem.removesuffix("_raw").removesuffix("_eeg"), stem)
    return [path.with_name(f"{name}_events.{end}") for name in stems for end in ("tsv", "csv")]


def _on_eeg_clock(
    table: EventsTable, events: Sequence[Event], eeg: Recording, settings: RecordingSettings
) -> tuple[Event, ...]:
    """A table counts from the first sample, in seconds unless the settings say otherwise."""
    if (unit := settings.onset_unit) is None and not table.cropped_s:
        checks.check_onset_unit(table.path, [event.onset_s for event in events], eeg)
    per_second = {"ms": 1000.0, "samples": eeg.rate_hz}.get(unit or "s", 1.0)
    start_s = settings.marker_shift_s + (0.0 if eeg.stamps_s is None else float(eeg.stamps_s[0]))
    start_s -= table.cropped_s or 0.0
    moved: list[Event] = []
    for event in events:
        if isinstance(event, Flash) and event.duration_s:
            event = replace(event, duration_s=event.duration_s / per_second)
        moved.append(replace(event, onset_s=start_s + event.onset_s / per_second))
    if table.cropped_s is None:
        return tuple(moved)
    return tuple(event for event in moved if 0 <= event.onset_s <= eeg.times_s[-1])
