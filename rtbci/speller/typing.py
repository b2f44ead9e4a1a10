"""The one driver of typing: it joins the session, the dialogue and a way of choosing."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.model import Model
from rtbci.paradigm import keys
from rtbci.paradigm.events import Event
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
from rtbci.speller.ways.grid import Grid
from rtbci.speller.ways.rate import Pace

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
    With `copy`, each key of that text is cued and labelled, and the run ends when it is there.

    Once made, it reads nothing of its `session` but outcomes. So a display may feed the session on
    another thread, and hand those to `take`.
    """

    def __init__(
        self,
        model: Model | None,
        channels: Sequence[str],
        rate_hz: float,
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
        self.session = ReviewingSession(
            model, channels, rate_hz, adapt=adapt, linkage=linkage, decoder=decoder
        )
        goal = copy and spellable(copy, preset.layout)
        self._dialogue = dialogue = Dialogue(preset, language, text, goal, messages)
        timeline, rng = Timeline(preset, dialogue.interruptions), np.random.default_rng(seed)
        self._way = Grid(Pace(preset, self.session.spec.stop_s), dialogue.letters, timeline, rng)
        self._heard_s: float | None = None
        self._has_eeg = False
        super().__init__(dialogue.letters, timeline, self._converse())
        self.take([self.session.review()])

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

    def reopen(self) -> None:
        """The line of the last `<send>` did not arrive, so it is to be open again."""
        self._dialogue.edit(keys.REOPEN)

    def show(self, now_s: float) -> View:
        """The next view, which appears at `now_s` on the clock of the EEG's stamps."""
        if self._has_eeg or self._heard_s is None:
            self._heard_s, self._has_eeg = now_s, False
        self.obstruct("silence", _NO_EEG if now_s - self._heard_s > _SILENCE_S else None)
        step = self.next_step()
        events, screen = tuple(step.stamped(now_s)), step.screen
        for event in events:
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
        self.take(self.session.push_eeg(eeg_uv, stamps_s))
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

    def _converse(self) -> Iterator[Step]:
        dialogue, timeline, way = self._dialogue, self._timeline, self._way
        while True:
            question = dialogue.question(timeline.active_s, way.pace.least_completion)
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
                yield from timeline.await_answer(replace(screen, resting=False))
