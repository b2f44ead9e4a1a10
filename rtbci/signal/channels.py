"""Finding channels by name."""

from collections.abc import Sequence

from rtbci.errors import RtbciError


def channel_key(name: str) -> str:
    """What two spellings of one channel share: `Cz`, `CZ`, `Cz..` and `EEG Cz` are the same."""
    return name.casefold().removeprefix("eeg ").strip(" .")


def pick_channels(wanted: Sequence[str], available: Sequence[str], source: str) -> list[int]:
    """The position of each wanted channel among those that `source` has."""
    keys = [channel_key(name) for name in available]
    if missing := [name for name in wanted if channel_key(name) not in keys]:
        raise RtbciError(
            f"The model needs {', '.join(missing)}, which {source} lacks: it has "
            f"{', '.join(available)}. Name its channels correctly, or calibrate on these."
        )
    if doubled := [name for name in wanted if keys.count(channel_key(name)) > 1]:
        raise RtbciError(
            f"Several channels of {source} are called {', '.join(doubled)}. Give each its own name."
        )
    return [keys.index(channel_key(name)) for name in wanted]
