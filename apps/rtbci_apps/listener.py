"""The run behind `rtbci listen`: the live loop with a terminal in place of windows."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from rtbci.decoding.learning.start import Start
from rtbci.errors import RtbciError
from rtbci.session import Scored, Selection, Session
from rtbci.speller.language.prediction import language_prior
from rtbci.streams.description import Overrides
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.health import has_ended
from rtbci.streams.live import LiveLoop, Notice, Update
from rtbci.streams.marker_inlet import MarkerInlet
from rtbci.streams.publisher import Publisher
from rtbci.streams.run_folder import RunFolder
from rtbci_apps.console import say
from rtbci_apps.decoder_options import load_start
from rtbci_apps.transcript import Transcript, what_was_learnt

_POLL_S = 0.1
_MARKER_WAIT_S = 2.0  # a trigger channel shows only once EEG has come


@dataclass(frozen=True)
class Listening:
    """The settings of a run, as its folder keeps them."""

    model: Path | None
    linkage: Path | None
    decoder: str | None
    out: Path
    stream: str | None
    markers: str | None
    overrides: Overrides
    language: bool
    adapt: bool
    text_file: Path | None
    wait_s: float
    end_after_s: float | None


class _Announcer:
    """Shows and publishes each update, and keeps the transcript."""

    def __init__(self, session: Session, folder: RunFolder, publisher: Publisher) -> None:
        self.transcript = Transcript(session)
        self._session, self._symbols = session, session.symbols
        self._folder, self._publisher = folder, publisher

    def take(self, updates: Sequence[Update]) -> None:
        for update in updates:
            if isinstance(update, Notice):
                say(f"Warning: {update.text}")
                continue
            self.transcript.add(update)
            if isinstance(update, Selection):
                self._announce(update)
            elif isinstance(update, Scored):
                self._publisher.send_prediction(update)
        known = self._session.symbols[: len(self._symbols)]
        if known != self._symbols:
            self._symbols = known
            say(f"Corrected the text to {self._write()!r}.")

    def _announce(self, selection: Selection) -> None:
        self._symbols += (symbol := selection.symbol,)
        self._publisher.send(selection, self._write())
        chosen = "nothing" if symbol is None else f"{symbol!r} at {selection.confidence:.3f}"
        say(f"Selection {selection.number}: {chosen} from {selection.flashes} flashes.")

    def _write(self) -> str:
        self._folder.write_text(text := self.transcript.text)
        self._publisher.write(text)
        return text


def run_listener(listening: Listening, stopped: Callable[[], bool]) -> dict[str, Any]:
    """Listen until `stopped()` or the source's end, and give the result as --json prints it."""
    start = load_start(listening.model, listening.linkage, listening.decoder, listening.adapt)
    given = listening.overrides.settings
    given = given.model_copy(
        update={"markers": (listening.markers,) if listening.markers else given.markers}
    )
    with (
        Publisher(listening.text_file) as publisher,
        # The slower to open comes first, for a sender may start as soon as one stream is heard.
        EegInlet(listening.stream, replace(listening.overrides, settings=given)) as eeg,
        MarkerInlet(listening.markers, given) as markers,
    ):
        say("Looking for an EEG stream.")
        eeg.wait(listening.wait_s, stopped)
        session = _session(start, eeg, listening)
        publisher.predict_with(start.route)
        settings: dict[str, Any] = {"command": "listen", **asdict(listening), "source": eeg.stream}
        settings["overrides"]["settings"] = given.model_dump(exclude_defaults=True)
        folder = RunFolder(listening.out, settings, start.model, "listen", start.linkage)
        announcer = _Announcer(session, folder, publisher)
        with LiveLoop(eeg, markers, session=session, folder=folder) as loop:
            say(f"Listening to {eeg.stream}, and recording in {folder.path}. Ctrl-C ends the run.")
            check_s = time.monotonic() + _MARKER_WAIT_S
            while not stopped() and not has_ended(eeg, listening.end_after_s):
                announcer.take(loop.poll(_POLL_S))
                if time.monotonic() > check_s:
                    check_s = math.inf
                    if problem := markers.problem:
                        say(f"Waiting for markers. {problem}")
        while updates := loop.poll():
            announcer.take(updates)
        announcer.take(())
        if advice := markers.advice():
            say(f"Warning: {advice}")
    say(what_was_learnt(folder.learnt_path))
    learnt = str(folder.learnt_path) if folder.learnt_path else None
    return announcer.transcript.summary() | {"folder": str(folder.path), "learnt": learnt}


def _session(start: Start, eeg: EegInlet, listening: Listening) -> Session:
    prior = language_prior() if listening.language else None
    try:
        return Session(channels=eeg.channels, rate_hz=eeg.rate_hz, prior=prior, **vars(start))
    except RtbciError as error:
        if start.model or start.linkage:
            raise RtbciError(f"{error} --channels names a stream's channels.") from error
        raise
