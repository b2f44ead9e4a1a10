"""Cutting epochs by timestamp, the same way for calibration, replay and live use."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numba import njit

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.limits import MAX_RATE_HZ, MIN_RATE_HZ
from rtbci.signal.filter import CausalFilter
from rtbci.signal.quality import dead_channels

HISTORY_S = 15.0
"""How late a marker may come and still find its EEG."""

_JUMP_S = 0.04  # a stamp this far off is a gap or a clock jump; less is jitter, and is averaged out
_RATE_TOLERANCE = 0.08
_LONGEST_BRIDGE_S = 0.1  # two of a Muse's packets, and a third of a P300
_WHOLE = 0.06  # of a period, by which a smoothed time may be off


@dataclass(frozen=True)
class EpochSpec:
    """The filter's band, and the bins after a flash that the filtered EEG is averaged into."""

    band_hz: tuple[float, float] = (0.5, 16.0)
    start_s: float = 0.0
    rate_hz: float = 40.0
    n_times: int = 32

    @property
    def stop_s(self) -> float:
        """Where the last bin ends."""
        return self.start_s + self.n_times / self.rate_hz

    @property
    def times_s(self) -> Floats:
        """The middle of each bin."""
        return self.start_s + (np.arange(self.n_times) + 0.5) / self.rate_hz


DEFAULT_EPOCH = EpochSpec()
"""What a calibration takes, and a run that has no model to say otherwise."""


class Unusable(Exception):
    """This flash will never have an epoch; the message says why."""


class Epocher:
    """Filters EEG as it comes, keeps its recent past, and cuts epochs out of that."""

    def __init__(
        self, spec: EpochSpec, n_channels: int, rate_hz: float, history_s: float = HISTORY_S
    ) -> None:
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise RtbciError(
                f"The EEG is sampled at {rate_hz:g} Hz, but spelling needs {MIN_RATE_HZ:g} to "
                f"{MAX_RATE_HZ:g} Hz. Set the amplifier's rate, or correct the declared one."
            )
        self._spec, self._rate_hz, self._n_channels = spec, rate_hz, n_channels
        self._n_kept = round(history_s * rate_hz)
        self._filter = CausalFilter(spec.band_hz, rate_hz, n_channels)
        self._stretches: list[_Stretch] = []
        self._newest_s = self._last_onset_s = np.nan
        self._newest_uv: Floats = np.zeros((n_channels, 1))
        self._was_in_step = False
        self._warm_up()

    def push(self, eeg_uv: Floats, stamps_s: Floats) -> None:
        """Take the next samples, (channels, samples), each with its stamp.

        What is older than the history goes at the next push, also at an empty one.
        """
        self._forget()
        if not len(stamps_s):
            return
        eeg_uv, stamps_s = self._bridged(eeg_uv, stamps_s)
        steps_s = np.diff(stamps_s, prepend=self._newest_s)
        jumps = ~(np.abs(steps_s - 1 / self._rate_hz) <= _JUMP_S)
        self._newest_s = stamps_s[-1]
        for begin, end in pairwise([0, *(np.flatnonzero(jumps[1:]) + 1), len(stamps_s)]):
            if jumps[begin]:
                self._filter.restart()
                self._stretches.append(_Stretch(self._n_channels, self._n_kept))
            raw = eeg_uv[:, begin:end]
            self._stretches[-1].append(raw, self._filter(raw), stamps_s[begin:end])

    def cut(self, onset_s: float) -> Floats | None:
        """The epoch (channels, times) of a flash, or None while its EEG is still to come.

        A dead channel's row is zero. Raises `Unusable` if the EEG has a hole there.
        """
        start_s, stop_s = onset_s + self._spec.start_s, onset_s + self._spec.stop_s
        if onset_s < self._last_onset_s - _JUMP_S:
            self._forget_old_clock()
        self._last_onset_s = onset_s
        for stretch in self._stretches:
            if stretch.first_s <= start_s and stop_s <= stretch.reached_s:
                return self._bin(stretch, start_s, stop_s)
            if stretch.first_s <= start_s <= stretch.reached_s and stretch != self._stretches[-1]:
                raise Unusable("the EEG has a gap or a clock jump there")
        # One stray stamp must not condemn the flashes that wait, so the new stretch has to last.
        if (
            self._stretches
            and start_s < (last := self._stretches[-1]).first_s < last.reached_s - 0.2
        ):
            raise Unusable("the EEG has a gap or a clock jump there")
        return None

    def _bridged(self, eeg_uv: Floats, stamps_s: Floats) -> tuple[Floats, Floats]:
        """With a straight line where even stamps show that a few samples were lost."""
        times_s = np.concatenate(((self._newest_s,), stamps_s))
        steps = (times_s[1:] - times_s[:-1]) * self._rate_hz
        before_uv, self._newest_uv = self._newest_uv, np.array(eeg_uv[:, -1:], dtype=float)
        whole = np.rint(steps)
        is_whole = (np.abs(steps - whole) < _WHOLE * np.sqrt(np.abs(whole))) & (whole > 0)
        in_step = np.concatenate(((self._was_in_step,), is_whole & (whole == 1)))
        self._was_in_step = bool(in_step[-1])
        if not whole.max() > 1 and not np.isnan(steps[0]):
            return eeg_uv, stamps_s
        is_lost = is_whole & in_step[:-1]
        counts = np.where(is_lost & (whole <= _LONGEST_BRIDGE_S * self._rate_hz + 1), whole, 1)
        after = np.repeat(np.arange(len(steps)), counts.astype(int))
        shares = (np.cumsum(counts)[after] - np.arange(len(after)) - 1) / counts[after]
        rows = np.vstack([np.hstack([before_uv, eeg_uv]), times_s])
        bridged, lost = rows[:, after + 1], shares > 0
        bridged[:, lost] += shares[lost] * (rows[:, after[lost]] - bridged[:, lost])
        return bridged[:-1], bridged[-1]

    def _bin(self, stretch: "_Stretch", start_s: float, stop_s: float) -> Floats:
        raw, filtered, stamps_s = stretch.between(start_s, stop_s)
        expected = (stop_s - start_s) * self._rate_hz
        if abs(len(stamps_s) - expected) > _RATE_TOLERANCE * expected + 2:
            raise Unusable(f"the stamps do not fit the declared rate of {self._rate_hz:g} Hz")
        dead = dead_channels(raw) > 0
        if 2 * dead.sum() > len(dead):
            raise Unusable("most channels are flat, railed or missing")
        # Every stamp in the window has a say in where it starts, which averages their jitter out.
        first = (len(stamps_s) - 1) / 2 - float(np.mean(stamps_s - start_s)) * self._rate_hz
        epoch = bin_means(filtered, first, self._rate_hz / self._spec.rate_hz, self._spec.n_times)
        epoch[dead] = 0.0
        return epoch

    def _forget(self) -> None:
        room = self._n_kept
        for position in reversed(range(len(self._stretches))):
            room -= self._stretches[position].keep_last(room)
            if room <= 0:
                del self._stretches[:position]
                return

    def _forget_old_clock(self) -> None:
        """The markers' clock went back. If the EEG's did too, what came before is not theirs."""
        pairs = enumerate(pairwise(self._stretches), 1)
        turns = [n for n, (old, new) in pairs if new.first_s < old.reached_s]
        del self._stretches[: max(turns, default=0)]

    def _warm_up(self) -> None:
        """Compile or load the kernels now, so that no flash waits for that."""
        nothing = np.zeros((self._n_channels, 2))
        self._filter(nothing)
        dead_channels(nothing)
        bin_means(nothing, 0.0, 1.0, 1)


