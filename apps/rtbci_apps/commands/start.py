"""`rtbci start`: the launcher, for every day."""

import sys
from contextlib import ExitStack
from typing import Annotated

import typer

from rtbci_apps import stream_options
from rtbci_apps.stream_options import (
    Address,
    BoardName,
    Channels,
    Network,
    Port,
    Rate,
    TextFile,
    Unit,
    eeg_source,
)


def start(
    monitor: Annotated[
        int | None, typer.Option(help="The participant's monitor, from 1. Default: the last.")
    ] = None,
    text_file: TextFile = None,
    board: BoardName = None,
    port: Port = None,
    address: Address = None,
    channels: Channels = None,
    unit: Unit = None,
    rate: Rate = None,
    network: Network = False,
) -> None:
    """Choose or add a person, and go. Their calibration, phrases and text are kept."""
    from rtbci.decoding.learning.start import Start
    from rtbci.errors import RtbciError
    from rtbci.streams.network import configure
    from rtbci_apps.display_check import require_display

    configure(network)
    overrides = stream_options.overrides(channels, unit, rate)
    require_display()
    from rtbci_apps.speller.flow.opening import explain_failure, opened_flow
    from rtbci_apps.speller.live.options import SittingOptions, by_settings
    from rtbci_apps.speller.people.launcher import Launcher

    problem = ""
    while profile := (launcher := Launcher(sys.argv[2:], problem)).choose():
        with ExitStack() as opened:
            try:
                options = SittingOptions(
                    start=Start(None if launcher.recalibrate else profile.model()),
                    overrides=overrides,
                    out=profile.runs,
                    text_file=text_file,
                    monitor=monitor,
                    **by_settings(profile.settings, profile, None),
                )
                stream = opened.enter_context(eeg_source(None, board, port, address))
                flow = opened.enter_context(opened_flow(options, stream, display_checked=True))
            except RtbciError as error:
                problem = str(error)
                continue
            try:
                flow.run()
            except Exception as error:
                explain_failure(error, was_flashing=bool(flow.runs))
                raise
            return
