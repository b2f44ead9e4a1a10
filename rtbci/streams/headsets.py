"""Headsets that have no LSL program, opened through BrainFlow.

A headset becomes a local LSL stream with its stamps as they came. So it takes the one way in, and
LabRecorder can record it too.
"""

import ipaddress
import re
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.intake.timing.unix_time import UnixStamps
from rtbci.streams.network import SYSTEM_CLOCK
from rtbci.streams.outlets import HeadsetOutlet

_POLL_S = 0.01
_SILENCE_S = 5.0
_FREELY_WIRED = ("cyton", "ganglion")  # BrainFlow's names for their pins are only a suggestion
# Otherwise their analogue inputs stay zero. The WiFi Shield is reported to shut down on it.
_ANALOG_MODE = {"cyton": "/2", "cytondaisy": "/2"}
_MAC = re.compile(r"([0-9a-f]{2}[:-]){5}[0-9a-f]{2}|[0-9a-f-]{36}", re.IGNORECASE)


@dataclass(frozen=True)
class Headset:
    """BrainFlow's `name` for it, its serial `port`, and its `address` or serial number.

    `playback:NAME` plays the file at `port`, which that board recorded.
    """

    name: str
    port: str | None = None
    address: str | None = None


class HeadsetStream:
    """Sends the stream `source_id`, from when somebody listens until it is closed."""

    def __init__(self, headset: Headset) -> None:
        shim = _load()
        self._errors = shim.BrainFlowError
        try:
            shim.BoardShim.disable_board_logger()
            board_id, layout_id, parameters = _parameters(headset, shim)
            layout = shim.BoardShim.get_board_descr(layout_id)
            rows, labels, types = _channels(layout, headset)
            self._is_live = board_id != shim.BoardIds.PLAYBACK_FILE_BOARD
            self._analog_mode = _ANALOG_MODE.get(_key(headset.name))
            self._codes = None if self._is_live else _recorded_codes(parameters.file, layout)
            self._shim = shim.BoardShim(board_id, parameters)
            self._shim.prepare_session()
        except (shim.BrainFlowError, OSError) as error:
            raise RtbciError(
                f"Cannot open the headset {headset.name} ({error}). Switch it on, close other "
                "programs that use it, and check --port and --address."
            ) from error
        self._rows, self._stamp_row = rows, layout["timestamp_channel"]
        self.source_id = uuid.uuid4().hex
        rate_hz = layout["sampling_rate"]
        self._outlet = HeadsetOutlet(headset.name, labels, types, rate_hz, self.source_id)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="headset", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Release the headset, and take the stream away."""
        self._closing.set()
        self._thread.join()
        with suppress(self._errors):
            self._shim.release_session()
        self._outlet.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        while not (self._outlet.wait_for_listener(0.1) or self._closing.is_set()):
            pass
        while not self._closing.is_set():
            with suppress(self._errors):  # the listener reports the silence; we keep trying
                self._send()
            with suppress(self._errors):
                self._shim.release_session()
            if not self._closing.wait(1.0):
                with suppress(self._errors):
                    self._shim.prepare_session()

    def _send(self) -> None:
        if self._analog_mode:
            with suppress(self._errors):  # old firmware has no modes, and its EEG is as good
                self._shim.config_board(self._analog_mode)
        from_unix = UnixStamps(SYSTEM_CLOCK)
        self._shim.start_stream()
        heard_s, n_sent = time.monotonic(), 0
        while not self._closing.wait(_POLL_S):
            data = self._shim.get_board_data()
            if data.size:
                values = data[self._rows]
                if self._codes is not None:
                    values[-1] = self._codes[n_sent : n_sent + values.shape[1]]
                self._outlet.push(values, from_unix(data[self._stamp_row]))
                heard_s, n_sent = time.monotonic(), n_sent + values.shape[1]
            elif self._is_live and time.monotonic() - heard_s > _SILENCE_S:
                return


def _load() -> ModuleType:
    try:
        from brainflow import board_shim
    except ImportError as error:
        raise RtbciError('--board needs BrainFlow. Run `pip install "rtbci[headsets]"`.') from error
    # On Python 3.11 it looks for its library with pkg_resources, which setuptools no longer has.
    board_shim.files = lambda _: resources.files("brainflow")
    return board_shim


def _parameters(headset: Headset, shim: ModuleType) -> tuple[int, int, Any]:
    """The board to open, the one whose layout it has, and where to find it."""
    parameters = shim.BrainFlowInputParams()
    name, _, recorded_by = headset.name.partition(":")
    if _key(name) in ("playback", "playbackfile"):
        if not recorded_by or not Path(headset.port or "").is_file():
            raise RtbciError(
                "Playback needs the board that recorded, and its BrainFlow file, as in "
                "--board playback:cyton --port FILE."
            )
        parameters.file, parameters.master_board = headset.port, _board_id(recorded_by, shim)
        return shim.BoardIds.PLAYBACK_FILE_BOARD.value, parameters.master_board, parameters
    port, address = headset.port or "", headset.address or ""
    if port.isdecimal():
        parameters.ip_port = int(port)
    else:
        parameters.serial_port = port
    try:
        parameters.ip_address = str(ipaddress.ip_address(address))
    except ValueError:
        setattr(parameters, "mac_address" if _MAC.fullmatch(address) else "serial_number", address)
    return _board_id(name, shim), _board_id(name, shim), parameters


def _recorded_codes(file: str, layout: dict[str, Any]) -> Floats:
    """A BrainFlow file's markers, which its playback board replaces with zeros."""
    n_columns = layout["num_rows"]
    try:
        with Path(file).open(encoding="ascii") as lines:
            rows = (line.replace(",", " ").split() for line in lines)
            codes = [float(row[layout["marker_channel"]]) for row in rows if len(row) == n_columns]
    except ValueError:
        codes = []
    if not codes:
        raise RtbciError(
            f"{file} is no BrainFlow file of the board {layout['name']}, which has {n_columns} "
            "numbers a line and no header. Name the board that recorded it, or use `rtbci replay`."
        )
    return np.array(codes)


def _board_id(name: str, shim: ModuleType) -> int:
    boards = {one.name: int(one) for one in shim.BoardIds if one >= shim.BoardIds.SYNTHETIC_BOARD}
    for known, number in boards.items():
        if _key(known) == _key(name):
            return number
    names = (known.lower().replace("_board", "").replace("_", "-") for known in boards)
    raise RtbciError(f"BrainFlow knows no board {name!r}. Choose from {', '.join(sorted(names))}.")


def _key(name: str) -> str:
    return re.sub(r"board|[\s_-]", "", name.casefold())


def _channels(layout: dict[str, Any], headset: Headset) -> tuple[list[int], list[str], list[str]]:
    """The rows to send, with labels and types: EEG, analogue inputs, the counter and markers."""
    eeg, analog = layout.get("eeg_channels", []), layout.get("analog_channels", [])
    if not eeg:
        raise RtbciError(f"The headset {headset.name} has no EEG channels. Choose another.")
    names = layout.get("eeg_names", "").split(",")
    if len(names) != len(eeg) or _key(layout["name"]).startswith(_FREELY_WIRED):
        names = [f"EEG{n + 1}" for n in range(len(eeg))]
    labels = [*names, *(f"Analog{n + 1}" for n in range(len(analog))), "Package", "Marker"]
    types = ["EEG"] * len(eeg) + ["AUX"] * len(analog) + ["Counter", "Marker"]
    return [*eeg, *analog, layout["package_num_channel"], layout["marker_channel"]], labels, types
