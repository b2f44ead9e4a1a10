"""What a presenter needs of a run, be it typing or a calibration."""

from collections.abc import Iterator
from dataclasses import replace

from rtbci.paradigm.layout import Layout
from rtbci.speller.screen import Screen, Step
from rtbci.speller.timeline import PIECE_S, Timeline


class Driver:
    """Gives steps, and takes the operator's pause and stop.

    A presenter shows each step, and sends its events with the time at which it truly appeared.
    """

    def __init__(self, letters: Layout, timeline: Timeline, steps: Iterator[Step]) -> None:
        self._timeline, self._steps = timeline, steps
        self._screen = Screen(letters)
        self._is_over = False

    @property
    def is_over(self) -> bool:
        """Whether the run has ended. From then on its last picture stays."""
        return self._is_over

    def pause(self, reason: str = "Paused") -> None:
        """Stop flashing, and show why. The selection under way types nothing, and comes again.

        After five minutes it gives the action `<lost>`.
        """
        self._timeline.interruptions.pause = reason

    def resume(self) -> None:
        """End a pause."""
        self._timeline.interruptions.pause = None

    def obstruct(self, topic: str, reason: str | None) -> None:
        """Say what keeps the person from choosing, such as a hidden window; None when it is gone.

        The run waits meanwhile, and after a few seconds gives the action `("<lost>", reason)`.
        """
        self._timeline.interruptions.obstruct(topic, reason)

    @property
    def alarm(self) -> str | None:
        """The reason of the last `<lost>`, for as long as it holds."""
        return self._timeline.interruptions.alarm

    def stop(self) -> None:
        """End the run within a few steps. The selection under way types nothing."""
        self._timeline.interruptions.stopped = True

    def shown(self, onset_s: float) -> None:
        """The last step appeared at this time. Internal."""
        self._timeline.shown_s = onset_s

    def next_step(self) -> Step:
        """What to show next, for a presenter that stamps the events itself. Internal."""
        if step := next(self._steps, None):
            self._screen = step.screen
            return step
        self._is_over = True
        return Step(replace(self._screen, lit=(), cue=None, resting=True), PIECE_S)
