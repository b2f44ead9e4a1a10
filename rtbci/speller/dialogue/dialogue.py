"""The text, the boards and the time-outs. It asks questions, and knows nothing of stimuli."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.preset import Preset
from rtbci.speller.dialogue.boards import CONFIRM_BOARD, SLEEP_BOARD, Boards, way_back, weighted
from rtbci.speller.dialogue.carrying import carried_over
from rtbci.speller.dialogue.copying import next_key
from rtbci.speller.dialogue.interruptions import Interruptions
from rtbci.speller.dialogue.question import Question, State
from rtbci.speller.dialogue.saved import SavedMessages
from rtbci.speller.dialogue.tally import Tally
from rtbci.speller.language.prediction import Language
from rtbci.speller.screen import Screen
from rtbci.speller.text import TypedText, last_lines, pressed

_CONFIRM_S, _UNDO_S = 45.0, 3.0
_KEPT_CHARACTERS = 4000  # of the opening, to scroll through; no line is ever cut
_WORDS_IN_A_CORRECTION = 4
_OWN_BOARDS = {State.ASLEEP: SLEEP_BOARD, State.CONFIRMING: CONFIRM_BOARD}
_LEADS_TO = {keys.SLEEP: State.ASLEEP, keys.HELP: State.CONFIRMING}
_MESSAGES = {
    State.LEARNING: "Still learning. Count the flashes of your key, until it is typed.",
    State.ASLEEP: "Asleep. Choose ☀ to wake, or ⚠ for help.",
    State.CONFIRMING: "Call for help?",
}
# The chance of a mistake at which a command is obeyed, straight after another key and at the most.
_FIRST_RISK, _MOST_RISK, _RISK_GROWTH = 1e-4, 0.003, 8.0
_FIRST_RISK_OF_A_CALL = 1e-3
_AFTER_IDLING = 0.99  # speed is no reason to take a risk with somebody who is not typing
_ASKING_FROM_SLEEP = 0.6  # the confidence for help, which only asks; the wake key is costly
# The least prior that nobody attends: asleep; when asked from sleep; after a sentence or a wait.
_IDLE_ASLEEP, _IDLE_WHEN_ROUSED, _IDLE_AT_A_BREAK = 0.995, 0.5, 0.93
_SCROLLS = {keys.UP: 1, keys.DOWN: -1}
_MOST_PAGES = 200


class Dialogue:
    """Types freely after `opening`, or copies `goal`. Its times are seconds of running.

    `actions` collects each command that acts outside the speller, with the text to act on.
    `is_learning` is for the driver to keep up.
    """

    def __init__(
        self,
        preset: Preset,
        language: Language | None = None,
        opening: str = "",
        goal: str = "",
        messages: Iterable[str] = (),
    ) -> None:
        self.opening, self.goal = last_lines(opening, _KEPT_CHARACTERS), goal
        self.typed = TypedText(self.opening)
        self.symbols: list[str | None] = []
        self.actions: list[tuple[str, str]] = []
        self.interruptions, self.is_learning = Interruptions(), False
        self.tally = Tally()
        self._preset, self._saved = preset, SavedMessages(messages)
        self._boards = Boards(preset, language, self._saved)
        self._topic = self._asked_from = State.TYPING
        self._attended_s = self._answered_s = 0.0
        self._n_empty = self._scroll = 0
        self._is_first, self._is_at_a_break, self._is_unfinished = True, False, False
        self._edits: dict[int, tuple[str, ...]] = {}
        self._unsent: list[str] = []
        self._chosen: str | None = None
        self._corrected = ""

    @property
    def letters(self) -> Layout:
        """The first board, with no completions on it."""
        return self._boards.letters

    @property
    def state(self) -> State:
        """An interruption lies over the state that it will return to."""
        if self.interruptions.stopped:
            return State.STOPPED
        if self.interruptions.notice is not None:
            return State.LOST if self.interruptions.alarm else State.PAUSED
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
        told = self._preset.translated(_MESSAGES.get(state, ""))
        if cue:
            told = self._preset.translated(
                "Count the flashes of {key}", key=self._preset.label(cue)
            )
        screen = Screen(
            layout,
            cue=cue,
            chosen=self._chosen,
            text=typed.shown,
            tail=typed.tail,
            scroll=self._scroll,
            goal=self.goal,
            message=self._corrected or told,
            asleep=state is State.ASLEEP or self._is_roused,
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
            least_idle=self._least_idle(),
        )

    def put(self, question: Question, posterior: Mapping[str, float]) -> Question:
        """The question as it is put, once the last one's `posterior` has all its evidence."""
        prior = dict(question.prior)
        question = replace(
            question,
            prior=carried_over(prior, posterior) if self._is_unfinished else prior,
            opening=self.opening if self._is_first else None,
            edits=tuple(self._unsent),
        )
        self._chosen, self._corrected, self._unsent = None, "", []
        self._is_first = self._is_at_a_break = self._is_unfinished = False
        return question

    def answer(self, symbol: str | None, now_s: float, *, was_attended: bool) -> None:
        """Take a selection's symbol; None is one in which nothing was chosen."""
        n_before, was_typing = len(self.typed.whole), self._topic is State.TYPING
        self._chosen, self._is_unfinished = symbol, symbol is None and was_attended
        self.symbols.append(symbol)
        if symbol is None or keys.is_decoy(symbol):
            self._n_empty += 1
        else:
            self._n_empty = 0
            self._obey(symbol)
        if symbol is not None or was_attended:
            self._attended_s = now_s
            if was_typing:
                n_added = len(self.typed.whole) - n_before
                self.tally.count(symbol, n_added, now_s - self._answered_s)
        self._answered_s = now_s

    def edit(self, key: str) -> None:
        """Press a key for the person, between two selections."""
        self._note_edit(key)
        self._unsent.append(key)
        self.typed.press(key)

    def meaning_of_a_press(self, now_s: float) -> str | None:
        """Beside the EEG, a switch wakes, confirms a call, or takes back a key just typed."""
        if self._topic in _OWN_BOARDS:
            return keys.WAKE if self._topic is State.ASLEEP else keys.CALL
        last = self.symbols[-1] if self.symbols else None
        is_fresh = now_s - self._answered_s < _UNDO_S + self._preset.pause_s
        return keys.BACKSPACE if last and is_fresh and not keys.is_command(last) else None

    def press(self, key: str, now_s: float) -> None:
        """A key that the switch has chosen. It is no selection, and its `Press` announces it."""
        self._note_edit(key)
        self._chosen, self._is_unfinished, self._attended_s = key, False, now_s
        self._obey(key)

    def come_back(self) -> None:
        """An interruption is over. The person may well not be attending yet."""
        self._is_at_a_break, self._is_unfinished = True, False

    def correct(self, symbols: Sequence[str | None]) -> None:
        """Accept the answers so far as the decoder now knows them. No command acts again."""
        if list(symbols) != self.symbols:
            preset = self._preset
            changed = [(a, b) for a, b in zip(self.symbols, symbols, strict=True) if a != b]
            self.symbols, self.typed = list(symbols), pressed(symbols, self.opening, self._edits)
            pairs = (" → ".join(preset.label(s or "nothing") for s in pair) for pair in changed)
            self._corrected = preset.translated("Corrected: {changes}", changes=", ".join(pairs))

    @property
    def _asking(self) -> State:
        return State.LEARNING if self._topic is State.TYPING and self.is_learning else self._topic

    @property
    def _is_roused(self) -> bool:
        """Whether a sleeper is being asked. The screen stays dim, as that may be a mistake."""
        return self._topic is State.CONFIRMING and self._asked_from is State.ASLEEP

    def _note_edit(self, key: str) -> None:
        position = len(self.symbols)
        self._edits[position] = (*self._edits.get(position, ()), key)

    def _obey(self, symbol: str) -> None:
        if symbol == keys.HELP and self._topic is not State.CONFIRMING:
            self._asked_from = self._topic
        self._topic = (
            self._asked_from if symbol == keys.CANCEL else _LEADS_TO.get(symbol, State.TYPING)
        )
        is_scrolling = symbol in _SCROLLS or keys.board_of(symbol)
        self._scroll = (
            min(max(self._scroll + _SCROLLS.get(symbol, 0), 0), _MOST_PAGES) if is_scrolling else 0
        )
        self._boards.press(symbol)
        if (text := self.typed.press(symbol)) is not None:
            self.actions.append((symbol, text))
            self._is_at_a_break = True
        if symbol == keys.SAVE and text:
            self._saved.add(text)
        if message := self._saved.press(symbol):
            self.edit(keys.insertion_key(message))

    def _time_out(self, idle_s: float) -> None:
        """Drop a question that nobody answers, and then fall asleep."""
        if self._topic is State.CONFIRMING and idle_s >= _CONFIRM_S:
            self._topic = self._asked_from
        may_doze = self._asking is State.TYPING and not self.goal
        if may_doze and 0 < self._preset.sleep_after_s <= idle_s:
            self._topic = State.ASLEEP

    def _least_idle(self) -> float:
        if self._topic is State.ASLEEP:
            return _IDLE_ASLEEP
        return _IDLE_WHEN_ROUSED if self._is_roused else _IDLE_AT_A_BREAK * self._is_at_a_break

    def _least_confidence(self, layout: Layout) -> float:
        """A board of nothing but commands has one, and so has any after an idle selection.

        Straight after a key the decoder expects another, and would take little evidence for one.
        But that is just when people stop attending to commands. So more is asked for, until a few
        empty selections have made the decoder wary by itself.
        """
        if self._topic is State.ASLEEP:
            return _ASKING_FROM_SLEEP
        if not all(map(keys.is_command, layout.symbols)):
            is_idle = self._n_empty and not (self._is_unfinished or self.is_learning)
            return _AFTER_IDLING if is_idle else 0.0
        first = _FIRST_RISK_OF_A_CALL if self._topic is State.CONFIRMING else _FIRST_RISK
        return 1 - min(first * _RISK_GROWTH ** min(self._n_empty, 10), _MOST_RISK)
