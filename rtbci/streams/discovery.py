"""Finding streams, and choosing one without guessing."""

import socket
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from rtbci.errors import RtbciError
from rtbci.streams.network import lsl, uses_network

Role: TypeAlias = Literal["EEG", "marker"]

_LOCAL_SEARCH_S = 0.4
_NETWORK_SEARCH_S = 1.5
_FLAGS = {"EEG": "--stream", "marker": "--markers"}


@dataclass(frozen=True)
class Stream:
    """What a stream says about itself before anybody connects. `kind` is its LSL type."""

    name: str
    kind: str
    n_channels: int
    rate_hz: float
    is_text: bool
    host: str
    source_id: str
    uid: str
    info: Any = field(repr=False, compare=False)

    @property
    def role(self) -> Role | None:
        """What the stream is taken for when nobody names it."""
        if self.is_text:
            return "marker" if "marker" in self.kind.casefold() else None
        return "EEG" if self.kind.casefold() == "eeg" else None

    @property
    def is_local(self) -> bool:
        """Whether it shares our clock. On a network, two machines may well share a host name."""
        return not uses_network() and self.host == socket.gethostname()

    def __str__(self) -> str:
        shape = "text" if self.is_text else f"{self.n_channels} channels at {self.rate_hz:g} Hz"
        return f"{self.name!r} ({self.kind!r}, {shape}, on {self.host!r}, id {self.source_id!r})"


def find_streams(wait_s: float | None = None) -> list[Stream]:
    """Every stream that answers within `wait_s`, by name.

    Repeat short searches rather than make a long one. That takes up LSL's 32 ports one by one, and
    an outlet that opens when they are gone can never be found on this machine.
    """
    pylsl = lsl()
    if wait_s is None:
        wait_s = _NETWORK_SEARCH_S if uses_network() else _LOCAL_SEARCH_S
    streams = [
        Stream(
            name=info.name(),
            kind=info.type(),
            n_channels=info.channel_count(),
            rate_hz=info.nominal_srate(),
            is_text=info.channel_format() == pylsl.cf_string,
            host=info.hostname(),
            source_id=info.source_id(),
            uid=info.uid(),
            info=info,
        )
        for info in pylsl.resolve_streams(wait_s)
    ]
    return sorted(streams, key=lambda stream: (stream.name, stream.uid))


def choose_stream(streams: Sequence[Stream], role: Role, name: str | None) -> Stream | None:
    """The one stream with that name or source id, or without a name the one of that role.

    None if there is none; an error that lists them if there are several.
    """
    if name is None:
        matches = [stream for stream in streams if stream.role == role]
    else:
        usable = [stream for stream in streams if stream.is_text == (role == "marker")]
        matches = [stream for stream in usable if name in (stream.name, stream.source_id)]
        # An amplifier's accelerometer or annotations often share its name or source id.
        matches = [stream for stream in matches if stream.role == role] or matches
    if len(matches) > 1:
        raise RtbciError(
            f"{len(matches)} streams could be the {role} stream: {'; '.join(map(str, matches))}. "
            f"Close all but one, or pass {_FLAGS[role]} with a name or id that only one has."
        )
    return matches[0] if matches else None


def no_stream_message(streams: Sequence[Stream], role: Role, name: str | None) -> str:
    """Say what was looked for, what was seen instead, and where else it might be."""
    wanted = f"No {role} stream" + ("" if name is None else f" named {name!r}")
    listed = ", ".join(f"{stream.name!r} of type {stream.kind!r}" for stream in streams)
    seen = f" (only {listed:.400})" if streams else ""
    if uses_network():
        return (
            f"{wanted} was found on the network{seen}. Start its LSL program, "
            "and let UDP port 16571 and TCP and UDP ports 16572-16604 through the firewall."
        )
    return (
        f"{wanted} was found on this machine{seen}. Start its LSL program. "
        "Discovery stays on this machine unless --network is given."
    )
