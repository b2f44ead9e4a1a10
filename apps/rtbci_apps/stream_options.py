"""The options that every command on live streams shares."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rtbci.streams.channels import Overrides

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
TextFile = Annotated[
    Path | None, typer.Option("--text-file", help="A .txt file that is kept up with the text.")
]


def overrides(channels: str | None, unit: str | None, rate_hz: float | None) -> "Overrides":
    """What --channels, --unit and --rate say about the stream."""
    from rtbci.streams.channels import Overrides

    names = None if channels is None else tuple(name.strip() for name in channels.split(","))
    return Overrides(names, unit, rate_hz)
