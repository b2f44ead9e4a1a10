"""Predictions as they come: from a file at some speed, or from an amplifier."""

import math
import queue
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rtbci.arrays import Floats
from rtbci.ongoing.predictor import BoldPredictor, Prediction
from rtbci.recordings.recording import Recording

if TYPE_CHECKING:
    from rtbci.streams.eeg_inlet import EegInlet
    from rtbci.streams.outlets import FmriOutlet
    from rtbci.streams.run_folder import RunFolder

_POLL_S = 0.03
_CHUNK_S = 10.0


@dataclass
class Step:
    """What has happened since the last one. `problem` lasts for as long as it is given."""

    predictions: list[Prediction]
    bad_channels: list[str]
    notices: list[str] = field(default_factory=list)
    problem: str | None = None


def from_recording(
    recording: Recording, predictor: BoldPredictor, speed: float = math.inf
) -> Iterator[Step]:
    """No step takes long, so that a window can draw between them."""
    chunk_s = min(_POLL_S * speed, _CHUNK_S)
    started_s, done_s = time.monotonic(), 0.0
    for eeg_uv, stamps_s in recording.chunks(max(1, round(chunk_s * recording.rate_hz))):
        done_s += len(stamps_s) / recording.rate_hz
        time.sleep(max(0.0, started_s + done_s / speed - time.monotonic()))
        yield Step(predictor.push_eeg(eeg_uv, stamps_s), predictor.bad_channels)


@contextmanager
def from_amplifier(
    eeg: "EegInlet",
    predictor: BoldPredictor,
    outlet: "FmriOutlet",
    folder: "RunFolder",
    has_ended: Callable[[], bool],
) -> Iterator[Iterator[Step]]:
    """Records the EEG in `folder`, and sends each prediction from the loop's own thread.

    Once `has_ended()`, the last step brings all that had still arrived.
    """
    from rtbci.streams.live import LiveLoop, Notice

    made: queue.SimpleQueue[Prediction] = queue.SimpleQueue()

    def predict(eeg_uv: Floats, stamps_s: Floats) -> None:
        for prediction in predictor.push_eeg(eeg_uv, stamps_s):
            outlet.send(prediction.latent, prediction.stamp_s)
            made.put(prediction)

    def step(timeout_s: float) -> Step:
        notices = [one.text for one in loop.poll(timeout_s) if isinstance(one, Notice)]
        predictions = [made.get() for _ in range(made.qsize())]
        problem = loop.health.problem or loop.health.disk_problem
        return Step(predictions, predictor.bad_channels, notices, problem)

    def steps() -> Iterator[Step]:
        while not has_ended():
            yield step(_POLL_S)
        loop.stop()
        yield step(0.0)
        loop.poll()  # raises what ended the loop, if anything did

    with LiveLoop(eeg, folder=folder, consumers=[predict]) as loop:
        yield steps()
