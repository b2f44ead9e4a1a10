"""Cutting a whole run's epochs at once, with the code that cuts them live."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from rtbci.arrays import Floats
from rtbci.paradigm.events import Flash
from rtbci.signal.channels import pick_channels
from rtbci.signal.epochs import HISTORY_S, Epocher, EpochSpec, Unusable


class Run(Protocol):
    """What is needed of a `Recording`, which lies in a layer above."""

    @property
    def name(self) -> str: ...
    @property
    def channels(self) -> tuple[str, ...]: ...
    @property
    def rate_hz(self) -> float: ...
    @property
    def flashes(self) -> tuple[Flash, ...]: ...
    def chunks(self, n_samples: int) -> Iterator[tuple[Floats, Floats]]: ...


def cut_run(recording: Run, spec: EpochSpec, channels: Sequence[str]) -> list[Floats | str]:
    """For each flash, its epoch or why it has none."""
    picks = pick_channels(channels, recording.channels, recording.name)
    onsets_s = [flash.onset_s for flash in recording.flashes]
    # Flashes that are in order need no more of the past than an epoch and a chunk.
    history_s = spec.stop_s - spec.start_s + 1 if onsets_s == sorted(onsets_s) else HISTORY_S
    epocher = Epocher(spec, len(picks), recording.rate_hz, history_s)
    chunks = recording.chunks(min(round(recording.rate_hz), 512))
    cuts: list[Floats | str] = []
    for flash in recording.flashes:
        try:
            while (epoch := epocher.cut(flash.onset_s)) is None:
                eeg_uv, stamps_s = next(chunks)
                epocher.push(eeg_uv[picks], stamps_s)
            cuts.append(epoch)
        except Unusable as problem:
            cuts.append(str(problem))
        except StopIteration:
            cuts.append("the EEG ends too early")
    return cuts
