"""What keeps a run from going on."""

from dataclasses import dataclass


@dataclass
class Interruptions:
    """`pause` holds the reason for as long as a pause lasts."""

    pause: str | None = None
    stopped: bool = False

    @property
    def notice(self) -> str | None:
        """What to show while the run waits, or None if it does not."""
        return None if self.stopped else self.pause

    def __bool__(self) -> bool:
        return self.stopped or self.notice is not None
