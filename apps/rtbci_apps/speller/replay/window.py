"""Watching a recording go through the loop, in the speller's own windows."""

import math
import threading
import time
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Generator, Iterable, Sequence

import numpy as np
from PyQt5.QtCore import QSignalBlocker, Qt
from PyQt5.QtWidgets import QSlider

from rtbci.decoding.learning.start import Start
from rtbci.paradigm import keys
from rtbci.paradigm.events import Flash
from rtbci.paradigm.preset import SAFE_FLASHES_PER_S, load_preset
from rtbci.recordings.recording import Recording
from rtbci.session import Outcome, Scored, Selection, Session
from rtbci.signal.quality import channel_faults
from rtbci.speller.screen import Screen
from rtbci.speller.text import on_screen, typed_text
from rtbci_apps.speller.desktop.windows import Windows
from rtbci_apps.speller.operator.decoder_trace import DecoderTrace
from rtbci_apps.speller.operator.panel import Action
from rtbci_apps.speller.operator.plots import TRACE_S
from rtbci_apps.speller.replay.recorded_layout import recorded_layouts
from rtbci_apps.speller.style.plain_words import EPILEPSY_WARNING

_TICK_S = 0.025
_REFRESH_S = 0.25
_WARNING_S = 2.0
_LINGER_S = 3.0
_JOIN_S = 10.0
_USUAL_FLASH_S = 0.1
_STEP_S = 10
_NO_FLASHES = "Above real speed, the flashes are not shown."


def show_replay(
    recording: Recording, start: Start, session: Session, outcomes: Iterable[Outcome], speed: float
) -> list[Outcome]:
    """Show each outcome at its time in the recording. Returns those shown before the close."""
    replay = ReplayWindow(recording, start, session, speed)
    replay.run(outcomes)
    return replay.reached


def safe_onsets(flashes: Sequence[Flash], speed: float) -> set[float]:
    """The flashes to show: none above real speed, and no key's fourth within a second."""
    recent_s: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=SAFE_FLASHES_PER_S))
    shown = set()
    for flash in flashes if speed <= 1 else ():
        lit = [recent_s[symbol] for symbol in flash.symbols]
        if all(len(own) < SAFE_FLASHES_PER_S or flash.onset_s - own[0] > speed for own in lit):
            shown.add(flash.onset_s)
            for own in lit:
                own.append(flash.onset_s)
    return shown


