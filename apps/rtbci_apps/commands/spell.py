"""`rtbci spell`: the live speller and its guided flow."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtbci_apps import stream_options
from rtbci_apps.console import say
from rtbci_apps.decoder_options import Adapt, DecoderName, LinkageFile, load_start
from rtbci_apps.stream_options import (
    Address,
    BoardName,
    Channels,
    Network,
    Port,
    Rate,
    StreamName,
    TextFile,
    Unit,
    eeg_source,
)

if TYPE_CHECKING:
    from rtbci_apps.speller.flow.guided_flow import Flow
    from rtbci_apps.speller.people.profile import Profile
    from rtbci_apps.speller.people.settings import Settings


def spell(
    context: typer.Context,
    person: Annotated[
        str | None, typer.Option(help="Use this person's profile, as rtbci start does.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(help="The person's model, if they have one.")
    ] = None,
    linkage: LinkageFile = None,
    decoder: DecoderName = None,
    copy: Annotated[
        str | None, typer.Option(help="Text to copy; without --model, the text to calibrate on.")
    ] = None,
    preset: Annotated[
        str,
        typer.Option(
            help="classic, typing, large, answers, centre, listening, scanning, scanner, or a file."
        ),
    ] = "classic",
    language: Annotated[str, typer.Option(help="The language's code, such as de.")] = "en",
    no_language: Annotated[
        bool, typer.Option("--no-language", help="No prior and no completions.")
    ] = False,
    language_model: Annotated[
        str | None, typer.Option(help="A causal language model's name or folder.")
    ] = None,
    words: Annotated[
        Path | None, typer.Option(help="A text file of the person's own names and sentences.")
    ] = None,
    pace: Annotated[float, typer.Option(help="Below 1, everything is slower.")] = 1.0,
    voice: Annotated[str, typer.Option(help="system, or a Piper voice's name or file.")] = "system",
    theme: Annotated[str, typer.Option(help="dark or light.")] = "dark",
    flash: Annotated[str, typer.Option(help="bright, colour, or a picture's file.")] = "bright",
    adapt: Adapt = True,
    monitor: Annotated[
        int | None, typer.Option(help="The participant's monitor, from 1. Default: the last.")
    ] = None,
    out: Annotated[Path, typer.Option(help="Where each run gets its folder.")] = Path("runs"),
    text_file: TextFile = None,
    stream: StreamName = None,
    board: BoardName = None,
    port: Port = None,
    address: Address = None,
    channels: Channels = None,
    unit: Unit = None,
    rate: Rate = None,
    network: Network = False,
) -> None:
    """Spell from live EEG. Without a model, calibrate first or let it learn while you spell."""
    from dataclasses import replace

    from rtbci.decoding.learning.start import Start
    from rtbci.speller.dialogue.copying import spellable
    from rtbci.streams.network import configure
    from rtbci_apps.speller.flow.opening import opened_flow
    from rtbci_apps.speller.live.options import SittingOptions, by_settings

    configure(network)
    given = _given_settings(context)
    settings, profile = _settings(person, given)
    stored = profile.model_path if profile else None
    if profile and not (model or linkage):
        start = Start(profile.model(), None, decoder, adapt)
    else:
        start = load_start(model, linkage, decoder, adapt)
    options = SittingOptions(
        start=start,
        own_model=not (stored and (model or linkage or decoder)),
        overrides=stream_options.overrides(channels, unit, rate),
        out=profile.runs if profile and not _is_given(context, "out") else out,
        text_file=text_file,
        monitor=monitor,
        **by_settings(settings, profile, words),
    )
    if copy is not None:
        options = replace(options, copy=spellable(copy, options.preset.layout))
    with eeg_source(stream, board, port, address) as source, opened_flow(options, source) as flow:
        flow.run()
    _conclude(flow, profile, given)


def _is_given(context: typer.Context, name: str) -> bool:
    return getattr(context.get_parameter_source(name), "name", "DEFAULT") != "DEFAULT"


def _given_settings(context: typer.Context) -> dict[str, Any]:
    """What the command line says of a person's settings, with files by their full paths."""
    names = ("preset", "language", "language_model", "pace", "voice", "theme", "flash")
    given = {name: context.params[name] for name in names if _is_given(context, name)}
    for name in given.keys() & {"preset", "language_model", "voice", "flash"}:
        if (path := Path(given[name])).exists() and path != Path(path.stem):
            given[name] = str(path.resolve())
    return given | ({"predict": False} if context.params["no_language"] else {})


def _settings(person: str | None, given: dict[str, Any]) -> "tuple[Settings, Profile | None]":
    """A new person keeps what is given. For one who is known, it holds for this sitting."""
    from rtbci_apps.speller.live.options import by_settings
    from rtbci_apps.speller.people.profile import add_profile, find_profile
    from rtbci_apps.speller.people.settings import Settings

    if person is None:
        return Settings.model_validate({"preset": "classic"} | given), None
    if profile := find_profile(person):
        profile.for_now = given
    else:
        by_settings(settings := Settings(**given), None, None)  # refuses what cannot be used
        profile = add_profile(settings, person)
        say(f"Added {profile.name}, who is kept in {profile.folder}")
    return profile.settings, profile


def _conclude(flow: "Flow", profile: "Profile | None", given: dict[str, Any]) -> None:
    for run in flow.runs:
        if run.folder:
            say(f"Recorded in {run.folder.path}")
    if flow.text or not all(run.calibrating for run in flow.runs):
        print(flow.text)
    if profile and profile.model_path:
        say(f"Next time, run rtbci start and choose {profile.name}.")
    elif flow.model_path:
        kept = {"preset": "typing"} | {k: v for k, v in given.items() if k != "predict"}
        flags = " ".join(f"--{k.replace('_', '-')} {_quoted(v)}" for k, v in kept.items())
        say(f"Next time, pass --model {_quoted(flow.model_path)} {flags}")
        say("For every day, rtbci start keeps a person's model and text by itself.")


def _quoted(value: object) -> str:
    return f'"{value}"' if " " in str(value) else str(value)
