"""Reading any supported file into a `Recording`."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from rtbci.errors import RtbciError
from rtbci.files.text import file_size
from rtbci.intake.channels.montage import EEG, read_montage
from rtbci.intake.channels.units import declared_factors
from rtbci.intake.markers.triggers import TriggerChannels
from rtbci.intake.settings import GivenSettings, RecordingSettings, find_settings
from rtbci.recordings import checks
from rtbci.recordings.electrodes import keep_channels, shown_to_be_eeg
from rtbci.recordings.events import EventsTable, find_events, find_table
from rtbci.recordings.formats.annotated import annotated_source
from rtbci.recordings.formats.brainvision import open_brainvision
from rtbci.recordings.full_recording import FullRecording, ecg_of
from rtbci.recordings.recording import Recording
from rtbci.recordings.simulated import is_simulated
from rtbci.recordings.source import Source
from rtbci.recordings.units import in_microvolts, scaled

if TYPE_CHECKING:
    import mne

_MNE_ENDINGS = (".vhdr", ".edf", ".bdf", ".gdf", ".set", ".fif", ".fif.gz")
_TABLE_ENDINGS = (".csv", ".tsv", ".txt")
_BINARY_ENDINGS = (".xdf", ".dat", ".mat", *_MNE_ENDINGS)
_COMPANION = re.compile(r"(events|channels|participants|triggers|scans|readme|notes)$", re.I)
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


Readable: TypeAlias = "Path | str | mne.io.BaseRaw | mne.BaseEpochs"


def read_recording(path: Readable, settings: GivenSettings = None) -> Recording:
    """Read EEG and its flashes from a file, a recorded run's folder, or MNE's Raw or Epochs.

    Flashes come from `NAME_events.tsv` beside the file, or else from its own markers.
    `settings` is a TOML file or a dictionary that says which codes mean what; without it,
    `NAME.rtbci.toml` and `rtbci.toml` are looked for beside the recording.
    """
    recording = read_in_full(path, settings).recording
    return replace(recording, eeg_uv=np.asarray(recording.eeg_uv))


def read_eeg(given: Readable, settings: GivenSettings = None) -> Recording:
    """The EEG alone, whatever its markers are, for work that needs no flashes."""
    opened = _open(given, settings)
    return _taken_in(opened.stored, opened.settings, opened.path).signals


def read_in_full(given: Readable, settings: GivenSettings = None) -> FullRecording:
    """As `read_recording`, with what else is needed to clean EEG from a scanner.

    A large file's samples stay on the disk, as `StoredSamples`.
    """
    path, stored, table, chosen = _open(given, settings)
    source = _taken_in(stored, chosen, path)
    eeg, found = source.signals, find_events(path, source, table, chosen)
    recording = replace(eeg, events=found.events, unread=found.unread)
    if recording.flashes and not source.exact:
        checks.check_flashes(path, recording.flashes, eeg)
    return FullRecording(
        recording, ecg_of(stored, eeg), source.markers, table and table.path, source.bad_channels
    )


def recordings_in(folder: Path) -> list[Path]:
    """The recordings in a folder and a few levels below it, without their companion files.

    Tables are taken for recordings only where there is no other kind.
    """
    files = [path for depth in range(4) for path in sorted(folder.glob("*/" * depth + "*"))]
    files = [path for path in files if path.is_file() and not path.name.startswith(".")]
    headed = {path.with_suffix(".dat") for path in files if path.suffix.lower() == ".vhdr"}
    found = [p for p in files if p.name.lower().endswith(_BINARY_ENDINGS) and p not in headed]
    tables = [path for path in files if path.name.lower().endswith(_TABLE_ENDINGS)]
    return found or [path for path in tables if not _COMPANION.search(path.stem)]


class _Opened(NamedTuple):
    path: Path
    stored: Source
    table: EventsTable | None
    settings: RecordingSettings


def _open(given: Readable, settings: GivenSettings) -> _Opened:
    if isinstance(given, str | os.PathLike):
        path = _main_file(Path(given))
        chosen = find_settings(path, settings)
        return _Opened(path, _read_source(path, chosen), find_table(path), chosen)
    from rtbci.recordings.formats.mne_files import file_of, read_mne_object

    origin, start_s = file_of(given)
    path, chosen = origin or Path(f"the {type(given).__name__}"), find_settings(origin, settings)
    table = find_table(origin, start_s) if origin else None
    return _Opened(path, read_mne_object(given, path.stem, chosen), table, chosen)


def _main_file(path: Path) -> Path:
    """The file to open: the one in a run's folder, or the header that goes with the samples."""
    if path.is_dir():
        found = sorted(path.glob("*.xdf")) or sorted(path.glob("*/*.xdf"))
        if not found and (path / "raw_data.csv").is_file():  # BciPy's
            return path / "raw_data.csv"
        if len(found) != 1:
            names = "".join(f" {file.relative_to(path)}" for file in found[:5])
            raise RtbciError(
                f"{path} is a folder with {len(found)} XDF files{names and ':'}{names}. "
                "Name one recording, or the folder of one run."
            )
        return found[0]
    file_size(path)
    header = path.with_suffix(_HEADER_OF.get(path.suffix.lower(), path.suffix))
    return header if header.is_file() else path


