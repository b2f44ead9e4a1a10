"""What a BIDS channels table says: which channels are not EEG, and which are bad."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rtbci.errors import RtbciError, RtbciWarning
from rtbci.files.tables import read_table
from rtbci.recordings.recording import Recording
from rtbci.signal.channels import channel_key

if TYPE_CHECKING:
    import mne

_KINDS = {"ECG": "ecg", "EKG": "ecg", "TRIG": "stim"}
_QUOTES = "'\"\u2018\u2019"


def apply_channels_table(raw: mne.io.BaseRaw, path: Path | None) -> None:
    """Give the channels their types, and mark the bad ones."""
    if path is None:
        return
    table = read_table(path, required=("name", "type"))
    others = {
        name: _KINDS.get(kind, "misc")
        for name, kind in zip(
            table["name"].str.strip(_QUOTES), table["type"].str.upper(), strict=True
        )
        if name in raw.ch_names and kind not in ("EEG", "N/A", "")
    }
    raw.set_channel_types(others, on_unit_change="ignore", verbose="error")
    bad = {*map(channel_key, (*bad_channels(path), *raw.info["bads"]))}
    raw.info["bads"] = [name for name in raw.ch_names if channel_key(name) in bad]


def bad_channels(path: Path | None) -> list[str]:
    """The names whose `status` is bad."""
    if path is None or "status" not in (table := read_table(path, ["name"], ["status"])):
        return []
    return list(table["name"].str.strip(_QUOTES)[table["status"].str.lower() == "bad"])


def without_bad(eeg: Recording, bad: Sequence[str]) -> Recording:
    """The other channels, with a warning."""
    keys = set(map(channel_key, bad))
    rows = [row for row, name in enumerate(eeg.channels) if channel_key(name) not in keys]
    if len(rows) == len(eeg.channels):
        return eeg
    if not rows:
        raise RtbciError(f"Every channel of {eeg.name} is marked as bad. Leave the run out.")
    kept = tuple(eeg.channels[row] for row in rows)
    names = ", ".join(name for name in eeg.channels if name not in kept)
    warnings.warn(f"Left out {names} of {eeg.name}: marked as bad.", RtbciWarning, stacklevel=2)
    return replace(eeg, eeg_uv=eeg.eeg_uv[rows], channels=kept)
