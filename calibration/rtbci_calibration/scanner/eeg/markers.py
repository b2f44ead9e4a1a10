"""A run's markers, and the flashes that they or its events tables stand for."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import mne

from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.triggers import Trigger
from rtbci.intake.settings import RecordingSettings
from rtbci.paradigm.events import Event, Flash
from rtbci.recordings.events import marked_events, sound_flashes, table_events
from rtbci.recordings.formats.annotated import trigger_channels, whole_codes
from rtbci.recordings.formats.mne_files import annotation_markers, is_biosemi, read_raw


def read_markers(raw: mne.io.BaseRaw, settings: RecordingSettings) -> dict[str, list[Marker]]:
    """The annotations and each trigger channel's codes, in seconds from the first sample."""
    markers = {"annotations": [one._replace(duration_s=None) for one in annotation_markers(raw)]}
    for pick in trigger_channels(raw.ch_names, raw.get_channel_types(), settings):
        codes = whole_codes(raw.get_data([pick])[0], is_biosemi(raw))
        markers[raw.ch_names[pick]] = Trigger(settings).push(codes, raw.times, last=True)
    return markers


def tabled_flashes(table: Path, settings: RecordingSettings, eeg: Path) -> tuple[Flash, ...]:
    """The flashes of an events table, in rtbci's convention or by the codes of the settings."""
    flashes = _flashes(table_events(table, RecordingSettings(), settings)[0])
    per_second = {"ms": 1000.0}.get(settings.onset_unit or "s", 1.0)
    if flashes and settings.onset_unit == "samples":
        per_second = read_raw(eeg).info["sfreq"]
    return _flashes(sound_flashes(table, _in_seconds(flashes, per_second, settings.marker_shift_s)))


def marked_flashes(
    markers: dict[str, list[Marker]], settings: RecordingSettings, eeg: Path
) -> tuple[Flash, ...]:
    """The flashes among an EEG file's own markers."""
    flashes = _flashes(marked_events(eeg, markers, RecordingSettings(), settings))
    return _in_seconds(flashes, 1.0, settings.marker_shift_s)


def _flashes(events: Sequence[Event]) -> tuple[Flash, ...]:
    return tuple(event for event in events if isinstance(event, Flash))


def _in_seconds(flashes: tuple[Flash, ...], per_second: float, shift_s: float) -> tuple[Flash, ...]:
    return tuple(
        replace(
            flash,
            onset_s=flash.onset_s / per_second + shift_s,
            duration_s=flash.duration_s and flash.duration_s / per_second,
        )
        for flash in flashes
    )
