"""The loop: EEG and events in, scores and selections out.

It knows no window, no stream and no clock. Events are worked off strictly in their order, each
flash once its EEG is there, so neither chunk size nor a marker's delay changes a result.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias, assert_never

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.classifier import Classifier, ClassifierScorer
from rtbci.decoding.learning.learner import Learner
from rtbci.decoding.learning.start import Start
from rtbci.decoding.model import Model
from rtbci.errors import RtbciError
from rtbci.intake.channels.scale import ScaleCheck
from rtbci.limits import MAX_WAITING_EVENTS
from rtbci.paradigm.events import Event, Flash, Press, SelectionEnd, SelectionStart
from rtbci.selection.chooser import Chooser, Prior
from rtbci.selection.open_selection import OpenSelection, Selection
from rtbci.selection.score_model import ScoreModel
from rtbci.selection.stopping import Stopping
from rtbci.signal.channels import pick_channels
from rtbci.signal.contact import ContactWatch
from rtbci.signal.epochs import HISTORY_S, Epocher, EpochSpec, Unusable


@dataclass(frozen=True, eq=False)
class Scored:
    """A flash's `score`, the log likelihood ratio of target to non-target, or else its `problem`.

    `posterior` is that of the symbols so far; what it lacks of 1 is the probability that nobody is
    attending. `epoch` is (channels, times) in microvolts, and `latent` is the linkage's, if any.
    """

    flash: Flash
    score: float | None
    problem: str | None
    posterior: dict[str, float]
    epoch: Floats | None
    latent: Floats | None


@dataclass(frozen=True)
class Review:
    """A session's `symbols`, `clarity`, `delay_s` and `model`, when a selection is over.

    `distraction` is the person's, and `problem` says why the EEG cannot be used.
    """

    symbols: tuple[str | None, ...]
    clarity: float | None
    delay_s: float
    model: Model | None
    distraction: float = 0.0
    problem: str | None = None


Outcome: TypeAlias = Scored | Selection | Review


class Session:
    """Decodes one run from a source with these `channels` and this `rate_hz`.

    With no `model` it learns the person from nothing, or starts from the `linkage` in someone
    else's model. `decoder` chooses a route. `prior` serves selections that no `SelectionStart`
    announces; without it their symbols are equally likely. `adapt=False` freezes the start.
    In place of all these, a fitted scikit-learn `classifier` or a `Classifier` may give the scores.
    """

    def __init__(
        self,
        model: Model | None,
        channels: Sequence[str],
        rate_hz: float,
        *,
        stopping: Stopping | None = None,
        prior: Prior | None = None,
        adapt: bool = True,
        linkage: Model | None = None,
        decoder: str | None = None,
        classifier: object = None,
    ) -> None:
        start = Start(model, linkage, decoder, adapt)
        self._learner = learner = _scorer(start, classifier, channels, rate_hz)
        self._picks = np.array(pick_channels(learner.channels, channels, "the EEG"))
        self._n_channels, self._rate_hz = len(channels), rate_hz
        self._epocher = Epocher(learner.spec, len(self._picks), rate_hz)
        self._model = first = learner.model
        self._rescale = ScaleCheck(first.scales_uv) if first and learner.is_sure else None
        self._chooser = Chooser(stopping or Stopping(), prior, learner.separation)
        self._waiting: deque[Event] = deque()
        self._selection: OpenSelection | None = None
        self.opening = ""
        """The text that was on the screen before the first selection, as that announced it."""
        self.edits: dict[int, tuple[str, ...]] = {}
        """The keys that the speller itself has pressed, by how many selections came before."""

    @property
    def model(self) -> Model | None:
        """The model with all that it has learnt; None until a run without one has learnt any."""
        return self._model

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that it uses, which are the rows of each epoch."""
        return self._learner.channels

    @property
    def spec(self) -> EpochSpec:
        """How each flash's EEG is cut. Internal, as is a model's."""
        return self._learner.spec

    @property
    def decoder(self) -> str:
        """The decoder's name."""
        return self._learner.name

    @property
    def symbols(self) -> tuple[str | None, ...]:
        """Each selection's symbol as it is now known, which learning may have corrected."""
        return tuple(self._chooser.symbols)

    @property
    def delay_s(self) -> float:
        """How much later than at calibration the responses have been found to come."""
        return self._learner.delay_s

    @property
    def clarity(self) -> float | None:
        """The target response in deviations of a score; None while the decoder is unsure."""
        scores = self._chooser.scores
        return scores.clarity if scores else None

    def push_eeg(self, eeg_uv: Floats, stamps_s: Floats) -> list[Outcome]:
        """Take the next samples, (channels, samples) in microvolts, each with its stamp."""
        eeg_uv, stamps_s = np.asarray(eeg_uv), np.asarray(stamps_s, dtype=float)
        if eeg_uv.shape != (self._n_channels, len(stamps_s)):
            raise RtbciError(
                f"The EEG has the shape {eeg_uv.shape}. Give (channels, samples), here "
                f"({self._n_channels}, {len(stamps_s)})."
            )
        self._epocher.push(eeg_uv[self._picks], stamps_s)
        return self._work_off(finishing=False)

    def push_event(self, event: Event) -> list[Outcome]:
        """Take the next event, before its EEG or up to 15 s after."""
        if not isinstance(event, Event):
            raise RtbciError(
                f"{event!r} is no event. Give a Flash, SelectionStart, SelectionEnd or Press."
            )
        self._waiting.append(event)
        return self._work_off(finishing=False)

    def finish(self) -> list[Outcome]:
        """No more will come: drop the flashes that still lack EEG, and end the last selection."""
        return self._work_off(finishing=True) + self._close(cancelled=False)

    def _work_off(self, finishing: bool) -> list[Outcome]:
        outcomes: list[Outcome] = []
        while self._waiting:
            event = self._waiting[0]
            if isinstance(event, SelectionEnd):
                if self._selection and self._selection.number == event.selection:
                    outcomes += self._close(event.cancelled)
            elif isinstance(event, SelectionStart):
                outcomes += self._close(cancelled=False)
                self.opening = self.opening if self._chooser.symbols else event.text
                self._edit(event.edits)
                late_share = self._learner.late_share if event.guarded else 0.0
                self._selection = self._chooser.announced(event, late_share)
            elif isinstance(event, Press):
                self._edit(event.keys)
            elif isinstance(event, Flash):
                if not self._selection or self._selection.number != event.selection:
                    outcomes += self._close(cancelled=False)
                    self._selection = self._chooser.unannounced(event.selection)
                if not (scored := self._score(event, self._selection, finishing)):
                    break
                outcomes += scored
            else:
                assert_never(event)
            self._waiting.popleft()
        return outcomes

    def _edit(self, pressed: tuple[str, ...]) -> None:
        if pressed:
            position = len(self._chooser.symbols)
            self.edits[position] = (*self.edits.get(position, ()), *pressed)

    def _score(self, flash: Flash, selection: OpenSelection, finishing: bool) -> list[Outcome]:
        """The flash's outcomes, or none while it has to wait."""
        epoch = score = latent = problem = None
        try:
            if (epoch := self._epocher.cut(flash.onset_s + self.delay_s)) is None:
                self._give_up_if_hopeless(flash, finishing)
                return []
            epoch = self._rescale(epoch) if self._rescale else epoch
            score, latent = self._learner.score(epoch)
        except Unusable as reason:
            problem = str(reason)
        late = self._learner.late_score() if selection.under_gaze and score is not None else 0.0
        if result := selection.add(flash, score, epoch, late):
            self._chooser.note(selection)
        scored = Scored(flash, score, problem, selection.belief.posterior, epoch, latent)
        return [scored, result] if result else [scored]

    def _give_up_if_hopeless(self, flash: Flash, finishing: bool) -> None:
        if finishing or len(self._waiting) > MAX_WAITING_EVENTS or not math.isfinite(flash.onset_s):
            raise Unusable("its EEG did not come")
        if self._waiting[-1].onset_s < flash.onset_s - HISTORY_S:
            raise Unusable("its stamp lies far ahead of later markers")

    def _close(self, cancelled: bool) -> list[Outcome]:
        """End the selection. Learning happens here, in the pause, where no flash waits for it."""
        selection, self._selection = self._selection, None
        if selection is None:
            return []
        chooser, lesson, was_unsure = self._chooser, selection.lesson(), not self._learner.is_sure
        position = len(chooser.symbols) - (selection.result is not None)
        revised = self._learner.take(position, lesson) if lesson else {}
        if position in revised:
            selection.belief = selection.odds.belief(revised[position])
        if result := selection.close(cancelled):
            chooser.note(selection)
        chooser.remember(selection)
        for earlier, log_ratios in revised.items():
            chooser.reconsider(earlier, log_ratios)
        if self._learner.is_self_taught and not result:  # flashes after the stop may know better
            chooser.correct(position, selection.belief)
        self._model = self._learner.model
        if was_unsure and self._learner.is_sure and self._model:
            chooser.scores = ScoreModel.of_ratios(self._model.separation)
        return [result] if result else []


