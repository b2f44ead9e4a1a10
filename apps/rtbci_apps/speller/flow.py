"""From cap to text: choose the stream, check the signal, calibrate, fit, judge, spell."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from rtbci.spelling.screen import Screen, Step
from rtbci.streams.live import LiveLoop, Notice
from rtbci.streams.network import local_clock
from rtbci_apps.speller.agenda import Agenda
from rtbci_apps.speller.desk import Desk
from rtbci_apps.speller.fitting import Fitted, fit
from rtbci_apps.speller.live_run import LiveRun
from rtbci_apps.speller.offsets import stored_offset_s
from rtbci_apps.speller.panel import DISCLAIMER, EPILEPSY_WARNING, Action
from rtbci_apps.speller.plan import Plan
from rtbci_apps.speller.readout import Readout
from rtbci_apps.speller.rig import Rig
from rtbci_apps.speller.stream_choice import StreamChoice

_IDLE_TICK_S = 0.05
_MORE_LETTERS = 4
_LINGER_S = 3.0


class Flow:
    """Each stage is a method that says what to do and offers the ways on.

    Given a `rig`, there is no stream to choose.
    """

    def __init__(self, plan: Plan, rig: Rig | None = None) -> None:
        self.desk = Desk(plan.preset, plan.monitor, _origin(plan))
        self.runs: list[LiveRun] = []
        self.fitted: Fitted | None = None
        self._plan, self._rig = plan, rig
        self._panel, self._readout = self.desk.panel, Readout(self.desk)
        self._opened, self._agenda = ExitStack(), Agenda()
        self._choice = StreamChoice(self.desk, self._agenda, self._connect)
        self._watching: LiveLoop | None = None
        self._steps: Iterator[Step] | None = None
        self._paused = False
        self._progress = ""
        self.desk.on_character = self._hear_trigger

    def run(self) -> None:
        """Lead through the stages until the windows are closed."""
        plan = self._plan
        if plan.model:
            self._panel.dashboard.set_model(plan.model)
        if plan.language:
            plan.language.covers(plan.preset.layout.symbols)  # loads the words before any flash
        self._tell_participant(f"{EPILEPSY_WARNING} {DISCLAIMER}")
        with self._opened, closing(self._agenda):
            try:
                if self._rig:
                    self._check_signal(self._rig)
                else:
                    self._choice.begin()
                self.desk.run(self._tick)
            finally:
                self._stop_loops()

    def _connect(self, stream: str) -> None:
        self._agenda.start(
            lambda: self._opened.enter_context(Rig(self._plan, stream)),
            self._check_signal,
            self._choice.begin,
        )

    def _check_signal(self, rig: Rig) -> None:
        self._rig = rig
        rig.offset_s = stored_offset_s(self.desk.participant.monitor.name(), rig.name)
        self._watch()
        self._panel.offer_streams(None)
        advice = f"Every channel should be green. {EPILEPSY_WARNING} Ask before you start."
        if self._plan.model is None:
            self._stage("Check the signal", advice, Action("Enter", "Calibrate", self._calibrate))
            return
        start = Action("Enter", "Start", self._spell)
        wait = Action("Space", "Wait", lambda: self._stage("Check the signal", advice, start))
        soon = f"{advice} Flashing begins in {self._plan.countdown_s:g} s."
        self._stage("Check the signal", soon, start, wait)
        self._agenda.set_alarm(self._plan.countdown_s, self._spell)

    def _calibrate(self) -> None:
        plan, is_first = self._plan, not self.runs
        speller = self._begin(calibrating=True).speller
        if is_first and plan.copy:
            cues: Sequence[str] = plan.preset.layout.keys_for(plan.copy)
        else:
            cues = speller.random_cues(
                plan.preset.calibration_letters if is_first else _MORE_LETTERS
            )
        self._steps = speller.calibrate(cues)

    def _fit(self) -> None:
        if self._plan.preset.trigger_key:
            advice = "Scanner EEG needs cleaning first: give it and the BOLD to rtbci calibrate."
            self._stage("Calibration recorded", advice)
            self._tell_participant("Finished")
            return
        self._stage("Fitting", "This takes a few seconds.")
        self._tell_participant("Rest")
        paths = [run.folder.recording_path for run in self.runs if run.calibrating and run.folder]
        self._agenda.start(lambda: self._fit_to(paths), self._judge, self._fit_failed)

    def _fit_to(self, paths: Sequence[Path]) -> Fitted:
        def report(task: str, done: int, total: int) -> None:
            self._progress = f"{task}: {done} of {total}"

        try:
            return fit(paths, report)
        finally:
            self._progress = ""

    def _fit_failed(self, problem: str) -> None:
        self._stage("No model yet", problem, Action("Enter", "More letters", self._calibrate))

    def _judge(self, fitted: Fitted) -> None:
        self.fitted = fitted
        self._panel.dashboard.set_model(fitted.model)
        advice = f"{fitted.message} The model is saved as {fitted.path}."
        if fitted.good_enough:
            more = Action("M", "More letters", self._calibrate)
            self._stage("Ready to spell", advice, Action("Enter", "Spell", self._spell), more)
        else:
            more = Action("Enter", "More letters", self._calibrate)
            self._stage(
                "More letters needed", advice, more, Action("S", "Spell anyway", self._spell)
            )

    def _spell(self) -> None:
        goal = self._plan.copy if self._plan.model else ""
        self._steps = self._begin(calibrating=False).spelling_steps(goal)

    def _finish(self) -> None:
        run = self.runs[-1]
        kept = f"The run is kept in {run.folder.path}." if run.folder else ""
        more = [Action("M", "More letters", self._calibrate)] if self.fitted else []
        self._stage("Finished", kept, Action("Enter", "Spell again", self._spell), *more)
        self._tell_participant("Finished", run.speller.typed.text)
        if self._plan.model and self._plan.copy:
            self._agenda.set_alarm(_LINGER_S, self.desk.close)

    def _begin(self, *, calibrating: bool) -> LiveRun:
        model = self.fitted.model if self.fitted else self._plan.model
        self._agenda.cancel_alarm()
        self._stop_loops()
        self.runs.append(LiveRun(self._connected, self._plan, None if calibrating else model))
        self.desk.participant.window.raise_()
        self._set_paused(False)
        return self.runs[-1]

    def _set_paused(self, paused: bool) -> None:
        self._paused, run = paused, self.runs[-1]
        heading = "Paused" if paused else "Calibrating" if run.calibrating else "Spelling"
        toggle = Action(
            "Space", "Resume" if paused else "Pause", lambda: self._set_paused(not paused)
        )
        stop = Action("Esc", "Stop", lambda: setattr(run.speller, "stopped", True))
        self._panel.say(heading, "", [toggle, stop])

    def _tick(self) -> None:
        if self._steps is not None:
            self._advance(self.runs[-1], self._steps)
            return
        self.desk.presenter.wake_in(_IDLE_TICK_S)
        if self._watching is not None:
            self._readout.notify([u.text for u in self._watching.poll() if isinstance(u, Notice)])
            self._readout.refresh(
                self._connected, self._watching, self.runs[-1] if self.runs else None
            )
        if self._progress:
            self._panel.advice.setText(self._progress)
        self._agenda.attend()

    def _advance(self, run: LiveRun, steps: Iterator[Step]) -> None:
        """Show the next step first: all else is done in the time that the step lasts."""
        participant = self.desk.participant
        events = self.desk.presenter.show_next(steps)
        if events is None:
            self._stop_loops()
            self._watch()
            self.desk.presenter.wake_in(0)
            (self._fit if run.calibrating else self._finish)()
            return
        run.send(events)
        self._readout.notify(run.poll())
        hidden = None if participant.visible else "The participant's window is hidden."
        problem = run.loop.health.problem or hidden
        run.speller.hold = f"Paused: {problem}" if problem else "Paused" if self._paused else None
        if not participant.screen.lit:
            self._panel.advice.setText(_summary(participant.screen))
            self._readout.refresh(self._connected, run.loop, run)

    def _stage(self, heading: str, advice: str, *actions: Action) -> None:
        self._agenda.cancel_alarm()
        self._panel.say(heading, advice, [*actions, self.desk.quit_action])

    def _tell_participant(self, message: str, text: str = "") -> None:
        layout = self._plan.preset.layout.without_word_slots()
        self.desk.participant.present(Screen(layout, message=message, text=text))
        self._panel.dashboard.posterior.show_posterior(layout, {})

    def _hear_trigger(self, character: str) -> bool:
        is_trigger = character == self._plan.preset.trigger_key
        if is_trigger and self.runs:
            self.runs[-1].speller.trigger()
        return is_trigger

    @property
    def _connected(self) -> Rig:
        if self._rig is None:
            raise RuntimeError("no stage that needs the EEG comes before it is connected")
        return self._rig

    def _watch(self) -> None:
        self._watching = LiveLoop(self._connected.eeg).start()

    def _stop_loops(self) -> None:
        if self._watching is not None:
            self._watching.stop()
        if self._steps is not None:
            self._readout.notify(self.runs[-1].stop(self._steps, local_clock()))
        self._watching = self._steps = None


def _origin(plan: Plan) -> str:
    if plan.attend:
        return "Simulated person."
    return "The model is from simulated data." if plan.model and plan.model.simulated else ""


def _summary(screen: Screen) -> str:
    typed = f"“{screen.text[-60:]}”" if screen.text else ""
    return f"{typed}    {screen.message}".strip()
