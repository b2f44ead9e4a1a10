"""XDF files: LabRecorder's, and those that rtbci records."""

import logging
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from rtbci.arrays import Floats
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.intake.channels.names import counter_among
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.stream_samples import MarkerSamples
from rtbci.intake.settings import RecordingSettings
from rtbci.intake.stream_types import eeg_likeness, holds_markers
from rtbci.recordings.checks import check_event_count, check_size
from rtbci.recordings.formats.xdf_chunks import Stream, only, scan_streams
from rtbci.recordings.formats.xdf_clocks import offsets_apply, on_one_clock
from rtbci.recordings.recording import Recording
from rtbci.recordings.sample_times import true_times
from rtbci.recordings.simulated import SIMULATED_STREAMS
from rtbci.recordings.source import Source

_FORMAT = "1"
_LATEST_STAMP_S = 1e13
_ARRIVAL = re.compile(r'"after_samples": (\d{1,15})}$')

# Its notes on clock segments are not for users; damage is reported by `scan_streams`.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


def read_xdf(path: Path, settings: RecordingSettings) -> Source:
    """The EEG stream, and as markers every stream of text or of irregular codes.

    Other programs' streams are put on one clock and their EEG's stamps are smoothed. Markers
    are never smoothed, whatever rate they declare.
    """
    streams = scan_streams(path)
    eeg = _eeg_stream(streams, settings.eeg_stream, path)
    rate_hz = settings.rate_hz or eeg.rate_hz
    check_size(path, eeg.n_channels, eeg.n_samples, rate_hz)
    marking = [stream for stream in streams if stream is not eeg and _holds_markers(stream)]
    exact = _is_our_own(eeg, path)
    check_event_count(path, sum(stream.n_samples for stream in marking if not stream.rate_hz))
    (values, stamps_s), *marked = _load(path, [eeg, *marking], synchronize=not exact)
    if not exact:
        counter = counter_among(_described(eeg, "label"))
        counts = None if counter is None else np.asarray(values)[:, counter]
        stamps_s = true_times(path, stamps_s, rate_hz, counts)
    markers: dict[str, list[Marker]] = {}
    for stream, (codes, onsets_s) in zip(marking, marked, strict=True):
        shape = stream.text("type"), stream.is_text, stream.rate_hz, _described(stream, "label")
        found = MarkerSamples(*shape, settings).push(codes, onsets_s, last=True)
        markers.setdefault(stream.text("name"), []).extend(found)
    # Beside a run's events are their plain twins, and the codes as they came.
    kinds = {stream.text("name"): stream.text("type") for stream in marking} if exact else {}
    as_sent = {name: markers.pop(name) for name, kind in kinds.items() if kind == "Annotations"}
    if "Markers" in kinds.values():
        markers = {name: found for name, found in markers.items() if kinds[name] == "Markers"}
    elif settings.names_codes:
        markers |= as_sent
    noted = (_ARRIVAL.search(marker.text) for found in markers.values() for marker in found)
    arrivals = tuple(int(note[1]) for note in noted if note) if exact else ()
    labels, types, units = (_described(eeg, tag) for tag in ("label", "type", "unit"))
    samples = np.asarray(values).T
    signals = Recording(samples, rate_hz, tuple(labels), (), path.stem, stamps_s, arrivals)
    signals = replace(signals, simulated=eeg.text("name").startswith(SIMULATED_STREAMS))
    return Source(signals, markers, exact=exact, types=types, units=units, as_sent=as_sent)


def _eeg_stream(streams: Sequence[Stream], name: str | None, path: Path) -> Stream:
    signals = [stream for stream in streams if stream.n_samples and not stream.is_text]
    if name is None:
        ranks = [eeg_likeness(s.text("type"), False, s.n_channels, s.rate_hz) for s in signals]
        fitting = [s for s, rank in zip(signals, ranks, strict=True) if 0 < rank == max(ranks)]
    else:
        fitting = [stream for stream in signals if stream.text("name") == name]
    listing = "; ".join(map(_summary, streams[:20]))
    if len({stream.text("name") for stream in fitting}) != 1:
        raise RtbciError(
            f"{path} has {'several EEG streams' if fitting else 'no EEG stream with samples'}"
            f"{f' named {name!r}' if name else ''}. It holds: {listing or 'nothing'}. "
            'To choose one, put eeg_stream = "its name" in rtbci.toml beside the recording.'
        )
    if len(fitting) > 1:
        message = f"{path} has {len(fitting)} EEG streams of one name; the longest was read."
        warnings.warn(message, RtbciWarning, stacklevel=2)
    return max(fitting, key=lambda stream: stream.n_samples)


def _summary(stream: Stream) -> str:
    name, kind = stream.text("name")[:80], stream.text("type")[:40]
    return f"{name!r} (type {kind!r}, {stream.n_samples} samples, {stream.rate_hz:g} Hz)"


def _holds_markers(stream: Stream) -> bool:
    shape = stream.text("type"), stream.is_text, stream.n_channels, stream.rate_hz
    return stream.n_samples > 0 and holds_markers(*shape)


def _is_our_own(eeg: Stream, path: Path) -> bool:
    version = eeg.text("desc/rtbci/format")
    if version not in ("", _FORMAT):
        raise RtbciError(f"{path} is a run of format {version!r:.20}. Upgrade rtbci to read it.")
    return version == _FORMAT


def _load(path: Path, streams: Sequence[Stream], synchronize: bool) -> list[tuple[Any, Floats]]:
    """Each stream's values (samples, channels) and stamps."""
    idle = {place for one in streams if not offsets_apply(one) for place, _, _ in one.offsets}
    try:
        with np.errstate(all="ignore"):
            loaded, _ = pyxdf.load_xdf(
                only(path, streams, idle), synchronize_clocks=synchronize, dejitter_timestamps=False
            )
    except Exception as error:  # pyxdf raises whatever a malformed header leads to
        raise RtbciError(f"{path} is damaged ({error!r:.200}). Copy it again.") from error
    stamps = [found["time_stamps"] for found in loaded]
    whole = len(stamps) == len(streams) and all(
        len(stamps_s) in (stream.n_samples, stream.footer_count)
        for stamps_s, stream in zip(stamps, streams, strict=True)
    )
    if not (whole and all(np.all(np.abs(stamps_s) < _LATEST_STAMP_S) for stamps_s in stamps)):
        raise RtbciError(f"The time stamps in {path} are damaged. Copy it again.")
    stamps = on_one_clock(path, streams, stamps) if synchronize else stamps
    return [(found["time_series"], at_s) for found, at_s in zip(loaded, stamps, strict=True)]


def _described(stream: Stream, tag: str) -> list[str]:
    """One field of each channel's description; all empty unless every channel has one."""
    channels = stream.header.findall("desc/channels/channel")
    if len(channels) != stream.n_channels:
        return [""] * stream.n_channels
    return [(channel.findtext(tag) or "").strip() for channel in channels]
