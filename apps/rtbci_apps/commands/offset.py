"""`rtbci offset`: measuring how late the display's light comes."""

from dataclasses import replace
from typing import Annotated

import typer

from rtbci_apps import stream_options
from rtbci_apps.console import JsonFlag, print_json, progress_bars, say
from rtbci_apps.stream_options import (
    Address,
    BoardName,
    Channels,
    Network,
    Port,
    Rate,
    StreamName,
    eeg_source,
)


def offset(
    channel: Annotated[str, typer.Option(help="The photodiode's channel in the EEG stream.")],
    flashes: Annotated[int, typer.Option(min=5, max=1000, help="How many to time.")] = 40,
    monitor: Annotated[
        int | None, typer.Option(help="The participant's monitor, from 1. Default: the last.")
    ] = None,
    stream: StreamName = None,
    board: BoardName = None,
    port: Port = None,
    address: Address = None,
    channels: Channels = None,
    rate: Rate = None,
    network: Network = False,
    sound: Annotated[
        bool, typer.Option("--sound", help="Time clicks from the sound output, for listening.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Measure the display's delay, or the sound's, and store it for rtbci spell."""
    from rtbci.errors import RtbciError
    from rtbci.streams.eeg_inlet import EegInlet
    from rtbci.streams.network import configure
    from rtbci_apps.display_check import require_display
    from rtbci_apps.speller.offset.clicks import UNEVEN_S, time_clicks
    from rtbci_apps.speller.offset.display_delay import SOUND, offsets_path, store_offset

    configure(network)
    # Only the light's timing matters, so a unit is given to stop the inlet from guessing one.
    with (
        eeg_source(stream, board, port, address) as source,
        EegInlet(source, stream_options.overrides(channels, "uV", rate)).wait() as eeg,
    ):
        if sound:
            with progress_bars() as progress:
                found, device, timing = time_clicks(eeg, channel, flashes, progress), SOUND, SOUND
        else:
            require_display()
            from rtbci_apps.speller.offset.task import OffsetTask

            found = (task := OffsetTask(eeg, channel, monitor, flashes)).run()
            device, timing = (
                task.windows.participant.monitor.name(),
                task.windows.participant.timing,
            )
    if sound and found.spread_s > UNEVEN_S:
        raise RtbciError(
            f"The sound's delay varies by {1000 * found.spread_s:.0f} ms, which is too uneven to "
            "listen by, as over Bluetooth. Nothing is stored. Use a cable."
        )
    # Stamps that are off are corrected as they come, so they are no part of the display's delay.
    found = replace(found, delay_s=found.delay_s - eeg.arrivals.error_s)
    store_offset(device, eeg.stream.name if eeg.stream else "", found.delay_s)
    say(
        f"The {'sound' if sound else 'light'} comes {1000 * found.delay_s:.1f} ms after the stamp "
        f"(interquartile range {1000 * found.spread_s:.1f} ms, {found.n_flashes} times; {timing}). "
        f"Stored in {offsets_path()}. Calibrate again: older models learnt the old timing."
    )
    if as_json:
        print_json({"offset_s": found.delay_s, "spread_s": found.spread_s})
