"""The options that every command on live streams shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtbci.errors import RtbciError

if TYPE_CHECKING:
    from rtbci.streams.description import Overrides

Network = Annotated[
    bool,
    typer.Option("--network", help="Find streams on other machines too, and be found by them."),
]
StreamName = Annotated[
    str | None,
    typer.Option("--stream", help="The EEG stream's name or source id, if there are several."),
]
Channels = Annotated[
    str | None,
    typer.Option("--channels", help="Names for all the stream's channels, in order: Fz,Cz,Pz."),
]
Unit = Annotated[
    str | None, typer.Option("--unit", help="The stream's true unit: V, mV, uV or nV.")
]
Rate = Annotated[
    float | None,
    typer.Option("--rate", help="The stream's true rate in Hz, if it declares another."),
]
Wait = Annotated[float, typer.Option("--wait", min=0, help="Seconds to wait for the EEG stream.")]
EndAfter = Annotated[
    float | None,
    typer.Option("--end-after", min=0, help="End when no EEG has come for this many seconds."),
]
TextFile = Annotated[
    Path | None, typer.Option("--text-file", help="A .txt file that is kept up with the text.")
]
BoardName = Annotated[
    str | None,
    typer.Option("--board", help="Open a headset through BrainFlow: cyton, muse-2, unicorn, ..."),
]
Port = Annotated[str | None, typer.Option("--port", help="The board's serial or IP port.")]
Address = Annotated[
    str | None, typer.Option("--address", help="The board's MAC or IP address, or serial number.")
]


def overrides(
    channels: str | None, unit: str | None, rate_hz: float | None, settings: Path | None = None
) -> "Overrides":
    """What --channels, --unit, --rate and --settings say about the stream."""
    from rtbci.files.toml import load_toml
    from rtbci.intake.settings import RecordingSettings
    from rtbci.streams.description import Overrides

    names = None if channels is None else tuple(name.strip() for name in channels.split(","))
    given = load_toml(settings, RecordingSettings) if settings else RecordingSettings()
    return Overrides(names, unit, rate_hz, given)


@contextmanager
def eeg_source(
    stream: str | None, board: str | None, port: str | None, address: str | None
) -> Iterator[str | None]:
    """What names the EEG stream: --stream, or the id of --board, which is open meanwhile."""
    if board is None:
        if port or address:
            raise RtbciError("--port and --address say where a board is. Name it with --board.")
        yield stream
        return
    if stream is not None:
        raise RtbciError("--stream and --board both name the EEG. Give one of them.")
    from rtbci.streams.headsets import Headset, HeadsetStream

    with HeadsetStream(Headset(board, port, address)) as opened:
        yield opened.source_id
