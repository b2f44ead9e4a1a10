"""MATLAB files with a matrix of samples and vectors of codes: BCI Competition, BNCI and g.tec."""

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pymatreader import read_mat

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.intake.channels.names import is_trigger
from rtbci.intake.channels.signals import is_stepwise
from rtbci.intake.markers.states import is_state
from rtbci.intake.settings import RecordingSettings
from rtbci.limits import MAX_CHANNELS
from rtbci.recordings.checks import check_size
from rtbci.recordings.recording import Recording
from rtbci.recordings.source import Source

_RATE = re.compile(r"fs(ample)?|s_?(rate|freq)|sampl(e|ing)_?(rate|freq(uency)?)", re.IGNORECASE)
_BETWEEN_RUNS_S = 5.0
_FEWEST_SAMPLES = 2 * MAX_CHANNELS
_DEEPEST = 4
_BNCI_HZ = 256.0
_GUGER_ROWS = ["Fz", "Cz", "P3", "Pz", "P4", "PO7", "Oz", "PO8", "StimulusCode", "StimulusType"]
# The Wadsworth Center's recordings for BCI Competitions II and III, which state none of this.
_WADSWORTH_HZ = 240.0
_WADSWORTH_CHANNELS = (  # noqa: SIM905
    "FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6 Fp1 Fpz Fp2 AF7 "
    "AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FT8 T7 T8 T9 T10 TP7 TP8 P7 P5 P3 P1 Pz P2 P4 "
    "P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz"
).split()
_WADSWORTH = {
    "grid": ["ABCDEF", "GHIJKL", "MNOPQR", "STUVWX", "YZ1234", "56789_"],
    "columns": range(1, 7),
    "rows": range(7, 13),
}


@dataclass(frozen=True)
class _Run:
    """`values` is (channels, samples); `types` marks the channels that hold codes."""

    name: str
    values: Floats
    channels: list[str]
    types: list[str]
    rate_hz: float | None
    scheme: Mapping[str, Any]


def read_matlab(path: Path, settings: RecordingSettings) -> Source:
    """Several runs in one file follow one another, unless `eeg_stream` names one."""
    try:
        with warnings.catch_warnings(action="ignore"):
            content = read_mat(path)
    except Exception as error:  # SciPy and h5py raise whatever a damaged file leads to
        raise RtbciError(f"Cannot read {path}: {error!s:.200}. Save it again in MATLAB.") from error
    found = list(_runs(content, "", 0))
    runs = [run for run in found if settings.eeg_stream in (None, run.name)]
    if not runs or any(run.channels != runs[0].channels for run in runs):
        held = [run.name for run in found] or [name for name in content if name[0] != "_"]
        cure = (
            'Choose one in rtbci.toml, as eeg_stream = "its name".'
            if found
            else "To convert it, save a matrix of samples by channels, a vector as long that holds "
            "each flash's code, and the rate as fs."
        )
        raise RtbciError(f"{path} holds no single recording, but {', '.join(held):.200}. {cure}")
    if not (rate_hz := settings.rate_hz or runs[0].rate_hz):
        raise RtbciError(
            f"{path} does not state its sampling rate. Put it in rtbci.toml beside it, such as "
            "rate_hz = 240."
        )
    lengths = [run.values.shape[1] for run in runs]
    check_size(path, len(runs[0].channels), sum(lengths), rate_hz)
    pauses_s = np.repeat(_BETWEEN_RUNS_S * np.arange(len(runs)), lengths)
    stamps_s = np.arange(sum(lengths)) / rate_hz + pauses_s if len(runs) > 1 else None
    values, names = np.hstack([run.values for run in runs], dtype=float), tuple(runs[0].channels)
    eeg = Recording(values, rate_hz, names, (), path.stem, stamps_s)
    scheme = RecordingSettings(**({} if settings.names_codes else runs[0].scheme))
    return Source(eeg, {}, scheme, types=runs[0].types)