def _scorer(
    start: Start, classifier: object, channels: Sequence[str], rate_hz: float
) -> Learner | ClassifierScorer:
    if classifier is None:
        return Learner(start, channels, rate_hz)
    if start.model or start.linkage or start.decoder:
        raise RtbciError("A classifier takes the place of a model. Give None as the model.")
    described = classifier if isinstance(classifier, Classifier) else Classifier(classifier)
    return ClassifierScorer(described, channels, rate_hz)


class ReviewingSession(Session):
    """Also gives a `Review` after each selection, so that no other thread need read the session.

    It watches the cap too, and gives one when that comes off or is back.
    """

    @cached_property
    def _contact(self) -> ContactWatch:
        return ContactWatch(len(self._picks), self._rate_hz)

    def review(self) -> Review:
        """How things stand."""
        scores = self._chooser.scores
        return Review(
            symbols=self.symbols,
            clarity=self.clarity,
            delay_s=self.delay_s,
            model=self.model,
            distraction=scores.guarded().distraction if scores else 0.0,
            problem=self._contact.problem,
        )

    def push_eeg(self, eeg_uv: Floats, stamps_s: Floats) -> list[Outcome]:
        before, outcomes = self._contact.problem, super().push_eeg(eeg_uv, stamps_s)
        self._contact.push(np.asarray(eeg_uv)[self._picks])
        return outcomes if self._contact.problem == before else [*outcomes, self.review()]

    def _close(self, cancelled: bool) -> list[Outcome]:
        was_open, outcomes = self._selection is not None, super()._close(cancelled)
        return [*outcomes, self.review()] if was_open else outcomes
