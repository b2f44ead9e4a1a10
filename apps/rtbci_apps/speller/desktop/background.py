"""What the guided flow is waiting for."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from rtbci.errors import RtbciError

Result = TypeVar("Result")


class Background:
    """At most one slow job and one alarm. What follows either is called by `attend`.

    So slow work never freezes the windows, and only their own thread ever touches them.
    """

    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(1)
        self._job: tuple[Future[Any], Callable[[Any], None], Callable[[str], None]] | None = None
        self._alarm: tuple[float, Callable[[], None]] | None = None

    def start(
        self,
        work: Callable[[], Result],
        done: Callable[[Result], None],
        failed: Callable[[str], None],
    ) -> None:
        """Run `work` on another thread, and forget any earlier job. `failed` gets its message."""
        self._job = self._worker.submit(work), done, failed

    def set_alarm(self, delay_s: float, ring: Callable[[], None]) -> None:
        """Call `ring` after this long."""
        self._alarm = time.monotonic() + delay_s, ring

    def cancel_alarm(self) -> None:
        """Forget the alarm."""
        self._alarm = None

    def attend(self) -> None:
        """Act on an alarm that is due and on a job that has ended."""
        if self._alarm and time.monotonic() >= self._alarm[0]:
            ring, self._alarm = self._alarm[1], None
            ring()
        if self._job and self._job[0].done():
            (future, done, failed), self._job = self._job, None
            try:
                result = future.result()
            except RtbciError as error:
                failed(str(error))
            else:
                done(result)

    def close(self) -> None:
        """Wait for a job that is still running."""
        self._worker.shutdown()
