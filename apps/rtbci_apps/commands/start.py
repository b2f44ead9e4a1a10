"""`rtbci start`: the launcher, for every day."""

import sys
from contextlib import ExitStack
from pathlib import Path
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
    seed: Annotated[int | None, typer.Option(min=0, help="Fixes the flashes' order.")] = None,
) -> None:
    """Choose or add a person, and go. Their calibration, phrases and text are kept."""
    from rtbci.decoding.learning.start import Start
    from rtbci.errors import RtbciError
    from rtbci.streams.network import configure
    from rtbci_apps.display_check import require_display

    configure(network)
    overrides = stream_options.overrides(channels, unit, rate)
    require_display()
    from rtbci_apps.speller.flow.opening import opened_flow
    from rtbci_apps.speller.live.options import SittingOptions, by_settings
    from rtbci_apps.speller.people.launcher import Launcher
    from rtbci_apps.speller.people.profile import Profile
    from rtbci_apps.speller.style.message_box import show_failure
    from rtbci_apps.speller.watcher.link import resumed

    problem, before = "", resumed()
    while True:
        launcher = None if before else Launcher(sys.argv[2:], problem)
        profile = launcher.choose() if launcher else before and Profile(Path(before.folder))
        if not profile:
            return
        with ExitStack() as opened:
            try:
                options = SittingOptions(
                    start=Start(None if launcher and launcher.recalibrate else profile.model()),
                    overrides=overrides,
                    out=profile.runs,
                    text_file=text_file,
                    monitor=monitor,
                    seed=seed,
                    **by_settings(profile.settings, profile, None),
                )
                stream = opened.enter_context(eeg_source(None, board, port, address))
                flow = opened.enter_context(opened_flow(options, stream, display_checked=True))
            except RtbciError as error:
                if before:
                    raise
                problem = str(error)
                continue
            try:
                flow.run()
            except Exception as error:
                if not flow.alarm.depends:  # or else the watcher starts it again
                    cause = error if isinstance(error, RtbciError) else repr(error)
                    show_failure(f"The speller has stopped. Start it again.\n\n{cause}")
                raise
            return
