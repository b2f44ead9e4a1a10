"""`rtbci play`: a recording as live streams."""

import time
from pathlib import Path
from typing import Annotated

import typer

from rtbci_apps.console import progress_bars, say
from rtbci_apps.interrupt import stop_requests
from rtbci_apps.stream_options import Network
from rtbci_apps.study_options import Settings


def play(
    recording: Annotated[Path, typer.Argument(help="The recording to send.")],
    speed: Annotated[float, typer.Option(help="How many times faster than real time.")] = 1.0,
    name: Annotated[
        str | None, typer.Option(help="The EEG stream's name; the markers' is NAME-markers.")
    ] = None,
    wait: Annotated[
        float, typer.Option(min=0, help="Seconds to wait for a listener before playing anyway.")
    ] = 30.0,
    settings: Settings = None,
    network: Network = False,
) -> None:
    """Send a recording's EEG and markers as LSL streams."""
    from rtbci.streams.network import configure
    from rtbci.streams.player import Player
    from rtbci_calibration.scanner.single_run import read_uncleaned

    configure(network)
    loaded = read_uncleaned(recording, settings)
    with stop_requests() as stopped, Player(loaded, speed, name) as player:
        say(f"Sending {player.name!r} and its markers as soon as somebody listens.")
        deadline_s = time.monotonic() + wait
        while not stopped() and not player.wait_for_listener(0.2):
            if time.monotonic() > deadline_s:
                say("Nobody is listening. Playing all the same.")
                break
        with progress_bars() as progress:
            for n_samples in player.play():
                if stopped():
                    break
                progress("Samples sent", n_samples, loaded.eeg_uv.shape[1])
