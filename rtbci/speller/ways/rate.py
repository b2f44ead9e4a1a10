"""What time is worth to this person: which completions pay for their reading."""

from dataclasses import dataclass

from rtbci.paradigm.preset import Preset

_USUAL_CLARITY = 2.0
_LIT_EVERY = 3  # flashes, for a key that is in the lead
_KEPT = 0.45  # of a full response's evidence, after recovery, neighbours and the unknown offset
_NATS_TO_CONFIRM = 3.0


@dataclass(frozen=True)
class Pace:
    """A flash's score comes `epoch_s` after it.

    `clarity` is the response in deviations of a score, or None while the decoder is unsure.
    `distraction` is what each lit neighbour after the first evokes.
    """

    preset: Preset
    epoch_s: float
    clarity: float | None = None
    distraction: float = 0.0

    @property
    def confirming_s(self) -> float:
        """The flashing that an expected key takes."""
        return _NATS_TO_CONFIRM / self._nats_per_s

    @property
    def overhead_s(self) -> float:
        """What even an expected key takes, and so what a completion saves."""
        return self.preset.pause_s + self.epoch_s + self.confirming_s

    @property
    def least_completion(self) -> float:
        """The probability at which a completion's word pays for its reading."""
        return self.preset.reading_s / self.overhead_s

    @property
    def _nats_per_s(self) -> float:
        per_flash = _KEPT * max(self.clarity or _USUAL_CLARITY, 0.3) ** 2 / 2
        return per_flash / (_LIT_EVERY * self.preset.interval_s)
