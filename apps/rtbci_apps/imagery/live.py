"""The run behind `rtbci imagine`: cues in a window and by voice, a recording, and a model."""

import queue
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rtbci.arrays import Floats
from rtbci.decoding.model import Model
from rtbci.errors import RtbciError
from rtbci.imagery.route import REST, Trial
from rtbci.recordings.trials import write_trials
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.live import LiveLoop, Notice
from rtbci.streams.outlets import CueOutlet
from rtbci.streams.run_folder import RunFolder
from rtbci_apps.console import progress_bars, say
from rtbci_apps.imagery.training import Training, cues
from rtbci_apps.imagery.window import CueWindow
from rtbci_apps.speller.sound.speaker import Speaker
from rtbci_calibration.imagery.runs import calibrate_imagery

if TYPE_CHECKING:
    from rtbci.streams.description import Overrides

_POLL_S = 0.03


@dataclass(frozen=True)
class Lesson:
    """`movement` completes the sentence "Imagine ...". Cues are sent as the stream `cue_stream`."""

    movement: str
    n_trials: int
    seed: int
    out: Path
    cue_stream: str = "rtbci-cues"


def calibrate_live(
    stream: str | None,
    overrides: "Overrides",
    wait_s: float,
    lesson: Lesson,
    stopped: Callable[[], bool],
) -> Model:
    """A run that is ended early is fitted on the trials that it has."""
    with (
        CueOutlet(lesson.cue_stream) as outlet,
        Speaker() as speaker,
        EegInlet(stream, overrides) as eeg,
    ):
        window = CueWindow(lesson.movement, lesson.n_trials)
        say("Looking for an EEG stream.")
        eeg.wait(wait_s, stopped)
        folder = RunFolder(lesson.out, {"command": "imagine", **vars(lesson)}, label="imagery")
        training = Training(cues(lesson.n_trials, lesson.seed), eeg.channels, eeg.rate_hz)
        chunks: queue.SimpleQueue[tuple[Floats, Floats]] = queue.SimpleQueue()
        speaker.say(f"When you hear move, imagine {lesson.movement}, until you hear stop.")
        with LiveLoop(eeg, folder=folder, consumers=[lambda *chunk: chunks.put(chunk)]) as loop:
            cue: Trial | None = None
            while not (training.is_over or window.widget.is_closed or stopped()):
                for update in loop.poll(_POLL_S):
                    if isinstance(update, Notice):
                        say(f"Warning: {update.text}")
                for _ in range(chunks.qsize()):
                    training.push_eeg(*chunks.get())
                if training.cue != cue:
                    cue = training.cue
                    speaker.say("stop" if cue is None else "rest" if cue.name == REST else "move")
                    if cue:
                        outlet.send(cue, training.start_s + training.elapsed_s)
                    _keep(folder, training)
                window.show(training, loop.health.problem or speaker.problem)
        window.widget.close()
    _keep(folder, training)
    say(f"The run is in {folder.path}.")
    if not training.n_done:
        raise RtbciError("The calibration ended before its first trial. Begin it again.")
    with progress_bars() as progress:
        return calibrate_imagery([folder.path], progress=progress)


def _keep(folder: RunFolder, training: Training) -> None:
    write_trials(folder.path / "recording_events.tsv", training.trials[: training.n_done])
