"""The stage in which the grid flashes, to calibrate or to spell."""

from collections.abc import Sequence

from rtbci.streams.network import local_clock
from rtbci.streams.publisher import with_line_end
from rtbci_apps.speller.flow.sitting import Sitting
from rtbci_apps.speller.live.run import LiveRun
from rtbci_apps.speller.operator.panel import Action

_MORE_LETTERS = 4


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
        self.run = run = LiveRun(sitting.streams, options, start, opening)
        # The run rewrites its own text at each key. What lies before that stays.
        self._before = sitting.notebook.text.removesuffix(run.speller.opening)
        self._before = with_line_end(self._before) if goal else self._before
        self._written = run.speller.typed.whole
        if calibrating:
            self._steps = run.speller.calibrate(self._cues())
            sitting.calibrations.append(run)
        else:
            self._steps = run.spelling_steps(goal)
        keeps = options.own_model and sitting.is_sound and not calibrating
        self._learning = options.profile if keeps and run.folder else None
        if self._learning and run.folder:
            self._learning.learn_in(run.folder.path)
        sitting.runs.append(run)
        self._set_paused(False)

    def advance(self) -> bool:
        """Show the next step, if there is one. All else is done in the time that it lasts."""
        sitting, run, windows = self._sitting, self.run, self._sitting.windows
        events = windows.presenter.show_next(self._steps)
        if events is None:
            return False
        run.send(events)
        sitting.feed.notify(run.poll())
        self._hand_on()
        signal_problem = run.loop.health.problem
        sitting.outputs.alarm.follow_signal(bool(signal_problem) and not self._paused)
        problem = signal_problem or windows.grid_problem
        run.speller.hold = f"Paused: {problem}" if problem else "Paused" if self._paused else None
        if not (screen := windows.participant.screen).lit:
            sitting.outputs.attend()
            windows.panel.advice.setText("" if signal_problem else screen.message)
            windows.panel.show_text(screen.text)
            windows.panel.dim(screen.asleep)
            sitting.feed.refresh(sitting.streams, run.loop, run)
        return True

    def stop(self) -> None:
        """End the run, and close its recording."""
        sitting, run = self._sitting, self.run
        sitting.feed.notify(run.stop(self._steps, local_clock()))
        self._hand_on()
        sitting.outputs.alarm.follow_signal(False)
        sitting.windows.panel.dim(False)
        if run.typing and (model := run.typing.session.model):
            sitting.go_on_with(model, run.folder.learnt_path if run.folder else None)
        if self._learning:
            self._learning.learn_in(None)

    def _hand_on(self) -> None:
        """Keep the text before it is shown or spoken."""
        sitting, speller = self._sitting, self.run.speller
        if speller.typed.whole != self._written:
            self._written = speller.typed.whole
            sitting.notebook.write(self._before + self._written)
        while speller.actions:
            sitting.outputs.carry_out(*speller.actions.pop(0))

    def _cues(self) -> Sequence[str]:
        options, is_first = self._sitting.options, not self._sitting.calibrations
        if is_first and options.copy and not options.start.model:
            return options.preset.layout.keys_for(options.copy)
        count = options.preset.calibration_letters if is_first else _MORE_LETTERS
        return self.run.speller.random_cues(count)

    def _set_paused(self, paused: bool) -> None:
        self._paused, run = paused, self.run
        heading = "Paused" if paused else "Calibrating" if run.calibrating else "Spelling"
        toggle = Action(
            "Space", "Resume" if paused else "Pause", lambda: self._set_paused(not paused)
        )
        stop = Action("Esc", "Stop", lambda: setattr(run.speller, "stopped", True))
        self._sitting.windows.panel.say(heading, "", [toggle, stop])
        if not paused:
            self._sitting.windows.raise_grid()
