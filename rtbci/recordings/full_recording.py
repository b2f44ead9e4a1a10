"""A recording with its ECG and all its markers, which cleaning a scanner's artefacts needs."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats
from rtbci.intake.channels.units import declared_factors
from rtbci.intake.markers.marker import Marker
from rtbci.recordings.events_table import CODE_COLUMNS, read_events_table, table_markers
from rtbci.recordings.recording import Recording
from rtbci.recordings.source import Source

ECG = re.compile("e[ck]g", re.IGNORECASE)
"""In a channel's name or type."""


@dataclass(frozen=True, eq=False)
class FullRecording:
    """`markers` are the file's own, by origin. `table` is its events table, if it has one."""

    recording: Recording
    ecg_uv: Floats | None
    markers: Mapping[str, Sequence[Marker]]
    table: Path | None
    bad_channels: Sequence[str] = ()

    def marks(self) -> dict[str, Floats]:
        """The onsets of each text, on the recording's clock."""
        start_s = float(self.recording.times_s[0])
        return marks_by_text(self.markers, self.table, start_s)


def marks_by_text(
    markers: Mapping[str, Sequence[Marker]], table: Path | None, start_s: float = 0.0
) -> dict[str, Floats]:
    """Onsets by text. Codes are named with their channel or stream, as in `Status/128`.

    The file's markers win over a `table`, which often repeats them with rounded onsets.
    """
    own, listed = defaultdict(list), defaultdict(list)
    for origin, found in markers.items():
        for onset_s, text, _ in found:
            own[f"{origin}/{text}" if text.isdecimal() else text].append(onset_s)
    columns = table_markers(read_events_table(table), table) if table else {}
    for onset_s, text, _ in next((columns[name] for name in CODE_COLUMNS if name in columns), ()):
        listed[text].append(start_s + onset_s)
    return {text: np.array(onsets_s) for text, onsets_s in (listed | own).items()}


def ecg_of(source: Source, eeg: Recording) -> Floats | None:
    """The first ECG channel by type or by name, unless it was kept among the EEG."""
    for row, name in enumerate(source.signals.channels):
        kind, unit = (each[row] if each else "" for each in (source.types, source.units))
        if ECG.search(f"{kind} {name}") and name not in eeg.channels:
            return source.signals.eeg_uv[row] * declared_factors([unit])[0]
    return None