def _runs(fields: Mapping[str, Any], name: str, depth: int) -> Iterator[_Run]:
    signals = {key: value for key, value in fields.items() if _is_signal(value)}
    if stamped := [key for key, value in signals.items() if _begins_with_times(value)]:
        yield from (_stamped_run(key, _in_rows(signals[key]), fields) for key in stamped)
    elif signals:
        key = max(signals, key=lambda key: signals[key].size)
        if (signal := signals[key]).ndim == 2:
            yield _run(name or key, signal, fields)
        for n in range(len(signal) if signal.ndim == 3 else 0):  # a page for each letter
            rows = {k: v[n] for k, v in fields.items() if _is_array(v, signal.shape[:2])}
            if rows:
                yield _run(f"{key} {n + 1}", signal[n], {**fields, **rows})
    elif depth < _DEEPEST:
        for key, value in fields.items():
            parts = _structs(value)
            for n, part in enumerate(parts, 1):
                yield from _runs(part, f"{key} {n}" if len(parts) > 1 else key, depth + 1)


def _structs(value: Any) -> list[Mapping[str, Any]]:
    """An array of structs comes as one with a list in each field."""
    if isinstance(value, list):
        return [item for item in value if isinstance(item, dict)]
    if not isinstance(value, dict):
        return []
    lists = [v for v in value.values() if isinstance(v, list) and v and all(map(_is_signal, v))]
    if not lists:
        return [value]
    own = {k: v for k, v in value.items() if isinstance(v, list) and len(v) == len(lists[0])}
    return [value | {k: v[n] for k, v in own.items()} for n in range(len(lists[0]))]


def _is_array(value: Any, shape: tuple[int, ...] | None = None) -> bool:
    is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    return is_numeric and shape in (None, value.shape)


def _is_signal(value: Any) -> bool:
    return _is_array(value) and value.ndim in (2, 3) and max(value.shape) >= _FEWEST_SAMPLES


def _in_rows(matrix: Floats) -> Floats:
    return matrix if len(matrix) < matrix.shape[1] else matrix.T


def _begins_with_times(matrix: Floats) -> bool:
    """As in the files that Simulink writes for g.tec."""
    if matrix.ndim != 2:
        return False
    steps = np.diff(_in_rows(matrix)[0].astype(float))
    return bool(0 < steps[0] < 0.1 and np.allclose(steps, steps[0], rtol=0.1))


def _stamped_run(name: str, rows: Floats, fields: Mapping[str, Any]) -> _Run:
    rate_hz = round((rows.shape[1] - 1) / float(rows[0, -1] - rows[0, 0]), 3)
    if len(rows) == 11 and is_stepwise(rows[1:]).tolist() == [False] * 8 + [True] * 2:
        return _Run(name, rows[1:], _GUGER_ROWS, [""] * 10, rate_hz, {})
    return _run(name, rows[1:], {"fs": rate_hz, **fields})


def _run(name: str, signal: Floats, fields: Mapping[str, Any]) -> _Run:
    signal = _in_rows(signal)
    vectors = {k: v for k, v in fields.items() if _is_array(v, signal.shape[1:])}
    rates = (v for k, v in fields.items() if _RATE.fullmatch(k) and isinstance(v, int | float))
    rate_hz = next(rates, None)
    scheme: Mapping[str, Any] = {}
    named = (v for v in fields.values() if isinstance(v, list) and len(v) == len(signal))
    names = next((v for v in named if all(isinstance(one, str) for one in v)), [""] * len(signal))
    if {"y", "y_stim"} <= vectors.keys():  # BNCI, where class 2 is the target
        vectors = {"StimulusCode": vectors["y_stim"], "StimulusType": vectors["y"] == 2}
        rate_hz = rate_hz or _BNCI_HZ
    elif "Flashing" in vectors and len(signal) == len(_WADSWORTH_CHANNELS) and not rate_hz:
        rate_hz, names, scheme = _WADSWORTH_HZ, _WADSWORTH_CHANNELS, _WADSWORTH
    elif "trig" in vectors and set(np.unique(vectors["trig"])) == {-1, 0, 1}:  # g.tec
        scheme = {"target": 1, "nontarget": -1}
    coded = {
        key: vector
        for key, vector in vectors.items()
        if is_state(key)
        or is_trigger(key)
        or 0 < np.count_nonzero(np.diff(vector.astype(float))) < len(vector) / 4
    }
    values = np.vstack([signal, *coded.values()])
    types = [""] * len(signal) + ["stim"] * len(coded)
    return _Run(name, values, [*names, *coded], types, rate_hz and float(rate_hz), scheme)
