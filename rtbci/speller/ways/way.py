"""What every way of choosing does."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace

import numpy as np

from rtbci.paradigm import keys
from rtbci.paradigm.events import SHOWN_CHARACTERS, Flash, SelectionStart
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.preset import Preset
from rtbci.paradigm.schedule import Group
from rtbci.speller.dialogue.question import Question, State
from rtbci.speller.screen import Screen, Step
from rtbci.speller.timeline import Timeline
from rtbci.speller.ways.adaptive_flashes import AdaptiveFlashes
from rtbci.speller.ways.rate import Pace

FLASHES_A_REPETITION = 12
"""Of stimuli that are chosen by the posterior, which have no repetitions of their own."""
_JITTER_S = 0.06
"""More between stimuli where every key is a command, so that they never keep time with the alpha
rhythm of somebody who is dozing off."""

_MOST_WORDS_READ = 24
_BEHIND, _ON_ITS_WAY = 0.02, 2.0  # as likelihood ratios


class Way(ABC):
    """Turns a question into stimuli, until it is answered.

    `letters` is the board that the person knows at the start. `pace` is for the driver to keep up.
    """

    def __init__(
        self, pace: Pace, letters: Layout, timeline: Timeline, rng: np.random.Generator
    ) -> None:
        self.pace, self._letters, self._timeline, self._rng = pace, letters, timeline, rng
        self.last_screen = Screen(letters)
        """What stays up while the last evidence is awaited."""
        self._seen = letters
        self._asked: Question | None = None
        self._adaptive: AdaptiveFlashes | None = None

    @property
    def least_completion(self) -> float:
        """The probability at which a completion's word pays for its reading."""
        return self.pace.least_completion

    @property
    def preset(self) -> Preset:
        """The timing of its stimuli."""
        return self.pace.preset

    def introduce(self, question: Question) -> Generator[Step, None, bool]:
        """The rest in which the person takes the question in. Returns whether it ran its course."""
        return (yield from self._rest(question, question.screen))

    @abstractmethod
    def ask(self, question: Question) -> Iterator[Step]:
        """One selection."""

    def see(self, posterior: Mapping[str, float]) -> None:
        """The oldest stimulus that was on its way has been scored."""
        if self._adaptive:
            self._adaptive.see(posterior)

    def forget(self) -> None:
        """There was a pause, after which the person has to take everything in anew."""
        self._seen = self._letters

    def _rest(self, question: Question, screen: Screen) -> Generator[Step, None, bool]:
        """Time to find the next key, and to read what is new."""
        layout, preset = question.screen.layout, self.preset
        if question.state is State.ASLEEP and layout == self._seen:
            return True  # nothing is new, and a sleeper may want help at any moment
        new = set(layout.symbols) - set(self._seen.symbols)
        n_words = min(sum(len(symbol.split()) for symbol in new), _MOST_WORDS_READ)
        reading_s = preset.reading_s * (n_words + question.n_new_words)
        cue_s = preset.cue_s if screen.cue else 0.0
        return (yield from self._timeline.wait(screen, preset.pause_s + reading_s + cue_s))

    def _begin(
        self, question: Question, rows: tuple[tuple[str, ...], ...], *, in_one_place: bool = False
    ) -> None:
        """Announce a selection whose keys stand in these rows."""
        self._asked, opening = question, question.opening
        start = SelectionStart(
            onset_s=math.nan,
            selection=0,
            prior=question.prior,
            confidence=max(self.preset.confidence, question.least_confidence),
            rows=rows,
            costly=question.costly,
            text=question.screen.text[-SHOWN_CHARACTERS:] if opening is None else opening,
            edits=question.edits,
            guarded=True,
            idle=question.least_idle,
            # An unsure decoder chooses only by learning, and its sleeper must be able to call.
            teaching=not question.screen.asleep or self.pace.clarity is None,
            in_one_place=in_one_place,
        )
        self._timeline.begin(start)


class EvokingWay(Way):
    """One whose stimuli evoke the response that the session reads. It needs a calibration."""

    @abstractmethod
    def cue(self, screen: Screen) -> Generator[Step, None, bool]:
        """One labelled selection of the screen's cue. Returns whether it ran its course."""

    def _cue_rest(self, screen: Screen) -> Generator[Step, None, bool]:
        return (yield from self._timeline.wait(screen, self.preset.pause_s + self.preset.cue_s))

    def _flash(
        self, screen: Screen, symbols: Group, repetition: int, is_unhurried: bool = False
    ) -> Generator[Step, None, bool]:
        """Show a stimulus that stands for `symbols`. Returns whether another should follow."""
        timeline, preset, cue = self._timeline, self.preset, screen.cue
        flash = Flash(
            onset_s=math.nan,
            selection=timeline.selection,
            symbols=symbols,
            is_target=None if cue is None else cue in symbols,
            target=cue,
            duration_s=preset.flash_s,
            repetition=repetition,
        )
        yield timeline.step(screen, preset.flash_s, flash)
        more_gap_s = self._rng.uniform(0, _JITTER_S) if is_unhurried else 0.0
        gap_s = self._rng.uniform(*preset.gap_s) + more_gap_s
        has_run = yield from timeline.wait(replace(screen, lit=()), gap_s)
        return has_run and not (timeline.is_answered or self._is_stale())

    def _is_stale(self) -> bool:
        """Asleep, a key that has fallen far behind would take long to catch up once it is wanted.

        So the selection starts afresh then, unless the other key is on its way.
        """
        asked, posterior = self._asked, self._timeline.posterior
        if not (asked and asked.state is State.ASLEEP and posterior):
            return False
        real = [key for key in asked.prior if not keys.is_decoy(key)]
        ratios = [posterior[key] / (asked.prior[key] * (1 - asked.least_idle)) for key in real]
        return min(ratios) < _BEHIND and max(ratios) < _ON_ITS_WAY