def _read_source(path: Path, settings: RecordingSettings) -> Source:
    """Each reader is imported when it is needed, as MNE is slow to import."""
    name = path.name.lower()
    if name.endswith(".vhdr") and (usual := open_brainvision(path)):
        return annotated_source(usual, settings)
    if name.endswith(_MNE_ENDINGS):
        from rtbci.recordings.formats.mne_files import read_mne_file

        return read_mne_file(path, settings)
    if name.endswith(".xdf"):
        from rtbci.recordings.formats.xdf import read_xdf

        return read_xdf(path, settings)
    if name.endswith(".dat"):
        from rtbci.recordings.formats.bci2000 import read_bci2000

        return read_bci2000(path, settings)
    if name.endswith(_TABLE_ENDINGS):
        from rtbci.recordings.formats.bcipy import is_session, read_bcipy
        from rtbci.recordings.formats.headset_csv import read_headset_csv

        return (read_bcipy if is_session(path) else read_headset_csv)(path, settings)
    if name.endswith(".mat"):
        from rtbci.recordings.formats.matlab import read_matlab

        return read_matlab(path, settings)
    endings = ", ".join((*_BINARY_ENDINGS, *_TABLE_ENDINGS))
    raise RtbciError(
        f"{path} is not a recording that rtbci knows. Give a file ending in {endings}. To convert "
        "it, export EDF or BrainVision from its own program, or in Python run "
        f"mne.io.read_raw({path.name!r}).save({path.stem + '_raw.fif'!r})."
    )


def _taken_in(source: Source, settings: RecordingSettings, path: Path) -> Source:
    """Only the EEG, in microvolts; and among the markers, those of the trigger channels."""
    signals = source.signals
    montage = read_montage(signals.name, signals.channels, source.types, settings)
    triggers = TriggerChannels(montage, settings).push(signals.eeg_uv, signals.times_s, last=True)
    markers = {**source.markers, **triggers}
    if source.exact and not (settings.channels or settings.channel_names):
        picks = [n for n, kind in enumerate(source.types) if kind == EEG] or list(montage.eeg)
        montage = replace(montage, channels=signals.channels)
    else:
        picks = shown_to_be_eeg(signals, montage)
    eeg = keep_channels(signals, montage, picks)
    declared = declared_factors([source.units[n] if source.units else "" for n in picks])
    if settings.eeg_scale or source.exact:
        eeg = scaled(eeg, declared * (settings.eeg_scale or 1.0))
    else:
        eeg = in_microvolts(eeg, declared)
    eeg = replace(eeg, simulated=eeg.simulated or is_simulated(path))
    return replace(source, signals=eeg, markers=markers)
