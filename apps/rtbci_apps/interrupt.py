"""Ending a live command in good order on Ctrl-C or SIGTERM."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Yield a function that says whether a stop was asked for. Nothing is cut off half done."""
    received: list[int] = []
    before = [signal.signal(number, lambda seen, _: received.append(seen)) for number in _SIGNALS]
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in zip(_SIGNALS, before, strict=True):
            signal.signal(number, handler)
