"""`rtbci listen`: decoding and recording what another program presents."""

from pathlib import Path
from typing import Annotated

import typer

from rtbci_apps.console import JsonFlag, print_json, say
from rtbci_apps.interrupt import stop_requests
from rtbci_apps.stream_options import (
    Channels,
    Network,
    Rate,
    StreamName,
    TextFile,
    Unit,
    overrides,
)


def listen(
    model: Annotated[Path, typer.Option(help="The model file from `rtbci calibrate`.")],
    out: Annotated[Path, typer.Option(help="Where each run gets a folder of its own.")],
    stream: StreamName = None,
    markers: Annotated[
        str | None,
        typer.Option(help="The marker stream's name or source id, if there are several."),
    ] = None,
    channels: Channels = None,
    unit: Unit = None,
    rate: Rate = None,
    language: Annotated[bool, typer.Option(help="Expect likely letter sequences.")] = True,
    adapt: Annotated[
        bool, typer.Option(help="Let the decoder follow the signal and learn.")
    ] = True,
    text_file: TextFile = None,
    wait: Annotated[float, typer.Option(min=0, help="Seconds to wait for the EEG stream.")] = 30.0,
    end_after: Annotated[
        float | None, typer.Option(min=0, help="End when no EEG has come for this many seconds.")
    ] = None,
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
            out=out,
            stream=stream,
            markers=markers,
            overrides=overrides(channels, unit, rate),
            language=language,
            adapt=adapt,
            text_file=text_file,
            wait_s=wait,
            end_after_s=end_after,
        )
        result = run_listener(listening, stopped)
    say(f"The run is in {result['folder']}.")
    if as_json:
        print_json(result)
    else:
        print(encodable(result["text"]))
