"""One run on live streams: a speller's events go out, and the decoder's choices come back."""

import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtbci.decoding.learning.start import Start
from rtbci.errors import RtbciError
from rtbci.paradigm.events import Event, Flash
from rtbci.session import Outcome, Review, Selection
from rtbci.signal.channels import pick_channels
from rtbci.signal.epochs import DEFAULT_EPOCH, Epocher, EpochSpec, Unusable
from rtbci.speller.calibration.cueing import Cueing
from rtbci.speller.driver import Driver
from rtbci.speller.screen import Step
from rtbci.speller.typing import Typing
from rtbci.streams.live import LiveLoop, Notice
from rtbci.streams.run_folder import RunFolder
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_apps.speller.live.run_record import RunRecord
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.operator.decoder_trace import DecoderTrace

_LAST_WAIT_S = 2.0
_MARGIN_S = 0.1
_PREVIEW_S = 2.0


class LiveRun:
    """Types from a `Start`, or records cued selections. It knows no display.

    `opening` is the text that is on the screen already, and `goal` one to copy.
    """

    def __init__(
        self,
        streams: LiveStreams,
        options: SittingOptions,
        task: Start | Cueing,
        *,
        opening: str = "",
        goal: str = "",
        seed: int | None = None,
    ) -> None:
        eeg, self._streams, self._options = streams.eeg, streams, options
        start = task if isinstance(task, Start) else None
        self.driver: Driver = (
            task
            if isinstance(task, Cueing)
            else Typing(
                task.model,
                eeg.channels,
                eeg.rate_hz,
                preset=options.preset,
                language=options.language,
                seed=seed,
                adapt=task.adapt,
                linkage=task.linkage,
                decoder=task.decoder,
                text=opening,
                copy=goal,
                messages=options.profile.messages if options.profile else (),
            )
        )
        self.typing = self.driver if isinstance(self.driver, Typing) else None
        session = self.typing.session if self.typing else None
        self.review = session.review() if session else None
        """The session as the last selection left it. The session itself is the loop's."""
        self.trace = DecoderTrace()
        self.selections: list[Selection] = []
        self.last_actions: list[tuple[str, str]] = []
        """Those that came while the run was being stopped."""
        self.calibrating = start is None
        self.channels = session.channels if session else eeg.channels
        self._spec = start.spec if start else DEFAULT_EPOCH
        self._n_sent, self._written, self._flashed_s, self._shown_s = 0, "", -math.inf, 0.0
        self._preview = None if session else _Preview(self._spec, len(eeg.channels), eeg.rate_hz)
        streams.publisher.predict_with(start.route if start else None)
        self.record, self.problem = RunRecord(self.channels), ""
        self._rows = pick_channels(self.channels, eeg.channels, "the EEG stream")
        try:
            self.folder = self._new_folder(start)
            self.loop = LiveLoop(eeg, streams.markers, session=session, folder=self.folder)
        except (RtbciError, OSError) as error:
            if options.profile is None or start is None:  # nobody depends on this run
                raise
            self.folder, self.problem = None, f"This run is not being recorded. {error}"
            self.loop = LiveLoop(eeg, streams.markers, session=session)
        self.loop.start()

    @property
    def text(self) -> str:
        """The opening, and what has been typed after it."""
        return self.typing.text if self.typing else ""

    def next_step(self) -> Step:
        """The driver's next step. A simulated person's run is stopped when they have finished."""
        if self._options.ends_simulation(self.text, self._shown_s):
            self.driver.stop()
        step = self.driver.next_step()
        self._shown_s += step.duration_s
        return step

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
            self._type(update)
            if isinstance(update, Review):
                self.review = update
                continue
            self.trace.take(update)
            if isinstance(update, Selection):
                self.selections.append(update)
                self._streams.publisher.send(update, self.text)
            else:
                self._streams.publisher.send_prediction(update)
                if update.epoch is not None:
                    self.record.see_epoch(update.epoch)
                self.record.see_faults([self.loop.health.faults[row] for row in self._rows])
        if self._preview:
            self._preview.advance(self.loop, self.trace)
        return notices

    def stop(self, now_s: float) -> list[str]:
        """Cancel a selection that is under way, so that it types nothing; close the recording."""
        self.driver.stop()
        while not self.driver.is_over:
            self.send((step := self.driver.next_step()).stamped(now_s))
            self.last_actions += step.actions
        deadline_s = time.monotonic() + _LAST_WAIT_S
        while self._is_owed() and time.monotonic() < deadline_s:
            time.sleep(0.01)
        self.loop.stop()
        notices = self.poll()
        self.last_actions += self.driver.next_step().actions
        return notices

    def _is_owed(self) -> bool:
        """Whether a marker is still on its way, or the response to the last flash."""
        delay_s = self.review.delay_s if self.review else 0.0
        due_s = self._flashed_s + self._spec.stop_s + delay_s + _MARGIN_S
        has_eeg = (
            self.loop.health.problem or self.loop.recent(0.1)[1].max(initial=-math.inf) >= due_s
        )
        return self.loop.n_events < self._n_sent or not has_eeg

    def _type(self, outcome: Outcome) -> None:
        if self.typing:
            self.typing.take([outcome])
        if (text := self.text) != self._written:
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

    def __init__(self, spec: EpochSpec, n_channels: int, rate_hz: float) -> None:
        self.flashes: deque[Flash] = deque()
        self._epocher = Epocher(spec, n_channels, rate_hz)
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
