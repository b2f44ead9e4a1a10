"""Reading a trigger port whose lines do not switch at once, or that two devices share."""

from collections.abc import Collection

import numpy as np

from rtbci.arrays import Floats

_SETTLING_S = 0.002
_STEPS = 2  # values that a port may pass through
_CONTEXT = 4 * _STEPS  # settling times on either side, which decide about a sample


class Settling:
    """Gives a pulse its full value where a sample or two show only some of its bits.

    The last few samples are held back, so that the size of chunks changes nothing.
    """

    def __init__(self, rest: float, period_s: float) -> None:
        self._rest = rest
        self._longest = max(1, round(_SETTLING_S / period_s)) if period_s > 1e-5 else 1
        self._values: Floats = np.full(_CONTEXT * self._longest, rest)
        self._times_s: Floats = np.empty(0)

    def push(self, values: Floats, times_s: Floats, last: bool) -> tuple[Floats, Floats]:
        """The values that are certain now, and their times."""
        context = _CONTEXT * self._longest
        values = np.concatenate([self._values, values])
        times_s = np.concatenate([self._times_s, times_s])
        n_done = len(times_s) if last else max(0, len(times_s) - context)
        self._values, self._times_s = values[n_done:], times_s[n_done:]
        for _ in range(_STEPS):
            values = self._settled(values)
        return values[context : context + n_done], times_s[:n_done]

    def _settled(self, values: Floats) -> Floats:
        starts = np.flatnonzero(np.diff(values, prepend=np.nan))
        levels, lengths = values[starts], np.diff(starts, append=len(values))
        if len(starts) < 3:
            return values
        bits = levels.clip(-(2**53), 2**53).astype(np.int64)
        before, own, after = bits[:-2], bits[1:-1], bits[2:]
        passing = (lengths[1:-1] <= self._longest) & (levels[1:-1] != self._rest)
        passing &= (own == levels[1:-1]) & ((own ^ before) & (own ^ after) == 0)
        settled = levels.copy()
        for side in (slice(None, -2), slice(2, None)):  # the pulse that begins has the last word
            is_pulse = (levels[side] != self._rest) & (lengths[side] >= 2 * lengths[1:-1])
            settled[1:-1] = np.where(passing & is_pulse, levels[side], settled[1:-1])
        return np.repeat(settled, lengths)


class SharedPort:
    """Parts the `known` codes from bits that another device holds meanwhile, such as a button.

    Bits are another's only if they change on their own, so a code is never cut out of a value
    that merely happens to contain it.
    """

    def __init__(self, known: Collection[str]) -> None:
        self._known = known
        self._held = 0

    def begun(self, before: int, value: int) -> int:
        """The code that begins as the port goes from `before` to `value`; 0 if none does."""
        was, added = before & ~self._held, value & ~before
        self._held &= before & value
        if value & before == before and added and not self._is_known(value & ~self._held):
            if self._is_known(was):
                self._held |= added
                return added
            if before and self._is_known(added):
                self._held = before
                return added
        code = value & ~self._held
        is_strange = not (self._is_known(was) or self._is_known(code))
        if value & before == value and is_strange and self._is_known(before & ~value):
            self._held, code = value, 0  # both began at once, and the code has now ended
        return 0 if code == was else code

    def _is_known(self, code: int) -> bool:
        return code > 0 and str(code) in self._known
