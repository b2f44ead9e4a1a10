"""Imagined movement as a switch."""

import math
from collections.abc import Sequence

from rtbci.arrays import Floats
from rtbci.imagery.route import REST, ImageryRoute, Threshold
from rtbci.imagery.windows import WINDOW_S, Windows
from rtbci.ongoing.frames import FRAME_S

_FRAMES_TO_PRESS = 2  # a single frame over the threshold may be an artefact
_FIRST_WORTH_S, _MEMORY_S = 5.0, 60.0
_ATTEMPTS_SHARE = 0.1  # what lasts for minutes is no attempt, and becomes the level in the end
_BLIND_S = 2 * WINDOW_S


class Latch:
    """Turns a score, frame by frame, into presses. It must first see the person at rest.

    The level of rest is followed, so that the threshold holds on another day, and whatever share of
    the time is spent on attempts.
    """

    def __init__(self, threshold: Threshold) -> None:
        self._threshold, self._is_armed, self._n_above = threshold, False, 0
        self._level, self._worth = threshold.rest, _FIRST_WORTH_S / FRAME_S

    def __call__(self, score: float) -> bool:
        """Whether this frame presses. NaN stands for EEG that was lost."""
        score -= self._level
        if not math.isnan(score):
            self._follow(score)
        self._n_above = self._n_above + 1 if score > self._threshold.press else 0
        is_pressed = self._is_armed and self._n_above >= _FRAMES_TO_PRESS
        was_armed = self._is_armed and not is_pressed and not math.isnan(score)
        self._is_armed = was_armed or score < self._threshold.release
        return is_pressed

    def _follow(self, rise: float) -> None:
        press, share = self._threshold.press, _ATTEMPTS_SHARE if rise > self._threshold.press else 1
        self._worth = min(self._worth + share, _MEMORY_S / FRAME_S)
        self._level += share * min(max(rise, -press), press) / self._worth


def movement_odds(route: ImageryRoute, movement: str, features: Floats) -> Floats:
    """The log odds (...) of a movement against rest, from features (..., features)."""
    logits = route.readout.logits(features)
    return logits[..., route.classes.index(movement)] - logits[..., route.classes.index(REST)]


class ImagerySwitch:
    """`score` is the newest log odds of the movement, or NaN."""

    def __init__(
        self, route: ImageryRoute, threshold: Threshold, channels: Sequence[str], rate_hz: float
    ) -> None:
        self._route, self._movement, self._latch = route, threshold.movement, Latch(threshold)
        self._windows = Windows(route.compression, route.channels, None, (channels, rate_hz))
        self.score, self._n_lost = math.nan, 0

    @property
    def is_blind(self) -> bool:
        """Whether the EEG has been unusable for a while, so that nobody could press."""
        return self._n_lost * FRAME_S > _BLIND_S

    def push_eeg(self, eeg_uv: Floats, stamps_s: Floats) -> list[float]:
        """The stamps of the presses that these samples complete."""
        presses = []
        for features in self._windows.push(eeg_uv, stamps_s):
            self.score, self._n_lost = math.nan, self._n_lost + 1
            if features is not None:
                self.score = float(
                    movement_odds(self._route, self._movement, features - self._route.centre)
                )
                self._n_lost = 0
            if self._latch(self.score):
                presses.append(
                    self._windows.front.framer.origin_s + self._windows.n_frames * FRAME_S
                )
        return presses
