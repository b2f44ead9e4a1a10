"""How strongly a person responds to a flash, as a share of their full target response.

The figures were read off the scores of real people: docs/methods/selection.md has the method.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise, zip_longest

import numpy as np
from numba import njit

from rtbci.arrays import Bools, Floats
from rtbci.paradigm import keys

NEIGHBOUR_GAIN = 0.15
"""The response to a flash beside the attended key."""

USUAL_DISTRACTION = NEIGHBOUR_GAIN / 2
"""What each further lit neighbour adds, until it is known for this person."""

FATIGUE, RECOVERY_S = 0.65, 0.3
"""The share of the response that is lost just after the key was lit, and how fast it comes back."""

IDLE_PRIOR = 0.2
"""The chance that nobody attends a selection, where nothing else is known."""

_MOST_NEIGHBOURS = 4


def neighbours(symbols: Sequence[str], lines: Iterable[Sequence[str]]) -> Bools:
    """Which symbols stand side by side in a line, (symbols, symbols). None if that is no grid."""
    place, beside = {s: n for n, s in enumerate(symbols)}, np.zeros((len(symbols),) * 2, bool)
    for line in lines:
        for a, b in pairwise(line):
            if a in place and b in place:
                beside[place[a], place[b]] = beside[place[b], place[a]] = True
    return beside & (beside.sum(axis=0).max(initial=0) <= _MOST_NEIGHBOURS)


def grid_neighbours(symbols: Sequence[str], rows: Sequence[Sequence[str]]) -> Bools:
    """The `neighbours` in a grid's rows and columns."""
    return neighbours(symbols, [*rows, *zip_longest(*rows, fillvalue="")])


def option_flashes(lit: Sequence[Sequence[str]]) -> Bools | None:
    """Which flashes lit a real option, if two or more such are rare among a decoy's; or else None.

    Any rare stimulus evokes a response, attended or not. So only the contrast between the options
    shows a choice, and that with the decoy shows nothing.
    """
    counts = Counter(symbol for symbols in lit for symbol in symbols)
    real = [count for symbol, count in counts.items() if not keys.is_decoy(symbol)]
    if len(real) < 2 or max(counts.values()) <= 2 * max(real):
        return None
    return np.array([not all(map(keys.is_decoy, symbols)) for symbols in lit])


@njit(cache=True)
def recovered(since_s: float) -> float:
    """The response to a key that was lit this long ago; a time that cannot be is taken as long."""
    return 1 - FATIGUE * np.exp(-since_s / RECOVERY_S) if since_s > 0 else 1.0


@njit(cache=True)
def flash_gains(
    lit: Bools, onset_s: float, last_lit_s: Floats, beside: Bools, distraction: float
) -> Floats:
    """The response to one flash, for each key that might be attended. Updates `last_lit_s`."""
    gains = np.zeros(len(lit))
    for key in range(len(lit)):
        if lit[key]:
            gains[key] = recovered(onset_s - last_lit_s[key])
            last_lit_s[key] = onset_s
            for other in range(len(lit)):
                if beside[key, other] and not lit[other]:
                    gains[other] += distraction if gains[other] else NEIGHBOUR_GAIN
    return gains
