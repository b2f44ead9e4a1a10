"""Taking in EEG chunk by chunk, with the steps that a file goes through at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats
from rtbci.intake.channels.montage import Montage
from rtbci.intake.channels.names import counter_among, is_site
from rtbci.intake.channels.signals import is_constant
from rtbci.intake.channels.units import checked_factors, declared_factors
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.triggers import TriggerChannels
from rtbci.intake.settings import RecordingSettings
from rtbci.intake.timing.package_counter import CountedClock
from rtbci.intake.timing.rate_meter import RateMeter

_UNIT_CHECK_S = 0.2


class Chunk(NamedTuple):
    """Float32 (samples, channels) with the EEG in microvolts, true times, and trigger markers."""

    values: Floats
    times_s: Floats
    markers: dict[str, list[Marker]]


class EegIntake:
    """One connection's samples. Those of an `exact` source need no repair.

    `remark` says what was wrong with the unit, once that is known.
    """

    def __init__(
        self,
        montage: Montage,
        units: Sequence[str],
        rate_hz: float,
        settings: RecordingSettings,
        exact: bool = False,
        unit_known: bool = False,
    ) -> None:
        self.montage, self.rate_hz, self.exact = montage, rate_hz, exact
        self.unit_known = unit_known or exact or settings.eeg_scale is not None
        self.remark: str | None = None
        self.meter, self.clock = RateMeter(), CountedClock(rate_hz)
        self._counter = counter_among(montage.channels)
        self._eeg = list(montage.eeg)
        self._factors = np.ones(len(units))
        self._factors[self._eeg] = declared_factors(units)[self._eeg] * (settings.eeg_scale or 1)
        self._triggers = TriggerChannels(montage, settings)
        self._values: Floats = np.empty((0, len(units)), np.float32)
        self._times_s: Floats = np.empty(0)

    def push(self, values: Floats, stamps_s: Floats, *, last: bool = False) -> Chunk:
        """What the next (samples, channels) make certain. After the `last`, nothing is held."""
        counts = None if self._counter is None else values[:, self._counter]
        times_s = stamps_s if self.exact else self.clock.push(stamps_s, counts, last=last)
        if self.clock.n_lost:  # then the samples that came say nothing of the rate
            self.meter.forget()
        elif len(stamps_s):
            self.meter.add(stamps_s)
        values = np.concatenate([self._values, values]) if len(self._values) else values
        times_s = np.concatenate([self._times_s, times_s]) if len(self._times_s) else times_s
        n = len(times_s)
        if not self.unit_known and n and not (n > 1 and is_constant(values[:n].T).all()):
            if n >= _UNIT_CHECK_S * self.rate_hz:
                self._check_unit(values[:n])
            elif not last:
                n = 0
        self._values, self._times_s = values[n:], times_s[n:]
        markers = self._triggers.push(values[:n].T, times_s[:n], last=last)
        with np.errstate(over="ignore", invalid="ignore"):
            return Chunk((values[:n] * self._factors).astype(np.float32), times_s[:n], markers)

    def _check_unit(self, values: Floats) -> None:
        eeg = self._eeg
        judged = [n for n in eeg if is_site(self.montage.channels[n])] or eeg
        if verdict := checked_factors(values.T[judged], self._factors[judged], self.rate_hz):
            factors, self.remark = verdict
            self.unit_known = True
            if not np.array_equal(factors, self._factors[judged]):
                self._factors[eeg] = factors[0]
