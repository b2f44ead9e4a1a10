"""The decoders' names, and the routes that each one reads."""

from typing import Final, Literal, TypeAlias, get_args

from rtbci.errors import RtbciError

DecoderName: TypeAlias = Literal["erp", "linked", "fused"]

ERP: Final = "erp"
LINKED: Final = "linked"
FUSED: Final = "fused"
IMAGERY: Final = "imagery"
NO_DECODER: Final = "none"
"""That of a model which holds only an ongoing map."""
DECODERS: tuple[str, ...] = get_args(DecoderName)


def reads_erp(decoder: str) -> bool:
    """Whether the EEG-only route counts in its score."""
    return decoder != LINKED


def reads_linkage(decoder: str) -> bool:
    """Whether the linked route counts in its score."""
    return decoder != ERP


def choose_decoder(
    asked: str | None, has_linkage: bool, lack: str = "a linkage. Give one, or choose erp"
) -> str:
    """The decoder asked for, or else the best that there is. `lack` says how to get a linkage."""
    if asked is None:
        return FUSED if has_linkage else ERP
    if asked not in DECODERS:
        raise RtbciError(f"There is no decoder {asked!r}. Choose {', '.join(DECODERS)}.")
    if reads_linkage(asked) and not has_linkage:
        raise RtbciError(f"The {asked} decoder needs {lack}.")
    return asked
