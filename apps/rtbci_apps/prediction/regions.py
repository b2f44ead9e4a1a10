"""Choosing the few series that a person watches."""

from collections.abc import Sequence
from difflib import get_close_matches

from rtbci.errors import RtbciError
from rtbci.ongoing.map import OngoingMap

MOST_SHOWN = 6


def named_series(ongoing: OngoingMap, names: Sequence[str] | None) -> list[int]:
    """Those with these names, in any letter case; without names, the best predicted."""
    if not names:
        return ongoing.best_series(4)
    if len(names) > MOST_SHOWN:
        raise RtbciError(f"The window shows up to {MOST_SHOWN} regions. Give fewer with --region.")
    known = {name.casefold(): number for number, name in enumerate(ongoing.names)}
    known |= {name: number for number, name in enumerate(ongoing.names)}
    for name in names:
        if name not in known and name.casefold() not in known:
            near = get_close_matches(name, ongoing.names[:5000], 5) or ongoing.names[:5]
            raise RtbciError(f"The map has no region {name!r}. It has {', '.join(near)}, ...")
    return [known.get(name, known.get(name.casefold(), 0)) for name in names]
