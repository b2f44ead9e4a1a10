"""The one type that every file format is read into."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rtbci.arrays import Floats
from rtbci.paradigm.events import Event, Flash, SelectionStart

if TYPE_CHECKING:
    import mne


@dataclass(frozen=True, eq=False)
class Recording:
    """Unfiltered EEG, (channels, samples) in microvolts, and its events in order.

    `stamps_s` holds each sample's time where the file has one, so that gaps stay visible.
    Without it, the first sample is at 0 s and the rest follow at `rate_hz`.
    `arrivals`, in a run that rtbci recorded, counts the samples that came before each event.
    `unread` lists the file's codes where they gave no labels, for whoever needs some.
    """

    eeg_uv: Floats
    rate_hz: float
    channels: tuple[str, ...]
    events: tuple[Event, ...]
    name: str = "recording"
    stamps_s: Floats | None = None
    arrivals: tuple[int, ...] = ()
    simulated: bool = False
    unread: str = ""

    @property
    def times_s(self) -> Floats:
        """Each sample's time, on the clock of the events."""
        if self.stamps_s is not None:
            return self.stamps_s
        return np.arange(self.eeg_uv.shape[1]) / self.rate_hz

    @property
    def flashes(self) -> tuple[Flash, ...]:
        """The events that are flashes."""
        return tuple(event for event in self.events if isinstance(event, Flash))

    def chunks(self, n_samples: int) -> Iterator[tuple[Floats, Floats]]:
        """The EEG and its times, `n_samples` at once, as an amplifier would hand them over."""
        times_s = self.times_s
        for begin in range(0, len(times_s), n_samples):
            yield self.eeg_uv[:, begin : begin + n_samples], times_s[begin : begin + n_samples]

    def event_arrivals(self) -> list[int]:
        """How many samples precede each event: as noted live, or else as the stamps say.

        Stamps alone cannot tell once a clock has jumped back. An event stamped later than its
        successors is a stray, and does not hold them up.
        """
        if len(self.arrivals) == len(self.events):
            return list(self.arrivals)
        onsets_s = np.fmin.accumulate([event.onset_s for event in reversed(self.events)])[::-1]
        return np.searchsorted(np.fmax.accumulate(self.times_s), onsets_s).tolist()

    def to_raw(self) -> "mne.io.RawArray":
        """For MNE: in volts, with each event as an annotation whose `extras` hold its fields."""
        from rtbci.recordings.mne_export import to_raw

        return to_raw(self)

    def to_epochs(self, start_s: float = -0.2, stop_s: float = 0.8) -> "mne.Epochs":
        """For MNE: unfiltered epochs of the flashes, with their fields as `metadata`."""
        from rtbci.recordings.mne_export import to_epochs

        return to_epochs(self, start_s, stop_s)

    def without_priors(self) -> "Recording":
        """A copy in which each announced selection has equally likely symbols."""
        events = [
            replace(event, prior=dict.fromkeys(event.prior, 1.0))
            if isinstance(event, SelectionStart)
            else event
            for event in self.events
        ]
        return replace(self, events=tuple(events))
