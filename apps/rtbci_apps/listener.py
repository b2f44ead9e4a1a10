"""The run behind `rtbci listen`: the live loop with a terminal in place of windows."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rtbci.decoding.model import Model, load_model
from rtbci.errors import RtbciError
from rtbci.session import Scored, Selection, Session
from rtbci.spelling.language import language_prior
from rtbci.spelling.text import TypedText
from rtbci.streams.channels import Overrides
from rtbci.streams.health import SILENCE_S
from rtbci.streams.inlets import EegInlet, MarkerInlet
from rtbci.streams.live import LiveLoop, Update
from rtbci.streams.publisher import Publisher
from rtbci.streams.run_folder import RunFolder, encodable
from rtbci_apps.console import say

_POLL_S = 0.1


@dataclass(frozen=True)
class Listening:
    """The settings of a run, as its folder keeps them."""

    model: Path
    out: Path
    stream: str | None
    markers: str | None
    overrides: Overrides
    language: bool
    adapt: bool
    text_file: Path | None
    wait_s: float
    end_after_s: float | None


class _Transcript:
    """Shows and publishes each update, and keeps what --json gives at the end."""

    def __init__(self, folder: RunFolder, publisher: Publisher) -> None:
        self.typed = TypedText()
        self.selections: list[dict[str, Any]] = []
        self.scores: list[float | None] = []
        self._folder, self._publisher = folder, publisher

    def take(self, updates: Sequence[Update]) -> None:
        for update in updates:
            if isinstance(update, Scored):
                self.scores.append(update.score)
            elif isinstance(update, Selection):
                self._select(update)
            else:
                say(f"Warning: {update.text}")

    def _select(self, selection: Selection) -> None:
        symbol, confidence, flashes = selection.symbol, selection.confidence, selection.flashes
        if symbol is not None:
            self.typed.press(symbol)
        self.selections.append({"symbol": symbol, "confidence": confidence, "flashes": flashes})
        self._folder.write_text(self.typed.text)
        self._publisher.send(selection, self.typed.text)
        chosen = "nothing" if symbol is None else f"{symbol!r} at {confidence:.3f}"
        say(f"Selection {selection.number}: {chosen} from {flashes} flashes.")


def run_listener(listening: Listening, stopped: Callable[[], bool]) -> dict[str, Any]:
    """Listen until `stopped()` or the source's end, and give the result as --json prints it."""
    model = load_model(listening.model)
    with (
        Publisher(listening.text_file) as publisher,
        MarkerInlet(listening.markers) as markers,
        EegInlet(listening.stream, listening.overrides) as eeg,
    ):
        say("Looking for an EEG stream.")
        eeg.wait(listening.wait_s, stopped)
        session = _session(model, eeg, listening)
        if markers.problem and markers.refused:
            raise RtbciError(markers.problem)
        settings = {"command": "listen", **asdict(listening), "source": eeg.stream}
        folder = RunFolder(listening.out, settings, model, "listen")
        transcript = _Transcript(folder, publisher)
        with LiveLoop(eeg, markers, session=session, folder=folder) as loop:
            say(f"Listening to {eeg.stream}, and recording in {folder.path}. Ctrl-C ends the run.")
            if problem := markers.problem:
                say(f"Waiting for markers. {problem}")
            while not stopped() and not _has_ended(eeg, listening.end_after_s):
                transcript.take(loop.poll(_POLL_S))
        while updates := loop.poll():
            transcript.take(updates)
    return {
        "text": encodable(transcript.typed.text),
        "decoder": model.decoder,
        "selections": transcript.selections,
        "scores": transcript.scores,
        "folder": str(folder.path),
    }


def _session(model: Model, eeg: EegInlet, listening: Listening) -> Session:
    prior = language_prior() if listening.language else None
    try:
        return Session(model, eeg.channels, eeg.rate_hz, prior=prior, adapt=listening.adapt)
    except RtbciError as error:
        raise RtbciError(f"{error} --channels names a stream's channels.") from error


def _has_ended(eeg: EegInlet, end_after_s: float | None) -> bool:
    if end_after_s is None:
        return False
    # The pause between two chunks of a living stream is no end, however short the setting.
    silent_s = time.monotonic() - eeg.heard_s
    return silent_s > (end_after_s if eeg.problem else max(end_after_s, SILENCE_S))
