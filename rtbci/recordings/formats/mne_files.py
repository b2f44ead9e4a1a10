"""MNE's objects, and through them BrainVision, EDF, BDF, GDF, EEGLAB and FIF files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import mne

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.intake.markers.marker import Marker
from rtbci.intake.settings import RecordingSettings
from rtbci.recordings.checks import check_channel_count, check_size
from rtbci.recordings.formats.annotated import Annotated, annotated_source
from rtbci.recordings.formats.mne_epochs import epochs_source
from rtbci.recordings.formats.mne_events import marker_text
from rtbci.recordings.formats.mne_headers import check_header
from rtbci.recordings.source import Source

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
    if isinstance(given, mne.BaseEpochs):
        check_channel_count(Path(name), len(given.ch_names))
        with _explained(name):
            return epochs_source(given, name)

    def read_uv(start: int, stop: int) -> Floats:
        with _explained(name):
            return given.get_data(start=start, stop=stop, verbose="error") * 1e6

    file = Annotated(
        name=name,
        channels=given.ch_names,
        types=given.get_channel_types(),
        rate_hz=float(given.info["sfreq"]),
        n_samples=int(given.n_times),
        read_uv=read_uv,
        annotations=annotation_markers(given),
        is_biosemi=is_biosemi(given),
    )
    return replace(annotated_source(file, settings), bad_channels=given.info["bads"])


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
