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
        self.run = run = LiveRun(
            sitting.streams,
            options,
            start,
            opening=opening,
            goal=goal,
            cues=self._cues(),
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
        sitting.runs.append(run)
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
        sitting.outputs.alarm.follow_signal(bool(signal_problem) and not self._paused)
        problem = signal_problem or windows.grid_problem
        if problem or self._paused:
            run.driver.pause(f"Paused: {problem}" if problem else "Paused")
        else:
            run.driver.resume()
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
        sitting.feed.notify(run.stop(local_clock()))
        self._hand_on(run.last_actions)
        sitting.outputs.alarm.follow_signal(False)
        sitting.windows.panel.dim(False)
        if run.review and (model := run.review.model):
            sitting.go_on_with(model, run.folder.learnt_path if run.folder else None)
        if self._learning:
            self._learning.learn_in(None)

    def _hand_on(self, actions: Sequence[tuple[str, str]]) -> None:
        """Keep the text before it is shown or spoken."""
        if self.run.text != self._written:
            self._written = self.run.text
            self._sitting.notebook.write(self._before + self._written)
        for key, text in actions:
            self._sitting.outputs.carry_out(key, text)

    def _cues(self) -> Sequence[str] | int:
        options, is_first = self._sitting.options, not self._sitting.calibrations
        if is_first and options.copy and not options.start.model:
            return options.preset.layout.keys_for(options.copy)
        return options.preset.calibration_letters if is_first else _MORE_LETTERS

    def _set_paused(self, paused: bool) -> None:
        self._paused, run = paused, self.run
        heading = "Paused" if paused else "Calibrating" if run.calibrating else "Spelling"
        toggle = Action(
            "Space", "Resume" if paused else "Pause", lambda: self._set_paused(not paused)
        )
        stop = Action("Esc", "Stop", run.driver.stop)
        self._sitting.windows.panel.say(heading, "", [toggle, stop])
        if not paused:
            self._sitting.windows.raise_grid()
