"""Keeping a calibration in step with a scanner's triggers."""

from collections.abc import Iterator
from dataclasses import replace

from rtbci.speller.dialogue.interruptions import Interruptions
from rtbci.speller.screen import Screen, Step
from rtbci.speller.timeline import PIECE_S, POLL_S

# Longer than any repetition time: a scanner that has been silent for this long has stopped.
_QUIET_S = 8.0


class Scans:
    """Each scan has `n_cues`, and begins at the first trigger after the last scan's have ceased."""

    def __init__(self, n_cues: int, interruptions: Interruptions) -> None:
        self._n_cues, self._interruptions = n_cues, interruptions
        self._n_begun, self._triggered = 0, False

    def trigger(self) -> None:
        """The scanner has begun a volume."""
        self._triggered = True

    def before_cue(self, number: int, screen: Screen) -> Iterator[Step]:
        """Wait for the scanner, if this cue is the first of a scan."""
        if number < self._n_begun * self._n_cues:
            return
        quiet_s = 0.0
        while self._n_begun and quiet_s < _QUIET_S and not self._interruptions.stopped:
            self._triggered = False
            yield Step(replace(screen, message="Rest"), PIECE_S)
            quiet_s = 0.0 if self._triggered else quiet_s + PIECE_S
        self._n_begun, self._triggered = self._n_begun + 1, False
        while not (self._triggered or self._interruptions.stopped):
            yield Step(replace(screen, message="Waiting for the scanner"), POLL_S)
