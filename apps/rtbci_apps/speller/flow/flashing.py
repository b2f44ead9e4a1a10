"""The stage in which stimuli come, to calibrate, to check yes and no, or to spell."""

from collections.abc import Sequence
from functools import partial

from rtbci.decoding.model import Model
from rtbci.speller.calibration.cueing import Cueing
from rtbci.speller.calibration.yes_no import YesNoCheck
from rtbci.speller.ways.listening import sound_of
from rtbci.streams.network import local_clock
from rtbci_apps.speller.flow.running import Running
from rtbci_apps.speller.flow.sitting import Sitting
from rtbci_apps.speller.live.run import LiveRun
from rtbci_apps.speller.participant.by_ear import EarPresenter
from rtbci_apps.speller.people.models import is_their_own

_MORE_LETTERS = 4
_UNHEARD = "No sound is coming out. Check the loudspeaker or the headphones."
_STRANGER = "If somebody else wears the cap, add them as a person. What is learnt will not be kept."


def calibration(sitting: Sitting) -> "Flashing":
    """The first run of a calibration, or one more."""
    options, is_first = sitting.options, not sitting.calibrations
    cues: Sequence[str] | int = options.preset.calibration_letters if is_first else _MORE_LETTERS
    if is_first and options.copy and not options.start.model:
        cues = options.preset.layout.keys_for(options.copy)
    practice = options.practice and is_first
    cueing = Cueing(options.preset, cues, options.language, _seed(sitting), practice)
    flashing = Flashing(sitting, "Calibrating", cueing)
    sitting.calibrations.append(flashing.run)
    return flashing


def yes_no_check(sitting: Sitting) -> "Flashing":
    """Questions whose answers are known."""
    check = YesNoCheck(sitting.options.preset, sitting.options.speech.language, _seed(sitting))
    return Flashing(sitting, "Asking yes or no", check)


class Flashing(Running):
    """One run, from its first step to its closed recording. Without `cueing`, the person spells."""

    def __init__(self, sitting: Sitting, heading: str, cueing: Cueing | None = None) -> None:
        options, windows = sitting.options, sitting.windows
        sitting.stop_watching()
        goal = options.copy if not cueing and (options.start.model or not sitting.runs) else ""
        self.run = run = LiveRun(
            sitting.streams,
            options,
            cueing or sitting.start,
            opening="" if goal else sitting.text,
            goal=goal,
            seed=_seed(sitting),
        )
        sitting.runs.append(run)
        windows.panel.note("recording", run.problem)
        keeps = options.own_model and sitting.is_sound and not cueing
        self._learning = options.profile if keeps and run.folder else None
        if self._learning and run.folder:
            self._learning.learn_in(run.folder.path)
        self._own = self._learning.models.calibrated() if self._learning else None
        self._checked: Model | None = None
        self._by_ear: EarPresenter | None = None
        if options.preset.way == "listening":
            word_of, speaker = partial(sound_of, preset=options.preset), sitting.outputs.speaker
            self._by_ear = EarPresenter(
                windows.participant, windows.presenter, speaker, word_of, run.send
            )
        super().__init__(sitting, run.driver, heading, is_copy=bool(goal))

    def advance(self) -> bool:
        sitting, run, windows = self._sitting, self.run, self._sitting.windows
        if run.driver.is_over:
            return False
        step = run.next_step()
        if self._by_ear:
            self._by_ear.show(step)
        else:
            run.send(windows.presenter.show(step))
        sitting.feed.notify(run.poll())
        signal_problem = run.loop.health.problem
        unheard = _UNHEARD if sitting.outputs.speaker.is_mute else None
        run.driver.obstruct("stream", signal_problem)
        run.driver.obstruct("presenter", unheard if self._by_ear else windows.grid_problem)
        self._hand_on(step.actions)
        if not step.screen.lit:
            self._show_operator(with_message=not signal_problem)
            self._check_wearer()
            sitting.feed.refresh(sitting.streams, run.loop, run)
        return True

    def stop(self) -> None:
        """End the run, close its recording, and keep what it has learnt and shown."""
        sitting, run, profile = self._sitting, self.run, self._sitting.options.profile
        if self._by_ear:
            self._by_ear.finish()
        sitting.feed.notify(run.stop(local_clock()))
        self._hand_on(run.last_actions)
        super().stop()
        if run.review and (model := run.review.model):
            sitting.go_on_with(model, run.folder.learnt_path if run.folder else None)
        if self._learning:
            self._learning.learn_in(None)
            if not self._is_theirs and (own := self._learning.model()):
                sitting.go_on_with(own, self._learning.model_path)
        entry = run.typing and run.record.entry(run.typing.tally, run.trace.averages)
        if profile and entry:
            profile.persist("diary", lambda: profile.diary.add(entry))

    @property
    def _is_theirs(self) -> bool:
        model = self.run.review.model if self.run.review else None
        return not (model and self._own) or is_their_own(model, self._own)

    def _check_wearer(self) -> None:
        if self.run.review and self.run.review.model is not self._checked:
            self._checked, name = self.run.review.model, self._sitting.options.name
            warning = f"This does not look like {name}'s EEG. {_STRANGER}"
            self._sitting.windows.panel.note("wearer", "" if self._is_theirs else warning)


def _seed(sitting: Sitting) -> int | None:
    return None if sitting.options.seed is None else sitting.options.seed + len(sitting.runs)
