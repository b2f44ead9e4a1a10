"""Eyes that merely rest on a key.

Its flashes then evoke the early, visual part of the response and not the late one. That is one more
way in which nobody attends, and it is likeliest where the last key was chosen. But somebody whose
late response is faint today must not be locked out, so its size is followed from the keys that they
choose, and the less there is of it, the less is asked.
"""

from dataclasses import dataclass, replace

import numpy as np

from rtbci.arrays import Floats
from rtbci.paradigm import keys
from rtbci.paradigm.events import SelectionStart
from rtbci.selection.score_model import GAIN_SPREAD, ScoreModel

_ANYWHERE, _STAYING = 0.05, 0.5  # as shares of all the ways to be idle
_LONG_IDLE = 0.9  # the prior that nobody attends, from which the eyes may have gone to any key
# A call must be quick, and needs the eyes on two places in turn. So the key that only asks is not
# held back at all, and the call, like waking, just where the late response is plainly missing.
_MOST_BY_KEY = {keys.HELP: 0.0, keys.CALL: 2e-4, keys.WAKE: 4e-3}
_FIRST_ERROR, _KNOWN_ERROR, _DRIFT = 0.3, 0.17, 0.03  # of the late response's size
_CLEAR_LATE, _FADING = 0.4, 25.0  # below this separation, by this many nats a unit


@dataclass(frozen=True)
class Gaze:
    """`place` is that of the last key, as shares of the board's height and width.

    The late response has `size` times what the decoder expects, give or take `error`.
    """

    place: tuple[float, float] | None = None
    size: float = 0.8
    error: float = _FIRST_ERROR

    def late_scores(self, whole: ScoreModel, late_share: float) -> ScoreModel:
        """What to expect of scores that hold only this share of the separation."""
        usual = late_share * whole.gain
        return replace(
            whole,
            offset=None,
            gain=self.size * usual,
            gain_variance=(self.error * usual) ** 2,
            noise=late_share * whole.noise,
        )

    def shares(self, start: SelectionStart, late: ScoreModel, idle_prior: float) -> Floats:
        """For each key, the chance that an idle person's eyes are on it."""
        there, is_known = self._key_under(start), self.error < _KNOWN_ERROR
        anywhere = _ANYWHERE / len(start.prior)

        def share(key: str) -> float:
            is_guarded = key in start.costly or idle_prior > _LONG_IDLE
            is_wary = (is_known and is_guarded) or key in (keys.WAKE, keys.CALL)
            return min(anywhere * is_wary + _STAYING * (key == there), _MOST_BY_KEY.get(key, 1.0))

        fading = np.exp(_FADING * min(late.clarity**2 - _CLEAR_LATE, 0.0))
        return fading * np.array([share(key) for key in start.prior])

    def after(
        self, symbol: str, start: SelectionStart, late: ScoreModel, scores: Floats, evoked: Floats
    ) -> "Gaze":
        """Once `symbol` has been chosen. Its flashes had these late `scores`, and `evoked` these
        shares of a response."""
        row = next((row for row in start.rows if symbol in row), None)
        contrast = (evoked - evoked.mean()) * late.gain / self.size
        if row is None or (weight := float(contrast @ contrast)) <= 0:
            return self
        place = (
            (start.rows.index(row) + 0.5) / len(start.rows),
            (row.index(symbol) + 0.5) / len(row),
        )
        trust = self.error**2 / (self.error**2 + late.noise / weight + GAIN_SPREAD**2 / 4)
        size = self.size + trust * (float(contrast @ scores) / weight - self.size)
        error = ((1 - trust) * self.error**2 + _DRIFT**2) ** 0.5
        return Gaze(place, min(max(size, 0.05), 1.5), error)

    def _key_under(self, start: SelectionStart) -> str | None:
        row = start.rows[int(self.place[0] * len(start.rows))] if self.place else ()
        return row[int(self.place[1] * len(row))] if row and self.place else None
