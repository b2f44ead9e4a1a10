"""The usual BrainVision file, read without MNE, which takes longer to import than to calibrate.

Whatever is out of the ordinary is left to MNE.
"""

import re
from functools import partial
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.intake.channels.units import microvolts_per
from rtbci.intake.markers.marker import Marker
from rtbci.recordings.formats.annotated import Annotated
from rtbci.recordings.formats.mne_headers import check_header

_SAMPLE_TYPES = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}
_USUAL = {"Codepage": "UTF-8", "DataFormat": "BINARY", "DataOrientation": "MULTIPLEXED"}


def open_brainvision(header: Path) -> Annotated | None:
    """None unless it is binary, multiplexed, in UTF-8, and has only voltages."""
    try:
        check_header(header)
        text = header.read_text("utf-8-sig").partition("[Comment]")[0]
        fields = dict(re.findall(r"(?m)^(\w+)=(.*?)\s*$", text))
        if not _USUAL.items() <= fields.items() or "[Coordinates]" in text or "Endian" in text:
            return None
        n_channels, rate_hz = (
            int(fields["NumberOfChannels"]),
            1e6 / float(fields["SamplingInterval"]),
        )
        cells = [[*fields[f"Ch{n + 1}"].split(","), ""][:4] for n in range(n_channels)]
        names = [name.replace(r"\1", ",") for name, *_ in cells]
        units = [microvolts_per(unit or "uV") or np.nan for *_, unit in cells]
        factors = np.array([float(step or 1) for _, _, step, _ in cells]) * units
        data, frame = (
            header.parent / fields["DataFile"],
            np.dtype((_SAMPLE_TYPES[fields["BinaryFormat"]], n_channels)),
        )
        n_samples = data.stat().st_size // frame.itemsize
        markers = _markers(header.parent / fields["MarkerFile"], rate_hz, n_samples)
    except (LookupError, ValueError, ArithmeticError, OSError):
        return None
    if len(set(names)) < n_channels or not np.isfinite(factors).all():
        return None
    read = partial(_read, data, frame, factors)
    return Annotated(header.stem, names, ["eeg"] * n_channels, rate_hz, n_samples, read, markers)


def _read(data: Path, frame: np.dtype, factors: Floats, start: int, stop: int) -> Floats:
    values = np.fromfile(data, frame, stop - start, offset=start * frame.itemsize)
    if len(values) < stop - start:
        raise RtbciError(f"{data} has become shorter while it was read. Run this again.")
    with np.errstate(invalid="ignore"):
        return np.multiply(values.reshape(len(values), -1).T, factors[:, None], order="C")


def _markers(path: Path, rate_hz: float, n_samples: int) -> list[Marker]:
    """Named as MNE names them: the type, a slash, and the description."""
    markers: list[Marker] = []
    for line in re.findall(r"(?m)^Mk\d+=(.*)", path.read_text("utf-8-sig")):
        kind, description, place, length = line.split(",")[:4]
        text, sample = f"{kind}/{description}".replace(r"\1", ","), int(place) - 1
        if 0 <= sample <= n_samples and (markers or kind != "New Segment"):
            markers.append(Marker(sample / rate_hz, text, int(length or 0) / rate_hz))
    return sorted(markers, key=lambda marker: marker.onset_s)
