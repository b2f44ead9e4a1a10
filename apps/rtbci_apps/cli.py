"""The `rtbci` program: its commands, and what a user sees when one fails."""

import atexit
import gc
import io
import os
import sys
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

from rtbci.errors import RtbciError, RtbciWarning
from rtbci_apps import RUNTIME_PROBLEM
from rtbci_apps.commands.calibrate import calibrate
from rtbci_apps.commands.deconvolve import deconvolve
from rtbci_apps.commands.demo import demo
from rtbci_apps.commands.doctor import doctor
from rtbci_apps.commands.evaluate import evaluate
from rtbci_apps.commands.export import export
from rtbci_apps.commands.fuse import fuse
from rtbci_apps.commands.imagine import imagine
from rtbci_apps.commands.listen import listen
from rtbci_apps.commands.offset import offset
from rtbci_apps.commands.play import play
from rtbci_apps.commands.predict import predict
from rtbci_apps.commands.replay import replay
from rtbci_apps.commands.simulate import simulate
from rtbci_apps.commands.spell import spell
from rtbci_apps.commands.start import start
from rtbci_apps.console import progress_bars, say
from rtbci_apps.first_start import compile_kernels
from rtbci_apps.windows_arguments import expanded

_OBJECTS_A_COLLECTION = 20_000
_DECODING = ("start", "demo", "spell", "listen", "calibrate", "replay", "evaluate")

app = typer.Typer(
    help="A real-time P300 speller. Research software, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rtbci {version('rtbci')}")
        raise typer.Exit


@app.callback()
def _program(
    context: typer.Context,
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version and end."
        ),
    ] = False,
) -> None:
    if context.invoked_subcommand in _DECODING and "--help" not in sys.argv and not RUNTIME_PROBLEM:
        with progress_bars() as progress:
            compile_kernels(progress)


for _panel, _commands in (
    ("Every day", (start,)),
    ("Without hardware", (demo, simulate)),
    ("Live", (spell, imagine, listen, play, doctor, offset)),
    ("Recordings", (calibrate, replay, evaluate, export)),
    ("fMRI", (predict, deconvolve, fuse)),
):
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)


def _windows_arguments() -> list[str]:
    commands = getattr(typer.main.get_command(app), "commands", {})
    options = [one for name in sys.argv[1:2] if name in commands for one in commands[name].params]
    valued = [one for one in options if not getattr(one, "is_flag", True)]
    return expanded(sys.argv[1:], [name for one in valued for name in one.opts])


def main() -> None:
    """Run a command. Bad input ends in one message and status 1."""
    # Our matrices are small, and joblib fills the cores. BLAS threads only wait for each other,
    # many times longer than the work takes as soon as one core is busy.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a code page may lack a typed symbol
    for stream in (sys.stdout, sys.stderr):  # into a pipe, Windows would write its code page
        if isinstance(stream, io.TextIOWrapper) and sys.platform == "win32":
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # Imports make a million objects that stay. Searching them for garbage took a fifth of a start.
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
    warnings.simplefilter("default", RtbciWarning)
    try:
        app(_windows_arguments() if sys.platform == "win32" else None, prog_name="rtbci")
    except (RtbciError, OSError, ImportError) as error:
        if isinstance(error, ImportError) and not RUNTIME_PROBLEM:
            raise
        say(
            f"Error: {error}"
            if isinstance(error, RtbciError)
            else f"Error: {RUNTIME_PROBLEM or error}"
        )
        sys.exit(1)
    except MemoryError:
        say("Error: out of memory. Give fewer runs at once, or a --mask or --atlas for fMRI.")
        sys.exit(1)
