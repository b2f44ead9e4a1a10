"""A short look at each stream, for whoever is setting up."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtbci.errors import RtbciError
from rtbci.streams.channels import Overrides, checked_scale, declared, read_montage
from rtbci.streams.discovery import Stream, find_streams
from rtbci.streams.health import CLOCK_TOLERANCE_S
from rtbci.streams.link import CONNECT_S
from rtbci.streams.network import local_clock, lsl
from rtbci.streams.stamps import is_unix_time

_LOOK_S = 1.5
_RATE_TOLERANCE = 0.1  # so short a look measures a jittery stream no better


@dataclass(frozen=True)
class Survey:
    """What a stream declares and what it does. Only other programs' EEG is sampled."""

    stream: Stream
    channels: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    clock_offset_s: float | None = None
    measured_rate_hz: float | None = None
    remarks: tuple[str, ...] = ()


def survey_streams() -> list[Survey]:
    """Look at all the streams in reach, at once."""
    streams = find_streams(2.0)
    with ThreadPoolExecutor(16) as pool:
        surveys = list(pool.map(_survey, streams))
    names = [(stream.name, stream.role) for stream in streams]
    doubled = "Another stream has this name; choose between them by source id."
    return [
        replace(survey, remarks=(*survey.remarks, doubled)) if names.count(name) > 1 else survey
        for survey, name in zip(surveys, names, strict=True)
    ]


def _survey(stream: Stream) -> Survey:
    survey = Survey(stream)
    try:
        inlet = lsl().StreamInlet(stream.info, 10, recover=False, as_numpy=True)
        info = inlet.info(CONNECT_S)
        units = tuple(sorted(set(declared(info, "unit")) - {""}))
        survey = Survey(stream, declared(info, "label"), units, inlet.time_correction(CONNECT_S))
        return _sample(survey, inlet, info) if stream.role == "EEG" else survey
    except RtbciError as error:
        return replace(survey, remarks=(str(error),))
    except (RuntimeError, UnicodeError):
        return replace(survey, remarks=("It was found, but does not answer. Check the firewall.",))


def _sample(survey: Survey, inlet: Any, info: Any) -> Survey:
    montage = read_montage(survey.stream, info, Overrides())
    remarks = [] if montage.labelled else ["Not every channel has its own name; pass --channels."]
    if montage.exact:  # it needs no check, and a waiting player would take us for its listener
        return survey
    inlet.open_stream(CONNECT_S)
    time.sleep(_LOOK_S)
    values, stamps_s = inlet.pull_chunk(0.0, round(10 * montage.rate_hz))
    if len(stamps_s) < 2:
        return replace(survey, remarks=(*remarks, "It sends no samples."))
    if (verdict := checked_scale(montage, values)) is None:
        remarks.append("Every channel is flat or missing.")
    elif verdict[1]:
        remarks.append(f"It {verdict[1]}.")
    lag_s = local_clock() - stamps_s[-1] - survey.clock_offset_s
    if is_unix_time(stamps_s[-1]):
        remarks.append("It is stamped with Unix time, which will be remapped.")
    elif abs(lag_s) > CLOCK_TOLERANCE_S:
        remarks.append(f"Its stamps lie {abs(lag_s):.0f} s from the LSL clock.")
    rate_hz = float((len(stamps_s) - 1) / max(np.ptp(stamps_s), 1e-9))
    if abs(rate_hz / montage.rate_hz - 1) > _RATE_TOLERANCE:
        remarks.append(f"It sends about {rate_hz:.0f} Hz; pass the true rate with --rate.")
    return replace(survey, measured_rate_hz=rate_hz, remarks=tuple(remarks))
