"""The CSV files of consumer headsets: a row a sample, with a marker column."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from rtbci.arrays import Bools, Floats, Ints
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.files.sample_tables import is_added, read_sample_table
from rtbci.files.tables import NO_NUMBER, NUMBER, numbers
from rtbci.intake.channels.names import counter_among, is_electrode, is_other_sensor, is_trigger
from rtbci.intake.markers.marker import Marker, as_text
from rtbci.intake.markers.states import is_state
from rtbci.intake.markers.triggers import Trigger
from rtbci.intake.settings import RecordingSettings, marker_code
from rtbci.intake.timing.package_counter import sample_places
from rtbci.recordings.checks import check_channel_count, check_size
from rtbci.recordings.formats.brainflow_columns import named_as_brainflows
from rtbci.recordings.recording import Recording
from rtbci.recordings.sample_times import true_times
from rtbci.recordings.source import Source

_TIME = re.compile(r"(lsl_?|unix_?)?(time[ _]?(stamp)?s?|t)(:\d+hz|[ _]?[(\[]?m?s[)\]]?)?", re.I)
_A_TIME = re.compile(r"[-+.,]?\d")
_BOOKKEEPING = re.compile(r"package|time|index|sample|epoch|event|marker|^\d*$", re.IGNORECASE)
_NOTE_COLUMNS = ("Elements", "Annotation", "Comment")
_FILLERS = ("Other", "Not Used")  # OpenBCI has several of each
_USUAL_RATES_HZ = np.array([100, 125, 128, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2048])


def read_headset_csv(path: Path, settings: RecordingSettings) -> Source:
    """Times count from the first sample. Without a time column, the settings give the rate."""
    table = read_sample_table(path, lambda names: _channel_columns(names, settings), _FILLERS)
    check_channel_count(path, len(table.columns))
    table = named_as_brainflows(table)
    channels = _channel_columns(list(table), settings)
    clocks = [name for name in table if _TIME.fullmatch(name)]
    timing = min(clocks, key=lambda name: not name.lower().startswith("lsl"), default=None)
    table, notes = _without_event_rows(table, channels, timing, settings)
    counter = counter_among(list(table))
    counts = None if counter is None else pd.to_numeric(table.iloc[:, counter], errors="coerce")
    counts = None if counts is None else counts.to_numpy(float)
    places = np.arange(len(table)) if counts is None else sample_places(counts)
    stamps_s, rate_hz, to_seconds = _clock(table, timing, places, settings.rate_hz, path)
    check_size(path, len(channels), len(table), rate_hz)
    stamps_s = true_times(path, stamps_s, rate_hz, counts)
    eeg_uv = np.empty((len(channels), len(table)))
    for row, name in zip(eeg_uv, channels, strict=True):
        row[:] = numbers(table, name, path, missing_ok=True)
    marking = [name for name in table if _holds_markers(name, settings)]
    markers = {name: _markers(table[name], stamps_s, settings) for name in marking}
    notes_s = stamps_s[np.searchsorted(table.index, notes.index).clip(max=len(table) - 1)]
    if timing and (timed := np.array([bool(_A_TIME.match(str(c))) for c in notes[timing]])).any():
        notes_s[timed] = to_seconds(notes[timed])
    for name in [*marking, *notes.columns.intersection([channels[0], *_NOTE_COLUMNS])]:
        cells = zip(notes_s.tolist(), notes[name], strict=True)
        if found := [marker for onset_s, cell in cells for marker in _coded(onset_s, cell)]:
            markers[name] = sorted([*markers.get(name, []), *found], key=lambda one: one.onset_s)
    eeg = Recording(eeg_uv, rate_hz, tuple(channels), (), path.stem, stamps_s)
    scheme = RecordingSettings() if settings.names_codes else _oddball(markers, channels, path)
    return Source(eeg, markers, scheme)


def _holds_markers(name: str, settings: RecordingSettings) -> bool:
    return is_trigger(name) or is_added(name) or is_state(name) or settings.takes_markers_from(name)


def _channel_columns(names: list[str], settings: RecordingSettings) -> list[str]:
    """Where some columns are named like electrodes, the others are sensors and bookkeeping."""
    signals = [
        name
        for name in names
        if not (_TIME.fullmatch(name) or _BOOKKEEPING.search(name))
        and not _holds_markers(name, settings)
    ]
    electrodes = [name for name in signals if is_electrode(name)]
    asked = {name.casefold() for name in settings.channels}
    fitting = electrodes or [name for name in signals if not is_other_sensor(name)]
    return [name for name in signals if name in fitting or name.casefold() in asked]


def _without_event_rows(
    table: pd.DataFrame, channels: list[str], timing: str | None, settings: RecordingSettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that are samples, and those that hold only an event or another sensor's values.

    Without times, a row that holds nothing of the kind is a lost sample, and keeps its place.
    """
    if not channels:
        return table, table.iloc[:0]
    rows = table[_is_empty(table[channels[-1]])]
    is_note = np.ones(len(rows), dtype=bool)
    for name in channels[1:]:
        is_note &= _is_empty(rows[name])
    is_note &= np.array([not NUMBER.fullmatch(str(c)) for c in rows[channels[0]]], dtype=bool)
    if timing is None:
        telling = [n for n in table if n in _NOTE_COLUMNS or _holds_markers(n, settings)]
        cells = rows[[*telling, channels[0]]].to_numpy()
        is_note &= np.array([any(_coded(0, cell) for cell in row) for row in cells], dtype=bool)
    notes = rows[is_note]
    return (table.drop(notes.index) if len(notes) else table), notes


