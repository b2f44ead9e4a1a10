"""A run's markers, and the flashes that they or its events tables stand for."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.triggers import Trigger
from rtbci.intake.settings import RecordingSettings
from rtbci.paradigm.events import Flash
from rtbci.recordings.events import best_reading
from rtbci.recordings.events_table import read_events_table, table_flashes, table_markers
from rtbci.recordings.formats.mne_files import (
    annotation_markers,
    holds_codes,
    is_biosemi,
    read_raw,
    whole_codes,
)


def read_markers(raw: mne.io.BaseRaw, settings: RecordingSettings) -> dict[str, list[Marker]]:
    """The annotations and each trigger channel's codes, in seconds from the first sample."""
    markers = {"annotations": [one._replace(duration_s=None) for one in annotation_markers(raw)]}
    for pick, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        if holds_codes(name, kind, settings):
            codes = whole_codes(raw.get_data([pick])[0], is_biosemi(raw))
            markers[name] = Trigger(settings).push(codes, np.asarray(raw.times), last=True)
    return markers


def tabled_flashes(table: Path, settings: RecordingSettings, eeg: Path) -> tuple[Flash, ...]:
    """The flashes of an events table, in rtbci's convention or by the codes of the settings."""
    rows = read_events_table(table)
    flashes = () if settings.markers else table_flashes(rows, table, settings.pause_s)
    flashes = flashes or _coded(table, table_markers(rows, table), settings)
    per_second = {"ms": 1000.0}.get(settings.onset_unit or "s", 1.0)
    if flashes and settings.onset_unit == "samples":
        per_second = read_raw(eeg).info["sfreq"]
    return _in_seconds(flashes, per_second, settings.marker_shift_s)


def marked_flashes(
    markers: dict[str, list[Marker]], settings: RecordingSettings, eeg: Path
) -> tuple[Flash, ...]:
    """The flashes among an EEG file's own markers."""
    return _in_seconds(_coded(eeg, markers, settings), 1.0, settings.marker_shift_s)


def _coded(
    path: Path, markers: dict[str, list[Marker]], settings: RecordingSettings
) -> tuple[Flash, ...]:
    events = best_reading(path, markers, RecordingSettings(), settings)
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
