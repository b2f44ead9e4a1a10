"""What keeps a run from going on, and when somebody has to be told."""

_LOST_S = 4.0  # a wireless headset often drops out for a moment
_LONG_PAUSE_S = 300.0
_SETTLING_S = 2.0  # the EEG swings for a while when it comes back
_SETTLING = "Going on in a moment"
_LONG_PAUSE = "The speller has been paused for five minutes. The person can neither type nor call."


class Interruptions:
    """`pause` holds the operator's reason for as long as a pause lasts.

    An obstacle is anything else that keeps the person from choosing. `alarm` says why they have
    been cut off for too long, until the run goes on. An operator who pauses is there, and may be
    working on the cap, so then only the pause's length counts.
    """

    def __init__(self) -> None:
        self.pause: str | None = None
        self.alarm: str | None = None
        self.stopped = False
        self.is_pressed = False
        """Set while a press of the switch waits for the selection under way to be given up."""
        self._obstacles: dict[str, str] = {}
        self._paused_s = self._blocked_s = self._settling_s = 0.0

    def obstruct(self, topic: str, reason: str | None) -> None:
        """Say what is in the way, or with None, that it no longer is."""
        if reason:
            self._obstacles[topic] = reason
        elif self._obstacles.pop(topic, None):
            self._settling_s = _SETTLING_S

    @property
    def obstacle(self) -> str | None:
        """The oldest of those in the way."""
        return next(iter(self._obstacles.values()), None)

    @property
    def notice(self) -> str | None:
        """What to show while the run waits, or None if it does not."""
        if self.stopped:
            return None
        if self._obstacles:
            return f"Paused: {self.obstacle}"
        return self.pause if self.pause is not None or self._settling_s <= 0 else _SETTLING

    def waited(self, duration_s: float) -> None:
        """Count time for which the run has waited."""
        is_paused = self.pause is not None
        self._paused_s = self._paused_s + duration_s if is_paused else 0.0
        self._blocked_s = 0.0 if is_paused else self._blocked_s + duration_s * bool(self._obstacles)
        self._settling_s -= duration_s
        if self._paused_s >= _LONG_PAUSE_S:
            self.alarm = _LONG_PAUSE
        elif self._blocked_s >= _LOST_S:
            self.alarm = self.alarm or self.obstacle
        else:
            self.alarm = None

    def went_on(self, duration_s: float) -> None:
        """Count time for which it has run. A signal that keeps dropping out still adds up."""
        self.alarm, self._paused_s = None, 0.0
        self._blocked_s = max(min(self._blocked_s, _LOST_S) - duration_s / 4, 0.0)

    def __bool__(self) -> bool:
        return self.stopped or self.is_pressed or self.notice is not None