class _Stretch:
    """Samples without a gap: raw rows, filtered rows, stamps, and the highest stamp so far."""

    def __init__(self, n_channels: int, n_kept: int) -> None:
        self._n_channels, self._n_kept = n_channels, n_kept
        self._rows = np.empty((2 * n_channels + 2, 0))
        self._begin = self._end = 0
        self.reached_s = -np.inf

    @property
    def first_s(self) -> float:
        return float(self._rows[-1, self._begin])

    def append(self, raw: Floats, filtered: Floats, stamps_s: Floats) -> None:
        if self._end + len(stamps_s) > self._rows.shape[1]:
            kept = self._rows[:, self._begin : self._end]
            self._begin, self._end = 0, kept.shape[1]
            # Room for all the history at once, so that it is never held twice.
            needed = max(self._end, self._n_kept) * 9 // 8 + len(stamps_s)
            if needed > self._rows.shape[1]:
                short = 4 * (self._end + len(stamps_s))  # between gaps, it stays short
                self._rows = np.empty((len(kept), short if short < needed / 2 else needed))
            for row, values in zip(self._rows, kept, strict=True):
                row[: self._end] = values
        new = self._rows[:, self._end : self._end + len(stamps_s)]
        new[: self._n_channels], new[self._n_channels : -2], new[-2] = raw, filtered, stamps_s
        new[-1] = np.maximum(np.maximum.accumulate(stamps_s), self.reached_s)
        self.reached_s = float(new[-1, -1])
        self._end += len(stamps_s)

    def keep_last(self, n_samples: int) -> int:
        self._begin = max(self._begin, self._end - n_samples)
        return self._end - self._begin

    def between(self, start_s: float, stop_s: float) -> tuple[Floats, Floats, Floats]:
        rows = self._rows[:, self._begin : self._end]
        begin, end = np.searchsorted(rows[-1], (start_s, stop_s))
        rows = rows[:, begin : end + 1].copy()
        return rows[: self._n_channels], rows[self._n_channels : -2], rows[-2]


@njit(cache=True)
def bin_means(eeg: Floats, first: float, width: float, n_bins: int) -> Floats:
    """Means over bins of `width` samples from position `first`, both of which may be fractional.

    Sample i covers i - 1/2 to i + 1/2, so any input rate lands on the same bins.
    """
    means = np.zeros((len(eeg), n_bins))
    for b in range(n_bins):
        low = first + 0.5 + b * width
        for i in range(int(np.floor(low)), int(np.ceil(low + width))):
            share = (min(i + 1.0, low + width) - max(float(i), low)) / width
            sample = min(max(i, 0), eeg.shape[1] - 1)
            for channel in range(len(eeg)):
                means[channel, b] += share * eeg[channel, sample]
    return means
