"""The text, the boards and the time-outs. It asks questions, and knows nothing of stimuli."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rtbci.paradigm import keys
from rtbci.paradigm.events import SHOWN_CHARACTERS
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.preset import Preset
from rtbci.speller.dialogue.boards import CONFIRM_BOARD, SLEEP_BOARD, Boards, way_back, weighted
from rtbci.speller.dialogue.copying import next_key
from rtbci.speller.dialogue.doubt import Doubt
from rtbci.speller.dialogue.interruptions import Interruptions
from rtbci.speller.dialogue.question import Question, State
from rtbci.speller.language.prediction import Language
from rtbci.speller.screen import Screen
from rtbci.speller.text import TypedText, pressed

_CONFIRM_S = 45.0
_WORDS_IN_A_CORRECTION = 4
_OWN_BOARDS = {State.ASLEEP: SLEEP_BOARD, State.CONFIRMING: CONFIRM_BOARD}
_LEADS_TO = {keys.SLEEP: State.ASLEEP, keys.HELP: State.CONFIRMING}
_MESSAGES = {
    State.LEARNING: "Still learning. Count the flashes of your key, until it is typed.",
    State.ASLEEP: "Asleep. To wake, count the flashes of ☀",
    State.CONFIRMING: "Call for help?",
}
# The chance of a mistake at which a command is obeyed, straight after another key and at the most.
_FIRST_RISK, _MOST_RISK, _RISK_GROWTH = 1e-4, 0.003, 8.0
_FIRST_RISKS = {State.ASLEEP: 1e-6, State.CONFIRMING: 1e-3}


class Dialogue:
    """Types freely after `opening`, or copies `goal`. Its times are seconds of running.

    `actions` collects each command that acts outside the speller, with the text to act on.
    `is_learning` is for the driver to keep up.
    """

    def __init__(
        self, preset: Preset, language: Language | None = None, opening: str = "", goal: str = ""
    ) -> None:
        self.opening, self.goal = opening[-SHOWN_CHARACTERS:], goal
        self.typed = TypedText(self.opening)
        self.symbols: list[str | None] = []
        self.actions: list[tuple[str, str]] = []
        self.interruptions, self.is_learning = Interruptions(), False
        self._preset, self._boards, self._doubt = preset, Boards(preset, language), Doubt()
        self._topic = State.TYPING
        self._attended_s, self._n_empty = 0.0, 0
        self._chosen: str | None = None
        self._corrected = ""

    @property
    def letters(self) -> Layout:
        """The first board, with no completions on it."""
        return self._boards.letters

    @property
    def state(self) -> State:
        """An interruption lies over the state that it will return to."""
        if self.interruptions:
            return State.STOPPED if self.interruptions.stopped else State.PAUSED
        return self._asking

    def question(self, now_s: float, least_completion: float) -> Question:
        """What to ask next. A completion needs the probability `least_completion` for each word."""
        self._time_out(now_s - self._attended_s)
        state, typed, cue = self._asking, self.typed, None
        if layout := _OWN_BOARDS.get(state):
            prior = weighted(layout)
        else:
            layout, prior = self._boards.after(typed, least_completion)
        if self.goal:
            onward = next_key(self.goal, typed.line, layout.symbols, typed.completed)
            cue = way_back(layout) or onward
        told = f"Count the flashes of {keys.label(cue)}" if cue else _MESSAGES.get(state, "")
        screen = Screen(
            layout,
            cue=cue,
            chosen=self._chosen,
            text=typed.text,
            goal=self.goal,
            message=self._corrected or told,
            asleep=state is State.ASLEEP,
        )
        return Question(
            state,
            screen,
            prior,
            # Help only asks a question, and must be quick to reach.
            costly=tuple(k for k in layout.symbols if keys.is_command(k) and k != keys.HELP),
            least_confidence=self._least_confidence(layout),
            # An unsure decoder has its own caution.
            may_guess=self.is_learning or (self._preset.guess and state not in _OWN_BOARDS),
            n_new_words=_WORDS_IN_A_CORRECTION * bool(self._corrected),
        )

    def with_doubt(self, question: Question, posterior: Mapping[str, float]) -> Question:
        """The question as it is put, once the last one's `posterior` has all its evidence."""
        if self._chosen and keys.is_command(self._chosen):
            self._doubt = Doubt()
        elif self._chosen:
            self._doubt.note(self._chosen, posterior)
        self._chosen, self._corrected = None, ""
        return replace(question, prior=self._doubt.applied_to(dict(question.prior)))

    def answer(self, symbol: str | None, now_s: float, *, was_attended: bool) -> None:
        """Take a selection's symbol; None is one in which nothing was chosen."""
        self._chosen = symbol
        self.symbols.append(symbol)
        if symbol is not None or was_attended:
            self._attended_s = now_s
        if symbol is None or keys.is_decoy(symbol):
            self._n_empty += 1
            return
        self._n_empty, self._topic = 0, _LEADS_TO.get(symbol, State.TYPING)
        self._boards.press(symbol)
        if (text := self.typed.press(symbol)) is not None:
            self.actions.append((symbol, text))

    def correct(self, symbols: Sequence[str | None]) -> None:
        """Accept the answers so far as the decoder now knows them. No command acts again."""
        if list(symbols) != self.symbols:
            changed = [(a, b) for a, b in zip(self.symbols, symbols, strict=True) if a != b]
            self.symbols, self.typed = list(symbols), pressed(symbols, self.opening)
            self._doubt = Doubt()
            pairs = (" to ".join(keys.label(s) if s else "nothing" for s in c) for c in changed)
            self._corrected = f"Corrected {', '.join(pairs)}"

    @property
    def _asking(self) -> State:
        return State.LEARNING if self._topic is State.TYPING and self.is_learning else self._topic

    def _time_out(self, idle_s: float) -> None:
        """Drop a question that nobody answers, and then fall asleep."""
        if self._topic is State.CONFIRMING and idle_s >= _CONFIRM_S:
            self._topic = State.TYPING
        may_doze = self._asking is State.TYPING and not self.goal
        if may_doze and 0 < self._preset.sleep_after_s <= idle_s:
            self._topic = State.ASLEEP

    def _least_confidence(self, layout: Layout) -> float:
        """Only a board of nothing but commands has one.

        Straight after a key the decoder expects another, and would take little evidence for one.
        But that is just when people stop attending here. So more is asked for, until a few empty
        selections have made the decoder wary by itself.
        """
        if not all(map(keys.is_command, layout.symbols)):
            return 0.0
        first = _FIRST_RISKS.get(self._topic, _FIRST_RISK)
        return 1 - min(first * _RISK_GROWTH ** min(self._n_empty, 10), _MOST_RISK)
