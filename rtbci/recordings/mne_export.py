"""A recording as MNE's objects."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from rtbci.errors import RtbciError
from rtbci.paradigm.events import Flash
from rtbci.recordings.even_grid import on_regular_grid
from rtbci.recordings.formats.annotated import GAP
from rtbci.recordings.formats.mne_events import event_fields
from rtbci.recordings.recording import Recording

_EVENT_ID = {"nontarget": 1, "target": 2, "flash": 3}


def to_raw(recording: Recording) -> mne.io.RawArray:
    """The EEG in volts, with an annotation for each event and for each filled gap."""
    regular, gaps = on_regular_grid(recording)
    rate_hz = recording.rate_hz
    info = mne.create_info(list(recording.channels), rate_hz, "eeg")
    raw = mne.io.RawArray(np.multiply(regular.eeg_uv, 1e-6, dtype=float), info, verbose="error")
    notes = [
        (
            event.onset_s,
            (isinstance(event, Flash) and event.duration_s) or 0.0,
            *event_fields(event),
        )
        for event in regular.events
    ]
    notes += [(first / rate_hz, length / rate_hz, GAP, {}) for first, length in gaps]
    if notes:
        onsets_s, durations_s, descriptions, extras = map(list, zip(*notes, strict=True))
        annotations = mne.Annotations(onsets_s, durations_s, descriptions, extras=extras)
        raw.set_annotations(annotations, emit_warning=False)
    return raw


def to_epochs(recording: Recording, start_s: float, stop_s: float) -> mne.Epochs:
    """An epoch for each flash that has its EEG whole, with the events table as `metadata`."""
    if not recording.flashes:
        raise RtbciError(f"{recording.name} has no flashes to cut epochs at.")
    flashes = on_regular_grid(replace(recording, eeg_uv=recording.eeg_uv[:1]))[0].flashes
    kinds, rows = zip(*map(event_fields, flashes), strict=True)
    events = [
        (round(flash.onset_s * recording.rate_hz), 0, _EVENT_ID[kind])
        for flash, kind in zip(flashes, kinds, strict=True)
    ]
    return mne.Epochs(
        to_raw(recording),
        np.array(events),
        {kind: code for kind, code in _EVENT_ID.items() if kind in kinds},
        start_s,
        stop_s,
        baseline=None,
        metadata=pd.DataFrame(rows),
        preload=True,
        event_repeated="drop",
        verbose="error",
    )
