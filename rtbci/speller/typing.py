"""The one driver of typing: it joins the session, the dialogue and a way of choosing."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.model import Model
from rtbci.errors import RtbciError
from rtbci.paradigm import keys
from rtbci.paradigm.events import Event, Press
from rtbci.paradigm.preset import Preset, load_preset
from rtbci.session import Outcome, Review, ReviewingSession, Scored, Selection
from rtbci.speller.alphabets import in_language
from rtbci.speller.dialogue.copying import spellable
from rtbci.speller.dialogue.dialogue import Dialogue
from rtbci.speller.dialogue.tally import Tally
from rtbci.speller.driver import Driver
from rtbci.speller.language.prediction import Language, load_language
from rtbci.speller.screen import Step
from rtbci.speller.timeline import Timeline
from rtbci.speller.ways.choice import EVOKING_WAYS
from rtbci.speller.ways.rate import Pace
from rtbci.speller.ways.scanning import Scanning
from rtbci.speller.ways.way import Way

_SILENCE_S = 5.0
_NO_EEG = "No EEG is coming. Check the amplifier, its battery and its cable."


@dataclass(frozen=True)
class View:
    """What to show for `duration_s`: `rows` of keys, of which those in `lit` flash.

    `events` are what happens as it appears. A `Recording` of them replays to the same text.
    `actions` are for the caller to carry out, once: each is a command's key and its text, such as
    `("<speak>", "HELLO")`.
    """

    rows: tuple[tuple[str, ...], ...]
    lit: tuple[str, ...]
    text: str
    message: str
    duration_s: float
    events: tuple[Event, ...]
    actions: tuple[tuple[str, str], ...] = ()


class Typing(Driver):
    """A whole speller that knows no window, stream or clock.

    `model`, `linkage`, `decoder` and `adapt` are as for a `Session`. `language=None` turns the
    prior and the completions off. `language_model` names a causal model or its folder, and `words`
    is a text file of the person's own names and sentences. A `pace` below 1 slows everything.
    `text` is what the screen holds at the start, and `messages` are those that were saved.
    The preset `scanning` needs no model, channels or rate.
    With `copy`, each key of that text is cued and labelled, and the run ends when it is there.

    Once made, it reads nothing of its `session` but outcomes. So a display may feed the session on
    another thread, and hand those to `take`.
    """

    def __init__(
        self,
        model: Model | None,
        channels: Sequence[str] = (),
        rate_hz: float = 0.0,
        *,
        preset: str | Path | Preset = "typing",
        language: str | Language | None = "en",
        language_model: str | Path | None = None,
        words: str | Path | None = None,
        pace: float = 1.0,
        seed: int | None = None,
        adapt: bool = True,
        linkage: Model | None = None,
        decoder: str | None = None,
        text: str = "",
        copy: str = "",
        messages: Iterable[str] = (),
    ) -> None:
        preset = preset if isinstance(preset, Preset) else load_preset(preset)
        if language:
            preset = in_language(preset, language if isinstance(language, str) else language.code)
        if isinstance(language, str):
            language = load_language(language, language_model, words)
        preset = preset.at_pace(pace)
        goal = copy and spellable(copy, preset.layout)
        self._dialogue = dialogue = Dialogue(preset, language, text, goal, messages)
        timeline, rng = Timeline(preset, dialogue.interruptions), np.random.default_rng(seed)
        super().__init__(dialogue.letters, timeline, self._converse())
        self._heard_s: float | None = None
        self._has_eeg = False
        self._pressed: tuple[float, str, int] | None = None
        self._session: ReviewingSession | None = None
        self._way: Way
        if preset.way == "scanning":
            self._way = Scanning(Pace(preset, 0.0), dialogue.letters, timeline, rng, self._scanned)
            return
        self._session = session = ReviewingSession(
            model, channels, rate_hz, adapt=adapt, linkage=linkage, decoder=decoder
        )
        if preset.way != "grid" and session.clarity is None:
            raise RtbciError(f"The way {preset.way!r} needs a model. Calibrate with it first.")
        pace_known = Pace(preset, session.spec.stop_s)
        self._way = EVOKING_WAYS[preset.way](pace_known, dialogue.letters, timeline, rng)
        self.take([session.review()])

    @property
    def session(self) -> ReviewingSession:
        """What decodes the EEG."""
        if self._session is None:
            raise RtbciError("Scanning reads no EEG, so it has no session.")
        return self._session

    @property
    def text(self) -> str:
        """What has been typed, with its corrections, also where it has been cleared."""
        return self._dialogue.typed.whole

    @property
    def state(self) -> str:
        """One of typing, learning, confirming, asleep, paused, lost and stopped."""
        return self._dialogue.state

    @property
    def characters_per_minute(self) -> float:
        """The characters that were typed over the time spent typing them; 0 at first."""
        return self.tally.characters_per_minute

    @property
    def tally(self) -> Tally:
        """What has been typed, in numbers. Internal."""
        return self._dialogue.tally

    def press(self, at_s: float, *, held: bool = False) -> None:
        """The person's switch went down at this time, or has been `held` down since then.

        Held, it calls for help in any state. Otherwise it chooses when scanning, and beside the
        EEG wakes, confirms a call, or takes back the key that was just typed.
        """
        dialogue, timeline = self._dialogue, self._timeline
        if not held and isinstance(self._way, Scanning):
            self._way.presses.append(at_s)
        elif held:
            dialogue.actions.append((keys.CALL, ""))
            timeline.send(Press(at_s, timeline.selection))
        elif timeline.interruptions or not (key := dialogue.meaning_of_a_press(timeline.active_s)):
            timeline.send(Press(at_s, timeline.selection))
        else:
            self._pressed = at_s, key, len(dialogue.symbols)
            timeline.interruptions.is_pressed = True

    def reopen(self) -> None:
        """The line of the last `<send>` did not arrive, so it is to be open again."""
        self._dialogue.edit(keys.REOPEN)

    def show(self, now_s: float) -> View:
        """The next view, which appears at `now_s` on the clock of the EEG's stamps."""
        if self._has_eeg or self._heard_s is None:
            self._heard_s, self._has_eeg = now_s, False
        is_silent = self._session and now_s - self._heard_s > _SILENCE_S
        self.obstruct("silence", _NO_EEG if is_silent else None)
        step = self.next_step()
        self.shown(now_s)
        events, screen = tuple(step.stamped(now_s)), step.screen
        for event in events if self._session else ():
            self.take(self.session.push_event(event))
        return View(
            rows=screen.layout.rows,
            lit=screen.lit,
            text=screen.text,
            message=screen.message,
            duration_s=step.duration_s,
            events=events,
            actions=step.actions + self._take_actions(),
        )

    def push_eeg(self, eeg_uv: Floats, stamps_s: Floats) -> None:
        """Take the next samples, (channels, samples) in microvolts, each with its stamp."""
        if self._session:
            self.take(self._session.push_eeg(eeg_uv, stamps_s))
        self._has_eeg |= len(stamps_s) > 0

    def next_step(self) -> Step:
        step = super().next_step()
        actions = self._take_actions()
        return replace(step, actions=step.actions + actions) if actions else step

    def take(self, outcomes: Iterable[Outcome]) -> None:
        """Accept what came out of `session`. A late answer counts too, as it will in a replay."""
        dialogue, timeline = self._dialogue, self._timeline
        for outcome in outcomes:
            if isinstance(outcome, Scored) and outcome.flash.selection == timeline.selection:
                timeline.posterior = outcome.posterior
                self._way.see(outcome.posterior)
            elif isinstance(outcome, Selection):
                timeline.note_answer(outcome.number)
                was_attended = sum(timeline.posterior.values()) > 0.5
                dialogue.answer(outcome.symbol, timeline.active_s, was_attended=was_attended)
            elif isinstance(outcome, Review):
                dialogue.correct(outcome.symbols)
                dialogue.is_learning = outcome.clarity is None
                self._way.pace = replace(
                    self._way.pace, clarity=outcome.clarity, distraction=outcome.distraction
                )
                self.obstruct("cap", outcome.problem)

    def _take_actions(self) -> tuple[tuple[str, str], ...]:
        actions, self._dialogue.actions = tuple(self._dialogue.actions), []
        return actions

    def _scanned(self, symbol: str | None) -> None:
        self._dialogue.answer(symbol, self._timeline.active_s, was_attended=False)

    def _obey_press(self) -> Iterator[Step]:
        """Once the selection that it interrupted is over, so that a replay has the same order."""
        if self._pressed is None:
            return
        (at_s, key, n_before), self._pressed = self._pressed, None
        dialogue, timeline = self._dialogue, self._timeline
        timeline.interruptions.is_pressed = False
        yield from timeline.await_answer(self._way.last_screen)
        # If a key has come meanwhile, the press was not meant for it.
        pressed = () if any(dialogue.symbols[n_before:]) else (key,)
        timeline.send(Press(at_s, timeline.selection, pressed))
        if pressed:
            dialogue.press(key, timeline.active_s)

    def _converse(self) -> Iterator[Step]:
        dialogue, timeline, way = self._dialogue, self._timeline, self._way
        while True:
            yield from self._obey_press()
            question = dialogue.question(timeline.active_s, way.least_completion)
            screen, n_known = question.screen, len(dialogue.symbols)
            if timeline.interruptions.notice is not None:
                yield from timeline.sit_out(screen)
                way.forget()
                dialogue.come_back()
                continue
            if timeline.interruptions.stopped or (screen.goal and screen.cue is None):
                yield from timeline.lead_out(screen)
                return
            has_rested = yield from way.introduce(question)
            is_current = screen.text == dialogue.typed.shown and n_known == len(dialogue.symbols)
            if has_rested and is_current:
                yield from way.ask(dialogue.put(question, timeline.posterior))
                yield from timeline.await_answer(way.last_screen)