class ReplayWindow:
    """The picture runs at `speed`, but waits for the decoder, which may be behind real streams.

    Every outcome is kept, so going back decodes nothing again. `shown` are those up to now.
    """

    def __init__(self, recording: Recording, start: Start, session: Session, speed: float) -> None:
        model = start.model or start.linkage
        note = "The model is from simulated data." if model and model.simulated else "A recording."
        self.windows = Windows(load_preset(), None, note, lab_view=True)
        self.position = QSlider(Qt.Orientation.Horizontal)
        self.shown: list[Outcome] = []
        self._recording, self._model, self._speed = recording, model, speed
        self._session, self._epoch_s = session, session.spec.stop_s
        self._flashes = sorted(recording.flashes, key=lambda flash: flash.onset_s)
        self._safe_s = safe_onsets(self._flashes, speed)
        self._times_s = recording.times_s
        self._layouts = recorded_layouts(recording)
        self._trace, self._text = DecoderTrace(), ""
        self._arrived: list[Outcome | Exception | None] = []
        self._texts: list[str] = []
        self._n_selections = self._n_furthest = 0
        self._now_s = (self._flashes[0].onset_s if self._flashes else 0.0) - 1
        self._sought_s: float | None = None
        self._ticked_s = self._refreshed_s = 0.0
        self._close_at_s = math.inf
        self._paused = self._was_steered = False
        self._closed = threading.Event()

    @property
    def reached(self) -> list[Outcome]:
        """The outcomes as far as the picture has ever come."""
        return [one for one in self._arrived[: self._n_furthest] if isinstance(one, Outcome)]

    def run(self, outcomes: Iterable[Outcome]) -> None:
        """Return when the windows are closed; if nobody has steered, soon after the end."""
        panel = self.windows.panel
        if self._model:
            panel.dashboard.set_model(self._model)
        if not self._layouts:
            panel.dashboard.explain_no_symbols()
        self.position.setRange(0, math.ceil(self._times_s[-1] - self._times_s[0]))
        self.position.setPageStep(_STEP_S)
        self.position.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.position.setTracking(False)
        self.position.valueChanged.connect(lambda at_s: self._seek(self._times_s[0] + at_s))
        panel.column.insertWidget(panel.column.indexOf(panel.advice), self.position)
        notice = EPILEPSY_WARNING if self._speed <= 1 else _NO_FLASHES
        self._say("Replay", notice)
        warning = Screen(load_preset().layout, message=notice, is_notice=True)
        self.windows.participant.screen = warning
        fetching = threading.Thread(target=self._fetch, args=(outcomes,), daemon=True)
        fetching.start()
        self._ticked_s = time.monotonic() + _WARNING_S
        try:
            self.windows.run(self._tick, with_grid=bool(self._layouts))
        finally:
            self._closed.set()
            fetching.join(_JOIN_S)

    def _fetch(self, outcomes: Iterable[Outcome]) -> None:
        session = self._session
        try:
            for outcome in outcomes:
                if isinstance(outcome, Selection):  # with the corrections that were known by then
                    symbols = session.symbols[: len(self._texts) + 1]
                    self._texts.append(typed_text(symbols, session.opening, session.edits))
                self._arrived.append(outcome)
                if self._closed.is_set():
                    break
            if isinstance(outcomes, Generator):
                outcomes.close()  # which takes its streams down
            self._arrived.append(None)
        except Exception as error:
            self._arrived.append(error)

    def _tick(self) -> None:
        self.windows.presenter.wake_in(_TICK_S)
        wall_s = time.monotonic()
        if wall_s >= self._close_at_s:
            self.windows.close()
        if wall_s <= self._ticked_s:
            return
        passed_s, self._ticked_s = wall_s - self._ticked_s, wall_s
        if self._paused and self._sought_s is None:
            return
        until_s = self._now_s + self._speed * passed_s if self._sought_s is None else self._sought_s
        ended = self._advance(until_s)
        if ended:
            self._text = typed_text(
                self._session.symbols, self._session.opening, self._session.edits
            )
            self._close_at_s = math.inf if self._was_steered else wall_s + _LINGER_S
            self._paused = True
            self._say("Replay finished", self._text[-200:])
        if ended or self._now_s >= until_s:
            self._sought_s = None
        screen = self._screen(is_still=self._paused or self._sought_s is not None)
        if screen and screen != self.windows.participant.screen:
            self.windows.participant.present(screen)
        if self._paused or wall_s - self._refreshed_s > _REFRESH_S:
            self._refreshed_s = wall_s
            self._refresh(screen)

    def _seek(self, to_s: float) -> None:
        to_s = max(to_s, self._times_s[0])
        if to_s < self._now_s:
            self.shown, self._trace, self._text, self._n_selections = [], DecoderTrace(), "", 0
            self._now_s = to_s
        self._sought_s = to_s
        self._steer(self._paused)

    def _steer(self, paused: bool) -> None:
        self._paused, self._was_steered, self._close_at_s = paused, True, math.inf
        self._sought_s = self._now_s if self._sought_s is None else self._sought_s
        self._say("Paused" if paused else "Replay", "")

    def _advance(self, until_s: float) -> bool:
        """Take the outcomes that are due by then, and say whether they were the last."""
        while len(self.shown) < len(self._arrived):
            outcome = self._arrived[len(self.shown)]
            if isinstance(outcome, Exception):
                raise outcome
            if outcome is None:
                return True
            if isinstance(outcome, Scored):
                due_s = outcome.flash.onset_s + self._epoch_s
                self._now_s = max(self._now_s, min(due_s, until_s))
                if due_s > until_s:
                    break
            self._take(outcome)
        return False

    def _take(self, outcome: Outcome) -> None:
        self.shown.append(outcome)
        self._n_furthest = max(self._n_furthest, len(self.shown))
        self._trace.take(outcome)
        if isinstance(outcome, Selection):
            self._text, self._n_selections = self._texts[self._n_selections], self._n_selections + 1

    def _screen(self, *, is_still: bool) -> Screen | None:
        begun = bisect_right(self._flashes, self._now_s, key=lambda flash: flash.onset_s)
        flash = self._flashes[max(begun - 1, 0)] if self._flashes else None
        if flash is None or flash.selection not in self._layouts:
            return None
        since_s = self._now_s - flash.onset_s
        is_lit = not is_still and 0 <= since_s < (flash.duration_s or _USUAL_FLASH_S)
        is_lit = is_lit and flash.onset_s in self._safe_s
        last = self._trace.last
        return Screen(
            self._layouts[flash.selection],
            lit=flash.symbols if is_lit else (),
            chosen=last.symbol if last and last.number == flash.selection else None,
            text=on_screen(self._text),
            asleep=keys.WAKE in self._layouts[flash.selection].symbols,
        )

    def _refresh(self, screen: Screen | None) -> None:
        recording, dashboard = self._recording, self.windows.panel.dashboard
        stop = int(np.searchsorted(self._times_s, self._now_s))
        eeg_uv = recording.eeg_uv[:, max(stop - round(TRACE_S * recording.rate_hz), 0) : stop]
        if stop >= recording.rate_hz:
            faults = channel_faults(eeg_uv[:, -round(recording.rate_hz) :], recording.rate_hz)
            dashboard.show_signal(eeg_uv, recording.rate_hz, recording.channels, faults)
            stamps_s = self._times_s[stop - eeg_uv.shape[1] : stop]
            dashboard.show_ongoing(eeg_uv, stamps_s, recording.channels, recording.rate_hz)
        layout = screen.layout if screen else None
        dashboard.show_trace(self._trace, layout, self._session.channels)
        elapsed_s, length_s = self._now_s - self._times_s[0], self._times_s[-1] - self._times_s[0]
        if not self.position.isSliderDown():
            with QSignalBlocker(self.position):
                self.position.setValue(round(elapsed_s))
        self.windows.panel.show_text(self._text)
        text = self._text[-24:].replace("\n", " "), self._trace.describe_last()
        dashboard.show_figures(
            {
                "Recording": (f"{elapsed_s:.0f} of {length_s:.0f} s", recording.name),
                "Text": text if self._layouts else ("none", "the recording names no keys"),
            }
        )

    def _say(self, heading: str, advice: str) -> None:
        paused = self._paused
        actions = [
            Action("←", f"Back {_STEP_S} s", lambda: self._seek(self._now_s - _STEP_S)),
            Action("→", f"On {_STEP_S} s", lambda: self._seek(self._now_s + _STEP_S)),
            Action("Space", "Resume" if paused else "Pause", lambda: self._steer(not paused)),
        ]
        self.windows.panel.say(heading, advice, [*actions, self.windows.quit_action])
