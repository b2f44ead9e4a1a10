"""One run on live streams: a speller's events go out, and the decoder's choices come back."""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rtbci.decoding.learning.start import Start
from rtbci.paradigm.events import Event, Flash
from rtbci.session import Outcome, Selection
from rtbci.signal.epochs import Epocher, EpochSpec, Unusable
from rtbci.speller.course import Speller
from rtbci.speller.screen import Step
from rtbci.speller.typing import Typing
from rtbci.streams.live import LiveLoop, Notice
from rtbci.streams.run_folder import RunFolder
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.operator.decoder_trace import DecoderTrace

_LAST_WAIT_S = 2.0
_RESPONSE_S = EpochSpec().stop_s + 0.1
_PREVIEW_S = 2.0


class LiveRun:
    """Spells from a `start`, and without one records a calibration. It knows no display.

    `opening` is the text that is on the screen already.
    """

    def __init__(
        self, streams: LiveStreams, options: SittingOptions, start: Start | None, opening: str = ""
    ) -> None:
        eeg, self._streams, self._options = streams.eeg, streams, options
        self.typing = start and Typing(
            channels=eeg.channels,
            rate_hz=eeg.rate_hz,
            preset=options.preset,
            language=options.language,
            text=opening,
            **vars(start),
        )
        session = self.typing.session if self.typing else None
        self.speller = (
            self.typing.speller if self.typing else Speller(options.preset, options.language)
        )
        self.trace = DecoderTrace()
        self.selections: list[Selection] = []
        self.calibrating = start is None
        self.channels = session.channels if session else eeg.channels
        self._n_sent, self._written, self._flashed_s = 0, "", -math.inf
        self._preview = None if session else _Preview(len(eeg.channels), eeg.rate_hz)
        streams.publisher.predict_with(start.route if start else None)
        self.folder = self._new_folder(start)
        self.loop = LiveLoop(eeg, streams.markers, session=session, folder=self.folder).start()

    def spelling_steps(self, goal: str) -> Iterator[Step]:
        """The speller's steps, until it is stopped or a simulated person has finished."""
        speller, meant = self.speller, self._options.simulated_text
        for step in speller.spell(goal):
            speller.stopped |= bool(meant) and speller.typed.line in (meant, meant + " ")
            speller.stopped |= speller.active_s > self._options.limit_s
            yield step

    def send(self, events: Sequence[Event]) -> None:
        """Send events that are stamped with the time of their swap."""
        for swapped in events:
            event = replace(swapped, onset_s=swapped.onset_s + self._streams.offset_s)
            self._streams.outlet.send(event)
            self._n_sent += 1
            if isinstance(event, Flash):
                self._flashed_s = event.onset_s
                if self._preview:
                    self._preview.flashes.append(event)

    def poll(self) -> list[str]:
        """Pass the decoder's choices on, and return what the operator should read."""
        notices = []
        for update in self.loop.poll():
            if isinstance(update, Notice):
                notices.append(update.text)
                continue
            self.trace.take(update)
            self._type([update])
            if isinstance(update, Selection):
                self.selections.append(update)
                self._streams.publisher.send(update, self.speller.typed.whole)
            else:
                self._streams.publisher.send_prediction(update)
        self._type([])
        if self._preview:
            self._preview.advance(self.loop, self.trace)
        return notices

    def stop(self, steps: Iterator[Step], now_s: float) -> list[str]:
        """Cancel a selection that is under way, so that it types nothing; close the recording."""
        self.speller.stopped = True
        for step in steps:
            self.send(step.stamped(now_s))
        deadline_s = time.monotonic() + _LAST_WAIT_S
        while self._is_owed() and time.monotonic() < deadline_s:
            time.sleep(0.01)
        self.loop.stop()
        return self.poll()

    def _is_owed(self) -> bool:
        """Whether a marker is still on its way, or the response to the last flash."""
        due_s = self._flashed_s + _RESPONSE_S + (self.typing.session.delay_s if self.typing else 0)
        has_eeg = (
            self.loop.health.problem or self.loop.recent(0.1)[1].max(initial=-math.inf) >= due_s
        )
        return self.loop.n_events < self._n_sent or not has_eeg

    def _type(self, outcomes: Sequence[Outcome]) -> None:
        if self.typing:
            self.typing.take(outcomes)
        if (text := self.speller.typed.whole) != self._written:
            self._written = text
            if self.folder:
                self.folder.write_text(text)

    def _new_folder(self, start: Start | None) -> RunFolder | None:
        options = self._options
        if options.out is None:
            return None
        settings = {
            "stream": self._streams.name,
            "preset": options.preset.model_dump(mode="json"),
            "language": options.language.code if options.language else None,
            "adapt": options.start.adapt,
            "decoder": start.name if start else None,
            "display_offset_s": self._streams.offset_s,
        }
        if start is None:
            return RunFolder(options.out, settings, label="calibration")
        return RunFolder(options.out, settings, start.model, "spelling", start.linkage)


class _Preview:
    """Cuts a calibration's epochs for the operator's averages, as no session is there to."""

    def __init__(self, n_channels: int, rate_hz: float) -> None:
        self.flashes: deque[Flash] = deque()
        self._epocher = Epocher(EpochSpec(), n_channels, rate_hz)
        self._newest_s = -np.inf

    def advance(self, loop: LiveLoop, trace: DecoderTrace) -> None:
        eeg_uv, stamps_s = loop.recent(_PREVIEW_S)
        if (new := stamps_s > self._newest_s).any():
            self._epocher.push(eeg_uv[:, new], stamps_s[new])
            self._newest_s = stamps_s[-1]
        while self.flashes:
            try:
                if (epoch := self._epocher.cut(self.flashes[0].onset_s)) is None:
                    return
                trace.averages.add(epoch, bool(self.flashes[0].is_target))
            except Unusable:
                pass  # the fit leaves this flash out too, and reports it
            self.flashes.popleft()
