"""`rtbci listen`: decoding and recording what another program presents."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rtbci_apps.console import JsonFlag, print_json, say
from rtbci_apps.decoder_options import Adapt, DecoderName, LinkageFile, ModelFile
from rtbci_apps.interrupt import stop_requests
from rtbci_apps.stream_options import (
    Address,
    BoardName,
    Channels,
    EndAfter,
    Network,
    Port,
    Rate,
    StreamName,
    TextFile,
    Unit,
    Wait,
    eeg_source,
    overrides,
)
from rtbci_apps.study_options import Settings


def listen(
    out: Annotated[Path, typer.Option(help="Where each run gets a folder of its own.")],
    model: ModelFile = None,
    linkage: LinkageFile = None,
    decoder: DecoderName = None,
    stream: StreamName = None,
    board: BoardName = None,
    port: Port = None,
    address: Address = None,
    settings: Settings = None,
    markers: Annotated[
        str | None,
        typer.Option(help="Follow only this marker stream or trigger channel."),
    ] = None,
    channels: Channels = None,
    unit: Unit = None,
    rate: Rate = None,
    language: Annotated[bool, typer.Option(help="Expect likely letter sequences.")] = True,
    adapt: Adapt = True,
    text_file: TextFile = None,
    wait: Wait = 30.0,
    end_after: EndAfter = None,
    network: Network = False,
    as_json: JsonFlag = False,
) -> None:
    """Decode and record EEG and markers that another program sends. Ctrl-C ends the run."""
    with stop_requests() as stopped:
        from rtbci.streams.network import configure
        from rtbci.streams.run_folder import encodable
        from rtbci_apps.listener import Listening, run_listener

        configure(network)
        listening = Listening(
            model=model,
            linkage=linkage,
            decoder=decoder,
            out=out,
            stream=stream,
            markers=markers,
            overrides=overrides(channels, unit, rate, settings),
            language=language,
            adapt=adapt,
            text_file=text_file,
            wait_s=wait,
            end_after_s=end_after,
        )
        with eeg_source(stream, board, port, address) as source:
            result = run_listener(replace(listening, stream=source), stopped)
    say(f"The run is in {result['folder']}.")
    if as_json:
        print_json(result)
    else:
        print(encodable(result["text"]))
