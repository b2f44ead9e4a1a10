"""Where a switch's threshold lies, and whether the person reaches it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from rtbci.arrays import Floats
from rtbci.imagery.route import Threshold
from rtbci.imagery.switch import Latch
from rtbci.imagery.windows import WINDOW_S

FALSE_PRESSES_AN_HOUR = 6.0
LEAST_HITS = 0.7

_RELEASE_SDS = 1.0
_FEWEST_TRIALS = 8


class Scores(NamedTuple):
    """Held-out log odds of a movement, frame by frame, in each trial of rest and of the movement.

    A window that reaches back before a trial of rest is left out.
    """

    rest: Sequence[Floats]
    movement: Sequence[Floats]


def threshold_of(movement: str, scores: Scores) -> tuple[Threshold | None, dict[str, Any]]:
    """The threshold, or None if too few attempts would press; and its figures.

    Minutes of rest cannot count rare presses. So the threshold is where a new window of rest would
    lie that rarely by Student's t, with a trial counted as one observation; and no lower than any
    window of rest has been, or than even odds.
    """
    resting = [own for trial in scores.rest if len(own := trial[np.isfinite(trial)])]
    figures = {"movement": movement, "false_presses_an_hour": FALSE_PRESSES_AN_HOUR, "hits": 0.0}
    if min(len(resting), len(scores.movement)) < _FEWEST_TRIALS:
        return None, figures | {"usable": False}
    rest, n = np.concatenate(resting), len(resting)
    # Successive windows overlap, and a press takes two of them: about two chances a window.
    chance = FALSE_PRESSES_AN_HOUR / 3600 * WINDOW_S / 2
    level, spread = float(rest.mean()), float(rest.std(ddof=1))
    press = spread * np.sqrt(1 + 1 / n) * stats.t.isf(chance, n - 1)
    press = float(max(press, rest.max() - level, -level))
    threshold = Threshold(movement, rest=level, press=press, release=_RELEASE_SDS * spread)
    hits = float(np.mean([any(map(Latch(threshold), [level, *one])) for one in scores.movement]))
    usable = hits >= LEAST_HITS
    return threshold if usable else None, figures | {"hits": hits, "usable": usable}
