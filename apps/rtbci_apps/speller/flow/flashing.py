"""The stage in which the grid flashes, to calibrate or to spell."""

from collections.abc import Sequence

from rtbci.decoding.model import Model
from rtbci.streams.network import local_clock
from rtbci.streams.publisher import with_line_end
from rtbci_apps.speller.flow.sitting import Sitting
from rtbci_apps.speller.live.run import LiveRun
from rtbci_apps.speller.operator.panel import Action
from rtbci_apps.speller.people.models import is_their_own

_MORE_LETTERS = 4
_STRANGER = "If somebody else wears the cap, add them as a person. What is learnt will not be kept."


class Flashing:
    """One run, from its first step to its closed recording."""

    def __init__(self, sitting: Sitting, *, calibrating: bool) -> None:
        self._sitting, options = sitting, sitting.options
        sitting.background.cancel_alarm()
        sitting.each_tick = None
        sitting.stop_watching()
        is_copy = not calibrating and bool(options.start.model or not sitting.runs)
        goal = options.copy if is_copy else ""
        opening = "" if goal or calibrating else sitting.text
        start = None if calibrating else sitting.start
        self.run = run = LiveRun(
            sitting.streams,
            options,
            start,
            opening=opening,
            goal=goal,
            cues=self._cues(),
            practice=options.practice and not sitting.calibrations,
            seed=None if options.seed is None else options.seed + len(sitting.runs),
        )
        # The run rewrites its own text at each key. What lies before that stays.
        self._before = sitting.notebook.text.removesuffix(run.text)
        self._before = with_line_end(self._before) if goal else self._before
        self._written = run.text
        if calibrating:
            sitting.calibrations.append(run)
        keeps = options.own_model and sitting.is_sound and not calibrating
        self._learning = options.profile if keeps and run.folder else None
        if self._learning and run.folder:
            self._learning.learn_in(run.folder.path)
        self._own = self._learning.models.calibrated() if self._learning else None
        self._checked: Model | None = None
        sitting.runs.append(run)
        sitting.windows.panel.note("recording", run.problem)
        sitting.outputs.alarm.depends |= not (calibrating or goal)
        self._set_paused(False)

    def advance(self) -> bool:
        """Show the next step, if there is one. All else is done in the time that it lasts."""
        sitting, run, windows = self._sitting, self.run, self._sitting.windows
        if run.driver.is_over:
            return False
        run.send(windows.presenter.show(step := run.next_step()))
        sitting.feed.notify(run.poll())
        self._hand_on(step.actions)
        signal_problem = run.loop.health.problem
        run.driver.obstruct("stream", signal_problem)
        run.driver.obstruct("window", windows.grid_problem)
        sitting.outputs.alarm.follow(run.driver.alarm)
        if not (screen := windows.participant.screen).lit:
            sitting.outputs.attend()
            self._check_wearer()
            windows.panel.advice.setText("" if signal_problem else screen.message)
            windows.panel.show_text(screen.text)
            windows.panel.dim(screen.asleep)
            sitting.feed.refresh(sitting.streams, run.loop, run)
        return True

    def stop(self) -> None:
        """End the run, and close its recording."""
        sitting, run = self._sitting, self.run
        sitting.feed.notify(run.stop(local_clock()))
        self._hand_on(run.last_actions)
        sitting.outputs.alarm.follow(None)
        sitting.windows.panel.dim(False)
        if run.review and (model := run.review.model):
            sitting.go_on_with(model, run.folder.learnt_path if run.folder else None)
        if self._learning:
            self._learning.learn_in(None)
            if not self._is_theirs and (own := self._learning.model()):
                sitting.go_on_with(own, self._learning.model_path)
        profile = sitting.options.profile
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
            doubt = f"This does not look like {name}'s EEG. {_STRANGER}"
            self._sitting.windows.panel.note("wearer", "" if self._is_theirs else doubt)

    def _hand_on(self, actions: Sequence[tuple[str, str]]) -> None:
        """Keep the text before it is shown or spoken."""
        if self.run.text != self._written:
            self._written = self.run.text
            self._sitting.notebook.write(self._before + self._written)
        for key, text in actions:
            self._sitting.outputs.carry_out(key, text, self._reopen)

    def _reopen(self) -> None:
        if self.run.typing:
            self.run.typing.reopen()

    def _cues(self) -> Sequence[str] | int:
        options, is_first = self._sitting.options, not self._sitting.calibrations
        if is_first and options.copy and not options.start.model:
            return options.preset.layout.keys_for(options.copy)
        return options.preset.calibration_letters if is_first else _MORE_LETTERS

    def _set_paused(self, paused: bool) -> None:
        run = self.run
        (run.driver.pause if paused else run.driver.resume)()
        heading = "Paused" if paused else "Calibrating" if run.calibrating else "Spelling"
        toggle = Action(
            "Space", "Resume" if paused else "Pause", lambda: self._set_paused(not paused)
        )
        stop = Action("Esc", "Stop", run.driver.stop)
        self._sitting.windows.panel.say(heading, "", [toggle, stop])
        if not paused:
            self._sitting.windows.raise_grid()
