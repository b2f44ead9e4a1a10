"""What one selection offers to learn from."""

from dataclasses import dataclass

from rtbci.arrays import Bools, Floats

_STARTING_S, _ENDING_S = 0.45, 0.25


@dataclass(frozen=True, eq=False)
class Lesson:
    """Epochs (flashes, channels, times) in microvolts, and no label.

    `lit` and `responses` are (flashes, keys): the second is the share of a full response that a
    flash evokes in someone who attends to that key. `posterior` is what the scores made of each
    key's `prior`; what it lacks of 1 is the probability that nobody attended.
    """

    epochs: Floats
    onsets_s: Floats
    lit: Bools
    responses: Floats
    prior: Floats
    posterior: Floats
    is_guarded: bool = False

    @property
    def steady(self) -> Bools:
        """Which flashes lie clear of the flashing's start and end.

        Both evoke responses of their own, which are alike in every selection. To someone who does
        not know the target response, or when it comes, they would pass for it.
        """
        onsets_s = self.onsets_s
        steady = (onsets_s > onsets_s[0] + _STARTING_S) & (onsets_s < onsets_s[-1] - _ENDING_S)
        return steady if steady.sum() > 2 else steady | True
