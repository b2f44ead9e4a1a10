"""MNE's objects, and through them BrainVision, EDF, BDF, GDF, EEGLAB and FIF files."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.intake.channels.names import is_trigger
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.states import has_states, is_state
from rtbci.intake.settings import RecordingSettings
from rtbci.recordings.checks import check_channel_count, check_event_count, check_size
from rtbci.recordings.formats.mne_epochs import epochs_source
from rtbci.recordings.formats.mne_events import marker_text
from rtbci.recordings.formats.mne_headers import check_header
from rtbci.recordings.recording import Recording
from rtbci.recordings.source import Source

GAP = "BAD_ACQ_SKIP"
"""MNE's annotation for samples that only fill a gap."""

_BIOSEMI_TRIGGER_BITS = 0xFFFF
_EPOCHS_FILE = re.compile(r"[-_]epo\.fif(\.gz)?$", re.IGNORECASE)


def read_raw(path: Path) -> mne.io.BaseRaw:
    """Open a file with all its channels and annotations, without loading its samples."""
    with _explained(path):
        check_header(path)
        raw = mne.io.read_raw(path, verbose="error")
        kinds = raw.get_channel_types()
    check_size(path, len(kinds), int(raw.n_times), raw.info["sfreq"])
    return raw


def read_mne_file(path: Path, settings: RecordingSettings) -> Source:
    """A file of continuous EEG, or of epochs."""
    if not _EPOCHS_FILE.search(path.name):
        return read_mne_object(read_raw(path), path.stem, settings)
    with _explained(path):
        check_header(path)
        epochs = mne.read_epochs(path, preload=False, verbose="error")
    return read_mne_object(epochs, path.stem, settings)


def read_mne_object(
    given: mne.io.BaseRaw | mne.BaseEpochs, name: str, settings: RecordingSettings
) -> Source:
    """The channels, with the annotations or the events as markers. `given` stays as it is."""
    if settings.rate_hz:
        raise RtbciError(f"rate_hz cannot be set for {name}. Correct the rate in its header.")
    if isinstance(given, mne.BaseEpochs):
        check_channel_count(Path(name), len(given.ch_names))
        with _explained(name):
            return epochs_source(given, name)
    check_size(Path(name), len(given.ch_names), int(given.n_times), given.info["sfreq"])
    eeg, annotations = _signals(given, name), annotation_markers(given)
    check_event_count(Path(name), len(annotations))
    # An annotation's duration is the trigger pulse's, which says nothing of the flash's.
    markers = {"annotations": [marker._replace(duration_s=None) for marker in annotations]}
    types = given.get_channel_types()
    for n in trigger_channels(given, settings):
        eeg.eeg_uv[n] = whole_codes(eeg.eeg_uv[n] / 1e6, is_biosemi(given))
    if "eeg" not in types:  # MNE calls misc whatever has an unusual unit
        types = ["" if kind == "misc" else kind for kind in types]
    eeg = _without_gaps(eeg, annotations)
    return Source(eeg, markers, types=types, bad_channels=given.info["bads"])


def file_of(given: object) -> tuple[Path | None, float]:
    """The one file that a Raw was read from, and the seconds cropped from its start."""
    if not isinstance(given, mne.io.BaseRaw | mne.BaseEpochs):
        raise RtbciError(
            f"A recording cannot be read from {type(given).__name__} objects. Give a path, or "
            "MNE's Raw or Epochs; for an array, make an rtbci.Recording."
        )
    files = list(given.filenames) if isinstance(given, mne.io.BaseRaw) else []
    if len(files) != 1 or files[0] is None or not Path(files[0]).is_file():
        return None, 0.0
    path = Path(files[0])
    # Only a FIF file's first sample has a number other than 0.
    first_s = read_raw(path).first_time if ".fif" in path.suffixes else 0.0
    return path, float(given.first_time - first_s)


def annotation_markers(raw: mne.io.BaseRaw) -> list[Marker]:
    """The annotations, in seconds from the first sample."""
    notes = raw.annotations
    texts = map(marker_text, map(str, notes.description), notes.extras)
    onsets_s = (notes.onset - raw.first_time).tolist()
    return list(map(Marker, onsets_s, texts, notes.duration.tolist()))


def is_biosemi(raw: mne.io.BaseRaw) -> bool:
    """Whether the trigger channel has the amplifier's state in its upper bits."""
    return str(raw.filenames[0]).lower().endswith(".bdf")


@contextmanager
def _explained(path: Path | str) -> Iterator[None]:
    """MNE meets a damaged file with any kind of exception."""
    try:
        yield
    except RtbciError:
        raise
    except Exception as error:
        cause = str(error).strip().rstrip(".") or "it is damaged"
        raise RtbciError(
            f"Cannot read {path}: {cause:.300}. Check that it is whole and of the format that its "
            "name says, or export it again."
        ) from error


def _signals(raw: mne.io.BaseRaw, name: str) -> Recording:
    with _explained(name):
        eeg = raw.get_data(verbose="error")
    eeg = np.multiply(eeg, 1e6, out=None if raw.preload else eeg)
    # BrainVision stores the period, which turns 240 Hz into 239.99999999999997.
    rate_hz = round(float(raw.info["sfreq"]), 9)
    return Recording(eeg, rate_hz, tuple(raw.ch_names), (), name)


def trigger_channels(raw: mne.io.BaseRaw, settings: RecordingSettings) -> list[int]:
    """The positions of the channels that hold codes."""
    with_states = has_states(raw.ch_names)
    return [
        n
        for n, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True))
        if kind == "stim"
        or is_trigger(name)
        or settings.takes_markers_from(name)
        or (with_states and is_state(name))
    ]


def whole_codes(values: Floats, biosemi: bool) -> Floats:
    """A trigger channel's values, which may be labelled µV and stored in uneven steps."""
    values = np.nan_to_num(values).clip(-(2**31), 2**31)
    codes = np.rint(values)
    if np.abs(values).max() < 0.1 or np.abs(values - codes).max() > 0 == np.ptp(codes):
        codes = np.rint(values * 1e6)
    return (codes.astype(np.int64) & _BIOSEMI_TRIGGER_BITS).astype(float) if biosemi else codes


def _without_gaps(eeg: Recording, annotations: Sequence[Marker]) -> Recording:
    recorded = np.ones(eeg.eeg_uv.shape[1], dtype=bool)
    for onset_s, text, duration_s in annotations:
        if text.endswith(GAP) and duration_s:
            recorded[round(onset_s * eeg.rate_hz) : round((onset_s + duration_s) * eeg.rate_hz)] = (
                False
            )
    recorded[0] = True  # an events table counts from it
    if recorded.all():
        return eeg
    return replace(eeg, eeg_uv=eeg.eeg_uv[:, recorded], stamps_s=eeg.times_s[recorded])
