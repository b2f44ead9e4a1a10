"""The options that say what a run decodes with."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtbci.decoding.names import DECODERS

if TYPE_CHECKING:
    from rtbci.decoding.learning.start import Start

ModelFile = Annotated[
    Path | None,
    typer.Option("--model", help="The person's model. Without one, it learns while they spell."),
]
LinkageFile = Annotated[
    Path | None,
    typer.Option("--linkage", help="Start from the linkage in another person's model."),
]
DecoderName = Annotated[
    str | None, typer.Option("--decoder", help=f"Use only this decoder: {', '.join(DECODERS)}.")
]
Adapt = Annotated[
    bool, typer.Option("--adapt/--no-adapt", help="Let the decoder follow the signal and learn.")
]


def load_start(
    model: Path | None, linkage: Path | None, decoder: str | None, adapt: bool
) -> "Start":
    """What these options name."""
    from rtbci.decoding.learning.start import Start
    from rtbci.decoding.model import load_model

    own, lent = (load_model(path) if path else None for path in (model, linkage))
    return Start(own, lent, decoder, adapt)
