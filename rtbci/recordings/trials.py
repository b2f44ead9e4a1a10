"""The events table of imagined movement: one row a trial."""

import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from rtbci.errors import RtbciError
from rtbci.files.tables import numbers, read_table, write_table
from rtbci.imagery.route import Trial
from rtbci.recordings.checks import check_event_count
from rtbci.recordings.events import find_table
from rtbci.recordings.recording import Recording

_UNKNOWN = ("", "n/a", "nan")
_SHORTEST_S = 1.0


def read_trials(recording: Path, eeg: Recording) -> list[Trial]:
    """Every row of the table beside the file, or in a run's folder. Onsets count from its start."""
    table = find_table(recording / "recording.xdf" if recording.is_dir() else recording)
    if table is None:
        raise RtbciError(
            f"{recording} has no events table. Write NAME_events.tsv beside it, with a row for "
            "each trial: onset and duration in seconds, and trial_type, such as left or rest."
        )
    rows = read_table(table.path, required=("onset", "duration"), optional=("trial_type",))
    check_event_count(table.path, len(rows))
    onsets_s = numbers(rows, "onset", table.path)
    durations_s = numbers(rows, "duration", table.path, missing_ok=True)
    length_s = len(eeg.times_s) / eeg.rate_hz
    if not ((durations_s >= _SHORTEST_S) & (onsets_s + durations_s / 2 < length_s)).mean() > 0.25:
        raise RtbciError(
            f"Few rows of {table.path} are trials of {_SHORTEST_S:g} s or more within the "
            f"{length_s:.0f} s of EEG. Give each onset and duration in seconds."
        )
    names = [str(name).strip().casefold() for name in rows.get("trial_type", [""] * len(rows))]
    return [
        Trial(
            float(eeg.times_s[0] + onset_s),
            0.0 if math.isnan(duration_s) else float(duration_s),
            None if name in _UNKNOWN else name,
        )
        for onset_s, duration_s, name in zip(onsets_s, durations_s, names, strict=True)
    ]


def write_trials(path: Path, trials: Sequence[Trial]) -> None:
    """Trials that are timed from the first sample."""
    rows = [(one.onset_s, one.duration_s, one.name) for one in trials]
    write_table(path, pd.DataFrame(rows, columns=["onset", "duration", "trial_type"]))
