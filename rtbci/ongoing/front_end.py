"""The sliding front end: a source's EEG in, a small core for each frame out."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.ongoing.cores import Compression, CoreTracker
from rtbci.ongoing.frames import HIGHEST_SHARE, Framer
from rtbci.signal.channels import find_channel, pick_channels

_LEAST_SHARE = 0.75  # of the channels; the others are filled in


class ChannelPicks:
    """Finds the `wanted` channels among a source's. A few may be `missing`, and are then flat."""

    def __init__(self, wanted: Sequence[str], channels: Sequence[str]) -> None:
        self._size, self._present = len(wanted), list(range(len(wanted)))
        try:
            self._rows = pick_channels(wanted, channels, "this EEG")
        except RtbciError:
            self._present = [n for n, name in enumerate(wanted) if find_channel(name, channels)]
            if len(self._present) < _LEAST_SHARE * len(wanted):
                raise
            self._rows = pick_channels([wanted[n] for n in self._present], channels, "this EEG")
        self.missing = [name for n, name in enumerate(wanted) if n not in self._present]

    def of(self, eeg_uv: Floats) -> Floats:
        """The wanted rows of the source's samples (channels, samples)."""
        if not self.missing:
            return np.asarray(eeg_uv)[self._rows].astype(float, copy=False)
        picked = np.zeros((self._size, np.shape(eeg_uv)[1]))
        picked[self._present] = np.asarray(eeg_uv)[self._rows]
        return picked


class FrontEnd:
    """For a `compression` of the `wanted` channels, and a source that has `channels`."""

    def __init__(
        self,
        compression: Compression,
        wanted: Sequence[str],
        channels: Sequence[str],
        rate_hz: float,
        adapt: bool = True,
    ) -> None:
        if (top_hz := float(compression.bands_hz.max())) > HIGHEST_SHARE * rate_hz:
            raise RtbciError(
                f"The map reads EEG up to {top_hz:g} Hz, which a rate of {rate_hz:g} Hz does not "
                f"hold. Record at {np.ceil(top_hz / HIGHEST_SHARE):g} Hz or more."
            )
        self._n_source, self._picks = len(channels), ChannelPicks(wanted, channels)
        if self._picks.missing:
            warnings.warn(
                f"This EEG lacks {', '.join(self._picks.missing)}. The map fills that in from the "
                "other channels, and may be less exact than at calibration.",
                RtbciWarning,
                stacklevel=2,
            )
        self.framer = Framer(compression.bands_hz, rate_hz, len(wanted))
        self.tracker = CoreTracker(compression, adapt)

    def push(self, eeg_uv: Floats, stamps_s: Floats) -> Iterator[Floats | None]:
        """The core's covariance for each frame that these samples complete, or None."""
        if np.shape(eeg_uv) != (self._n_source, len(stamps_s)) or not np.isfinite(stamps_s).all():
            raise RtbciError(
                f"Give EEG as ({self._n_source} channels, samples) and a finite stamp for each "
                f"sample, not {np.shape(eeg_uv)} with {len(stamps_s)} stamps."
            )
        for frame in self.framer.push(self._picks.of(eeg_uv), np.asarray(stamps_s, float)):
            yield self.tracker.update(frame.covariance)