def _is_empty(cells: pd.Series) -> Bools:
    if cells.dtype.kind in "fi":
        return np.asarray(cells.isna())
    return np.asarray(cells.isna() | cells.astype(str).str.strip().str.lower().isin(NO_NUMBER))


def _clock(
    table: pd.DataFrame, column: str | None, places: Ints, rate_hz: float | None, path: Path
) -> tuple[Floats, float, Callable[[pd.DataFrame], Floats]]:
    """Each row's stamp in seconds, the rate, and what gives the same for other rows.

    `places` numbers the rows as samples, counting any that were lost.
    """
    if column is None or len(table) < 2:
        if rate_hz is None:
            raise RtbciError(
                f"{path} has no column of time stamps with samples below it; its columns are "
                f"{', '.join(table.columns):.200}. If it is EEG, put its rate in rtbci.toml "
                "beside it, such as rate_hz = 250."
            )
        return places / rate_hz, rate_hz, lambda rows: np.zeros(len(rows))
    stamps = _stamps(table, column, path)
    period = _period(stamps, places)
    if not period > 0:
        raise RtbciError(f"The times in {path} do not advance. Save them with all their digits.")
    if rate_hz is None and period == 1 and np.all(np.diff(stamps) == 1):
        raise RtbciError(
            f"The times in {path} rise by 1 a row, so they may count samples or milliseconds. "
            "Put the rate in rtbci.toml beside it, such as rate_hz = 250."
        )
    # Any accepted rate up to 5 kHz gives a period that tells seconds, ms and µs apart.
    unit_s = 1.0 if period < 0.2 else 1e-3 if period < 200 else 1e-6
    unit_s = 1 / rate_hz if rate_hz and period == 1 else unit_s

    def to_seconds(rows: pd.DataFrame) -> Floats:
        return _stamps(pd.concat([table.iloc[:1], rows]), column, path)[1:] * unit_s

    return stamps * unit_s, rate_hz or _nominal_rate_hz(1 / (period * unit_s)), to_seconds


def _stamps(table: pd.DataFrame, column: str, path: Path) -> Floats:
    """Numbers, or ISO dates and times, counted from the first."""
    if not re.match(r"\d{4}-\d\d-\d\d[ T]", str(table[column].iloc[0])):
        stamps = numbers(table, column, path)
        return stamps - stamps[0]
    dates = pd.to_datetime(table[column], format="ISO8601", errors="coerce", utc=True, cache=False)
    if dates.isna().any():
        raise RtbciError(f"{path}, line {dates.isna().idxmax()}: {column} is no time. Correct it.")
    return (dates - dates.iloc[0]).dt.total_seconds().to_numpy()


def _period(stamps: Floats, places: Ints) -> float:
    """Packets share a stamp and gaps stretch one, so take a median between the ends of packets."""
    steps = np.diff(stamps)
    ends = np.flatnonzero(steps > 0.4 * np.clip(steps, 0, np.percentile(steps, 99.9)).mean())
    if len(ends) < 4:
        return float(np.median(steps))
    span = int(np.clip(max(256 * len(ends) // len(stamps), 4), 1, len(ends) // 4))
    spans = stamps[ends[span:]] - stamps[ends[:-span]]
    return float(np.median(spans / (places[ends[span:]] - places[ends[:-span]])))


def _nominal_rate_hz(measured_hz: float) -> float:
    """The rate that the headset aims at, so that its runs agree."""
    nearest = _USUAL_RATES_HZ[np.argmin(np.abs(_USUAL_RATES_HZ - measured_hz))]
    return float(nearest if abs(nearest - measured_hz) < 0.01 * nearest else np.round(measured_hz))


def _markers(cells: pd.Series, stamps_s: Floats, settings: RecordingSettings) -> list[Marker]:
    """A marker wherever the column changes to a code."""
    if cells.dtype.kind in "fi":
        return Trigger(settings).push(cells.fillna(0).to_numpy(float), stamps_s, last=True)
    kinds, texts = pd.factorize(cells.fillna(""))
    codes = [marker_code(text) for text in texts]
    if all(re.fullmatch(r"-?\d+", code) or code in NO_NUMBER for code in codes):
        values = np.array([0 if code in NO_NUMBER else int(code) for code in codes])
        return _markers(pd.Series(values[kinds]), stamps_s, settings)
    changes = np.flatnonzero(np.diff(kinds, prepend=-1))
    return [one for row in changes for one in _coded(float(stamps_s[row]), texts[kinds[row]])]


def _coded(onset_s: float, cell: object) -> list[Marker]:
    """The markers in a cell. OpenViBE joins a row's codes with `:`."""
    text = as_text(cell).strip()
    codes = text.split(":") if re.fullmatch(r"[\d:]+", text) else [text]
    return [Marker(onset_s, code) for code in codes if marker_code(code) not in {*NO_NUMBER, "0"}]


def _oddball(
    markers: dict[str, list[Marker]], channels: list[str], path: Path
) -> RecordingSettings:
    """EEG-ExPy (eeg-notebooks) marks non-targets 1 and its rare targets 2."""
    codes = [marker_code(marker.text) for found in markers.values() for marker in found]
    if set(codes) != {"1", "2"} or 2 * codes.count("2") > codes.count("1"):
        return RecordingSettings()
    if not {"tp9", "af7", "af8", "tp10"} <= {name.casefold() for name in channels}:
        warnings.warn(
            f"In {path}, the rare marker 2 was taken for targets and 1 for non-targets. "
            "To say otherwise, set target and nontarget in rtbci.toml beside it.",
            RtbciWarning,
            stacklevel=2,
        )
    return RecordingSettings(target=("2",), nontarget=("1",))
