"""The `rtbci` program: its commands, and what a user sees when one fails."""

import importlib
import pkgutil
import sys
import warnings

import typer

from rtbci.errors import RtbciError, RtbciWarning
from rtbci_apps import commands
from rtbci_apps.console import say

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _root() -> None:
    """A real-time P300 speller. Research software, not a medical device."""


for _module in pkgutil.iter_modules(commands.__path__):
    app.command()(
        getattr(importlib.import_module(f"{commands.__name__}.{_module.name}"), _module.name)
    )


def main() -> None:
    """Run a command. Bad input ends in one message and status 1."""
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
    warnings.simplefilter("default", RtbciWarning)
    try:
        app(prog_name="rtbci")
    except (RtbciError, OSError) as error:
        say(f"Error: {error}")
        sys.exit(1)
