"""True sample times for a source that numbers its packets, and so shows which were lost.

Stamps alone cannot tell a lost packet from a late one until long after. With a counter, the lost
samples keep their places on the clock's line, and are then left out as a gap.
"""

import numpy as np

from rtbci.arrays import Bools, Floats, Ints
from rtbci.intake.timing.sample_clock import LONGEST_BURST_S, SampleClock

_LOOK_SAMPLES = 128
_LARGEST_COUNT = 1 << 24  # above it, single precision skips numbers
_MOST_LOST = 1 << 16  # at once; more is a counter that was set anew
_USUAL = 0.5  # of the counter's steps, or it counts nothing


class PackageCounter:
    """Learns from the `first` counts how many samples share one, and by how much it steps.

    `size` is that number of samples, or 0 if these are no counts.
    """

    def __init__(self, first: Floats) -> None:
        self.size, self._step = 0, 1.0
        self._last, self._lowest, self._highest = np.nan, np.inf, -np.inf
        changes = np.flatnonzero(np.diff(first))
        if len(changes) > 2 and np.all(first == np.rint(first)):
            steps, sizes = np.diff(first)[changes], np.diff(changes)
            self._step, size = float(np.min(np.abs(steps))), int(np.median(sizes))
            if min(np.mean(steps == self._step), np.mean(sizes == size)) >= _USUAL:
                self.size = size

    def lost_before(self, counts: Floats) -> Ints:
        """The samples lost before each of the next counts. One that falls has started over."""
        before = np.concatenate([[self._last], counts[:-1]])
        lowest = np.fmin.accumulate(np.concatenate([[self._lowest], counts]))[1:]
        highest = np.fmax.accumulate(np.concatenate([[self._highest], counts]))[1:]
        self._last, self._lowest, self._highest = counts[-1], lowest[-1], highest[-1]
        with np.errstate(all="ignore"):
            # One that comes close to a power of two ends there, though its last was lost.
            power = 2 ** np.ceil(np.log2(highest + self._step))
            is_binary = (highest >= 0.98 * power) & (lowest <= 0.1 * power)
            cycle = np.where(is_binary, power, highest - lowest + self._step)
            steps = np.where(counts < before, counts - before + cycle, counts - before) / self._step
            is_sound = (steps >= 1) & (steps == np.rint(steps)) & (counts < _LARGEST_COUNT)
        return np.where(is_sound, steps - 1, 0).astype(int) * self.size


def sample_places(counts: Floats) -> Ints:
    """Each sample's number in a whole recording, counting those that were lost."""
    n_lost = PackageCounter(counts[:_LOOK_SAMPLES]).lost_before(counts) if len(counts) else 0
    return np.arange(len(counts)) + np.cumsum(np.where(n_lost < _MOST_LOST, n_lost, 0))


class CountedClock:
    """A `SampleClock` that also takes each sample's count, the same however they are chunked.

    Without counts, or with ones that do not count, only the stamps are used.
    """

    def __init__(self, rate_hz: float) -> None:
        self.n_lost = 0
        self._clock, self._period_s = SampleClock(rate_hz), 1 / rate_hz
        self._counter: PackageCounter | None = None
        self._held: Floats = np.empty((2, 0))  # stamps and counts
        self._is_real: Bools = np.empty(0, dtype=bool)  # of the samples that the clock holds
        self._last_s = np.nan

    @property
    def is_exact(self) -> bool:
        """Whether all stamps so far stepped by whole samples."""
        return self._clock.is_exact

    def push(self, stamps_s: Floats, counts: Floats | None, *, last: bool = False) -> Floats:
        """The times of the oldest samples that have none yet. After the `last`, none is held."""
        if counts is None:
            return self._clock.push(stamps_s, last=last)
        self._held = np.hstack([self._held, [stamps_s, counts]])
        stamps_s, counts = self._held[0], self._held[1]
        if self._counter is None:
            if len(counts) < (1 if last else _LOOK_SAMPLES):
                return np.empty(0)
            self._counter = PackageCounter(counts[:_LOOK_SAMPLES])
        ends = _packet_ends(counts, self._counter.size, last)
        n = int(ends[-1]) if len(ends) else 0
        self._held = self._held[:, n:]
        stamps_s, is_real = stamps_s[:n], np.ones(n, dtype=bool)
        if self._counter.size and n:
            n_lost = self._counter.lost_before(counts[ends - 1])
            stamps_s, is_real = self._with_lost(
                stamps_s[ends - 1], np.diff(ends, prepend=0), n_lost
            )
        times_s = self._clock.push(stamps_s, last=last)
        is_real = np.concatenate([self._is_real, is_real])
        self._is_real = is_real[len(times_s) :]
        return times_s[is_real[: len(times_s)]]

    def _with_lost(self, newest_s: Floats, lengths: Ints, n_lost: Ints) -> tuple[Floats, Bools]:
        """A stamp for each sample of these packets and of the lost ones, and which are real.

        Only a packet's last stamp tells when it came: BrainFlow spreads the others out to the
        packet before, across any loss. So they are counted back from it, unless it came in a
        burst with that packet.
        """
        before_s = np.concatenate([[self._last_s], newest_s[:-1]])
        n_lost[~(n_lost * self._period_s < newest_s - before_s + LONGEST_BURST_S)] = 0
        self._last_s, self.n_lost = newest_s[-1], self.n_lost + int(n_lost.sum())
        totals = n_lost + lengths
        is_crowded = np.abs(newest_s - before_s) < 0.4 * self._period_s
        back = np.repeat(np.cumsum(totals), totals) - np.arange(totals.sum()) - 1
        back_s = back * np.repeat(np.where(is_crowded, 0.0, self._period_s), totals)
        return np.repeat(newest_s, totals) - back_s, back < np.repeat(lengths, totals)


def _packet_ends(counts: Floats, size: int, last: bool) -> Ints:
    """The position after each whole packet."""
    if size < 2 or not len(counts):
        return np.arange(1, len(counts) + 1)
    starts = np.flatnonzero(np.diff(counts, prepend=np.nan))
    places = np.arange(len(counts)) - np.repeat(starts, np.diff(starts, append=len(counts)))
    is_end = (places + 1) % size == 0
    is_end[starts[1:] - 1] = True
    is_end[-1] |= last
    return np.flatnonzero(is_end) + 1
