"""Finding a recording's events: in the table beside it, or else among its markers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rtbci.errors import RtbciError
from rtbci.intake.markers.conventions import interpret
from rtbci.intake.markers.hints import unknown_events
from rtbci.intake.markers.marker import Marker
from rtbci.intake.settings import RecordingSettings
from rtbci.paradigm.events import Event, Flash
from rtbci.recordings import checks
from rtbci.recordings.events_table import read_events_table, table_flashes, table_markers
from rtbci.recordings.recording import Recording
from rtbci.recordings.source import Source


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
) -> tuple[Event, ...]:
    """Refuses another program's recording in which no flash is understood.

    Whoever holds an MNE object may have edited its annotations, so there they come first.
    """
    tabled: dict[str, list[Marker]] = {}
    is_object = table and table.cropped_s is not None
    if table and not (is_object and best_reading(path, source.markers, source.scheme, settings)):
        rows = read_events_table(table.path)
        tabled = table_markers(rows, table.path)
        listed: Sequence[Event] = (
            () if settings.markers else table_flashes(rows, table.path, settings.pause_s)
        )
        if listed := listed or best_reading(table.path, tabled, source.scheme, settings):
            return _on_eeg_clock(table, listed, source.signals, settings)
    # The settings of a live run have been applied to its events already.
    if source.signals.arrivals:
        return best_reading(path, source.markers, source.scheme, RecordingSettings())
    markers = {**tabled, **source.markers}
    if source.exact and settings.markers not in markers:
        settings = settings.model_copy(update={"markers": None})
    if settings.markers and settings.markers.casefold() not in map(str.casefold, markers):
        raise RtbciError(
            f"The settings ask for the markers of {settings.markers!r}, but {path} has "
            f"{', '.join(map(repr, markers)) or 'none'}. Correct the setting markers."
        )
    events = best_reading(path, source.markers, source.scheme, settings)
    if not events and (settings.names_codes or not source.exact):
        raise RtbciError(unknown_events(path, markers, _table_places(path)[0]))
    if not (shift_s := settings.marker_shift_s):
        return events
    return tuple(replace(one, onset_s=one.onset_s + shift_s) for one in events)


def best_reading(
    path: Path,
    markers: Mapping[str, Sequence[Marker]],
    scheme: RecordingSettings,
    settings: RecordingSettings,
) -> tuple[Event, ...]:
    """The events of the marker list that the settings name, or else of the one that tells most."""
    named = (settings.markers or "").casefold()
    chosen = [found for origin, found in markers.items() if named in ("", origin.casefold())]
    checks.check_markers(path, [marker.text for found in chosen for marker in found])
    readings = (interpret(found, settings, scheme) for found in chosen if found)
    return max(readings, key=_worth, default=())


def _worth(events: Sequence[Event]) -> int:
    """Flashes that say what they lit count double, as only they can spell."""
    return len(events) + sum(bool(one.symbols) for one in events if isinstance(one, Flash))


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
