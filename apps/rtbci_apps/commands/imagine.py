"""`rtbci imagine`: a cued calibration that makes imagined movement a switch."""

from pathlib import Path
from typing import Annotated

import typer

from rtbci.errors import RtbciError
from rtbci_apps import stream_options as live
from rtbci_apps.console import JsonFlag, say
from rtbci_apps.interrupt import stop_requests
from rtbci_apps.study_options import Settings


def imagine(
    person: Annotated[str | None, typer.Option(help="Keep the switch in their profile.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Or write it to this model file.")
    ] = None,
    movement: Annotated[str, typer.Option(help="What to imagine.")] = "squeezing your right hand",
    trials: Annotated[int, typer.Option(min=28, max=200, help="Of 8 s each.")] = 60,
    seed: Annotated[int, typer.Option(min=0, help="Fixes the order of the cues.")] = 0,
    out: Annotated[Path, typer.Option(help="With -o: where the run gets its folder.")] = Path(
        "runs"
    ),
    stream: live.StreamName = None,
    board: live.BoardName = None,
    port: live.Port = None,
    address: live.Address = None,
    settings: Settings = None,
    channels: live.Channels = None,
    unit: live.Unit = None,
    rate: live.Rate = None,
    wait: live.Wait = 30.0,
    network: live.Network = False,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate imagined movement as a switch, with cues and feedback."""
    from rtbci.decoding.model import check_replaceable, save_model
    from rtbci.streams.network import configure
    from rtbci_apps.display_check import require_display
    from rtbci_apps.speller.people.profile import find_profile

    if (person is None) == (output is None):
        raise RtbciError("Give either --person NAME or -o MODEL, to say where the switch is kept.")
    if (profile := find_profile(person) if person else None) is None and output is None:
        raise RtbciError(f"There is nobody called {person}. Add them with `rtbci start`.")
    path = profile.imagery_path if profile else Path(str(output))
    check_replaceable(path)
    require_display()
    configure(network)
    from rtbci_apps.imagery.files import show_calibration
    from rtbci_apps.imagery.live import Lesson, calibrate_live

    lesson = Lesson(movement, trials, seed, profile.runs if profile else out)
    given = live.overrides(channels, unit, rate, settings)
    with stop_requests() as stopped, live.eeg_source(stream, board, port, address) as source:
        model = calibrate_live(source, given, wait, lesson, stopped)
    show_calibration(model, as_json)
    if profile and not model.held_out["switch"]["usable"]:
        say(f"{profile.name}'s profile is left as it was.")
        return
    save_model(model, path)
    say(f"Wrote {path}." + " Choose imagined movement in their settings." * bool(profile))
