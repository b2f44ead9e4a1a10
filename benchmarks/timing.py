"""Timing a call."""

import statistics
import timeit
from collections.abc import Callable


def median_seconds(call: Callable[[], object], repeats: int) -> float:
    """The median wall time of `call`, after one call to warm it up."""
    call()
    return statistics.median(timeit.repeat(call, number=1, repeat=repeats))
