"""BCI2000 .dat files, with the matrix and the flashes of its P3Speller."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from rtbci.arrays import Floats, Ints
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.intake.markers.marker import Marker
from rtbci.intake.settings import RecordingSettings
from rtbci.limits import MAX_SYMBOLS
from rtbci.paradigm import keys
from rtbci.recordings.checks import check_event_count, check_size
from rtbci.recordings.formats.bci2000_header import Header, read_header
from rtbci.recordings.recording import Recording
from rtbci.recordings.source import Source

_KEYS = {" ": keys.SPACE, "<BS>": keys.BACKSPACE, "<SLEEP>": keys.SLEEP}
_RATE_UNITS = {"": 1.0, "Hz": 1.0, "kHz": 1e3}
_GAIN_UNITS = {"": 1.0, "muV": 1.0, "uV": 1.0, "µV": 1.0, "nV": 1e-3, "mV": 1e3, "V": 1e6}
_FLASHING = 2  # of PhaseInSequence


def read_bci2000(path: Path, settings: RecordingSettings) -> Source:
    """EEG as (raw - SourceChOffset) x SourceChGain, and the stimulus states as markers."""
    header = read_header(path)
    try:
        rate_hz = settings.rate_hz or _quantities(header, "SamplingRate", 1, _RATE_UNITS)[0]
        frames = _read_frames(path, header, rate_hz)
        offsets = _quantities(header, "SourceChOffset", header.n_channels, {"": 1.0})
        gains = _quantities(header, "SourceChGain", header.n_channels, _GAIN_UNITS)
        eeg_uv = (frames["signal"].T - offsets[:, None]) * gains[:, None]
        markers = _markers(path, frames["states"], header, rate_hz)
        scheme = _scheme(markers, _grid(header, path), path)
        names = [str(name) for name in header.values("ChannelNames")[: header.n_channels]]
    except ValueError as error:
        raise RtbciError(f"Cannot read {path}: {error}. Check it in BCI2000's viewer.") from error
    names += [f"EEG{n + 1}" for n in range(len(names), header.n_channels)]
    eeg = Recording(eeg_uv, float(rate_hz), tuple(names), (), path.stem)
    return Source(eeg, {"StimulusCode": markers}, scheme)


def _read_frames(path: Path, header: Header, rate_hz: float) -> Any:
    """A record for each sample. A crash may leave part of the last, which is dropped."""
    frame = np.dtype(
        [
            ("signal", header.sample_type, (header.n_channels,)),
            ("states", np.uint8, (header.state_bytes,)),
        ]
    )
    n_samples = (path.stat().st_size - header.n_bytes) // frame.itemsize
    check_size(path, header.n_channels, n_samples, rate_hz)
    return np.fromfile(path, frame, count=n_samples, offset=header.n_bytes)


def _quantities(header: Header, name: str, count: int, units: dict[str, float]) -> Floats:
    """Numbers that may carry a unit, as in `256Hz` and `0.1muV`."""
    pattern = re.compile(r"([-+]?[\d.]++(?:[eE][-+]?\d++)?)(\w*)")
    found = [pattern.fullmatch(str(value)) for value in header.values(name)[:count]]
    values = [float(part[1]) * units[part[2]] for part in found if part and part[2] in units]
    if len(values) < count:
        raise ValueError(f"its parameter {name} does not hold {count} numbers")
    return np.array(values)


def _state(vectors: Ints, header: Header, name: str) -> Ints:
    """A state's value at each sample, (samples,); zeros if the file lacks it."""
    first_bit, n_bits = header.states.get(name, (0, 0))
    if n_bits > 32 or first_bit + n_bits > 8 * header.state_bytes:
        raise ValueError(f"its state {name} lies outside the state vector")
    span = vectors[:, first_bit // 8 : (first_bit + n_bits + 7) // 8].astype(np.int64)
    packed = span @ (1 << 8 * np.arange(span.shape[1], dtype=np.int64))
    return (packed >> first_bit % 8) & ((1 << n_bits) - 1)


def _markers(path: Path, vectors: Ints, header: Header, rate_hz: float) -> list[Marker]:
    """Each flash's code, with `target` beside it if it is one, and `selection` at each start."""
    codes, types, begins, phases = (
        _state(vectors, header, name)
        for name in ("StimulusCode", "StimulusType", "StimulusBegin", "PhaseInSequence")
    )
    # With no pause between two flashes of one code, only StimulusBegin tells them apart.
    changes = np.flatnonzero((np.diff(codes, prepend=0) != 0) | (np.diff(begins, prepend=0) > 0))
    check_event_count(path, len(changes))
    starts: Ints = np.flatnonzero(np.diff((phases == _FLASHING).astype(int), prepend=0) > 0)
    if _accumulates(header):
        starts = _after_choices(starts, _state(vectors, header, "SelectedTarget"))
    markers = [Marker(float(n / rate_hz), "selection") for n in starts]
    for n, end in zip(changes, [*changes[1:], len(codes)], strict=False):
        if codes[n]:
            markers.append(Marker(float(n / rate_hz), str(codes[n]), float((end - n) / rate_hz)))
            if types[n]:
                markers.append(Marker(float(n / rate_hz), "target"))
    return markers


def _accumulates(header: Header) -> bool:
    """Whether sequences went on, adding up their evidence, until BCI2000 chose a symbol."""
    accumulate = str([*header.values("AccumulateEvidence"), 0][0]) != "0"
    chooses = str([*header.values("InterpretMode"), 1][0]) != "0"
    return accumulate and chooses and "SelectedTarget" in header.states


def _after_choices(starts: Ints, selected: Ints) -> Ints:
    """The first sequence, and those that follow one which ended in a choice."""
    chosen = np.flatnonzero((np.diff(selected, prepend=0) != 0) & (selected != 0))
    return starts[np.diff(np.searchsorted(chosen, starts, side="right"), prepend=-1) > 0]


def _scheme(markers: list[Marker], grid: list[list[str]], path: Path) -> RecordingSettings:
    """Every stimulus is a flash. Its code is a row or, counting on, a column."""
    codes = sorted({int(marker.text) for marker in markers if marker.text.isdigit()})
    if grid and max(codes, default=0) > len(grid) + len(grid[0]):
        warnings.warn(
            f"{path} has stimulus codes up to {codes[-1]}, more than its matrix has rows and "
            "columns, so the matrix was not used. List what they light in rtbci.toml, as symbols.",
            RtbciWarning,
            stacklevel=2,
        )
        grid = []
    return RecordingSettings.model_validate(
        {"flash": codes, "target": "target", "selection_start": "selection", "grid": grid}
        | {"markers": "StimulusCode"}
    )


def _grid(header: Header, path: Path) -> list[list[str]]:
    """The rows of the first active menu, or none if this is no P3Speller file."""
    cells = header.values("TargetDefinitions")
    menu = 0
    if cells and cells[0] and isinstance(cells[0][0], list):
        menu = int(str([*header.values("FirstActiveMenu"), 1][0])) - 1
        if len(cells) > 1:
            message = (
                f"{path} has {len(cells)} menus; every flash is read as one of menu {menu + 1}."
            )
            warnings.warn(message, RtbciWarning, stacklevel=2)
        cells = cells[menu][0] if 0 <= menu < len(cells) else []
    if not cells:
        return []
    widths = header.values("NumMatrixColumns")
    n_columns = int(str(widths[menu])) if menu < len(widths) else 0
    if not 0 < n_columns <= len(cells) <= MAX_SYMBOLS:
        raise ValueError(f"its matrix has {len(cells)} cells in {n_columns} columns")
    symbols: list[str] = []
    for n, cell in enumerate(cells):
        symbol = _symbol(cell)
        symbols.append(symbol if symbol and symbol not in symbols else f"<{n + 1}:{symbol}>")
    return [symbols[n : n + n_columns] for n in range(0, len(symbols), n_columns)]


def _symbol(cell: list[Any]) -> str:
    """A cell is (Display, Enter, ...), and stands for what it enters."""
    display, enter = map(str, [*cell, "", ""][:2])
    return _KEYS.get(enter) or re.sub(r"\s", "_", enter or display)
