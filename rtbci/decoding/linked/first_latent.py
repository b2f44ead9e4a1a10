"""The linkage's first latent score is the target response, in deviations of the noise.

It is centred on the average flash, and a log likelihood ratio midway between the two classes. With
one target in six flashes, these lie a third of the response apart.
"""

import math

_FROM_THE_AVERAGE = 1 / 3


def first_latent(log_ratio: float, separation: float) -> float:
    """The latent score that goes with a matched filter's log likelihood ratio."""
    size = math.sqrt(separation)
    return log_ratio / size + size * _FROM_THE_AVERAGE


def to_log_ratio(separation: float) -> tuple[float, float]:
    """The weight and the offset that undo `first_latent`."""
    return math.sqrt(separation), -separation * _FROM_THE_AVERAGE
