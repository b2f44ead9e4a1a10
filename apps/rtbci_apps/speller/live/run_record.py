"""Gathering, during a run, what the carer's diary says of it."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from rtbci.arrays import Floats
from rtbci.speller.dialogue.tally import Tally
from rtbci_apps.speller.operator.decoder_trace import Averages
from rtbci_apps.speller.people.diary import Entry

_MOST_EPOCHS = 2000


class RunRecord:
    """Of the `channels` that the decoder uses."""

    def __init__(self, channels: Sequence[str]) -> None:
        self._channels, self._started = tuple(channels), datetime.now()
        self._sizes_uv: list[Floats] = []
        self._n_faulty, self._n_looks = np.zeros(len(channels)), 0

    def see_epoch(self, epoch: Floats) -> None:
        """Take an epoch's noise."""
        if len(self._sizes_uv) == _MOST_EPOCHS:
            del self._sizes_uv[::2]
        self._sizes_uv.append(epoch.std(axis=1))

    def see_faults(self, faults: Sequence[str | None]) -> None:
        """Take each channel's fault at one moment."""
        self._n_faulty += [bool(fault) for fault in faults]
        self._n_looks += 1

    def entry(self, tally: Tally, averages: Averages) -> Entry | None:
        """None if nothing was flashed."""
        if not self._sizes_uv:
            return None
        response_uv, error_uv = averages.difference()
        return Entry(
            started=self._started.isoformat(timespec="seconds"),
            typing_s=round(tally.typing_s, 1),
            n_keys=tally.n_keys,
            n_taken_back=tally.n_taken_back,
            n_characters=tally.n_characters,
            channels=self._channels,
            noise_uv=np.median(self._sizes_uv, axis=0).round(2).tolist(),
            faulty=(self._n_faulty / max(self._n_looks, 1)).round(2).tolist(),
            n_targets=int(averages.counts[1]),
            response_uv=response_uv.round(2).tolist(),
            error_uv=error_uv,
        )
