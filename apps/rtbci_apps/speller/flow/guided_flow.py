"""From cap to text: choose the stream, check the signal, calibrate, fit, spell."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from rtbci.speller.calibration.cueing import Cueing
from rtbci_apps.speller.desktop.imagery_presses import EegSource
from rtbci_apps.speller.desktop.switch import Switch
from rtbci_apps.speller.desktop.windows import Windows
from rtbci_apps.speller.flow.checking import judge_check
from rtbci_apps.speller.flow.finished import finish
from rtbci_apps.speller.flow.fitting import Fitting
from rtbci_apps.speller.flow.flashing import Flashing, calibration, yes_no_check
from rtbci_apps.speller.flow.judging import Fitted
from rtbci_apps.speller.flow.running import Running
from rtbci_apps.speller.flow.signal_check import WARNINGS, check_signal
from rtbci_apps.speller.flow.sitting import Sitting
from rtbci_apps.speller.flow.stream_choice import StreamChoice
from rtbci_apps.speller.flow.switch_only import SwitchOnly
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_apps.speller.live.streams import LiveStreams

_IDLE_TICK_S = 0.05


class Flow:
    """Joins the stages. Given `streams`, there is no stream to choose."""

    def __init__(self, options: SittingOptions, streams: LiveStreams | None = None) -> None:
        self.windows = Windows(
            options.preset, options.monitor, _origin(options), lab_view=options.lab_view
        )
        self.windows.participant.look = options.look
        if options.name:
            self.windows.show_name(options.name)
        self._sitting = Sitting(options, self.windows)
        self.runs, self._sitting.connected = self._sitting.runs, streams
        self._choice = StreamChoice(self._sitting, self._connect)
        self._fitting = Fitting(self._sitting, self)
        self._running: Running | None = None
        self._then: Callable[[], None] = self.finish
        self._switch: Switch | None = None
        self._sitting.begin_again = self.begin
        self.windows.on_character = self._hear_trigger
        self.alarm = self._sitting.outputs.alarm

    @property
    def fitted(self) -> Fitted | None:
        """The sitting's latest calibration."""
        return self._fitting.fitted

    @property
    def model_path(self) -> Path | None:
        """Where the model to go on with is kept."""
        return self._sitting.model_path

    @property
    def text(self) -> str:
        """What this sitting has typed."""
        return self._sitting.notebook.new_text

    def run(self) -> None:
        """Lead through the stages until the windows are closed."""
        sitting, options = self._sitting, self._sitting.options
        if model := options.start.model or options.start.linkage:
            self.windows.panel.dashboard.set_model(model)
        with sitting.outputs.speaker, sitting.opened, closing(sitting.background):
            try:
                sitting.tell_participant(WARNINGS, is_notice=True)  # which loads the language
                self.begin()
                self.windows.run(self._tick)
            finally:
                sitting.stop_watching()
                if self._running:
                    self._running.stop()
                if self._switch:
                    self._switch.close()
                sitting.notebook.catch_up(at_once=True)

    def begin(self) -> None:
        """Go to the first stage that the person's way of choosing needs."""
        sitting, is_scanning = self._sitting, self._sitting.options.preset.way == "scanning"
        if self._switch:
            self._switch.close()
        setting = sitting.options.switch or "key:Space" * is_scanning
        profile = sitting.options.profile
        amplifier = EegSource(
            profile.settings.amplifier if profile else None, sitting.options.overrides
        )
        self._switch = Switch(
            setting, self.windows.participant.window, sitting.moment_of, self._press, amplifier
        )
        if is_scanning:
            self.spell()
        elif sitting.connected:
            self.check_signal(sitting.connected)
        else:
            self._choice.begin()

    def check_signal(self, streams: LiveStreams) -> None:
        """Go to the signal check."""
        check_signal(self._sitting, self, streams)

    def calibrate(self) -> None:
        """Begin a new calibration."""
        self._fitting.start_afresh()
        self.calibrate_more()

    def calibrate_more(self) -> None:
        """Add a run of cued letters to the calibration."""
        self._running, self._then = calibration(self._sitting), self.fit

    def fit(self) -> None:
        """Fit a model to the calibrations so far."""
        self._fitting.begin()

    def spell(self) -> None:
        """Begin a spelling run."""
        sitting, self._then = self._sitting, self.finish
        is_scanning = sitting.options.preset.way == "scanning"
        self._running = SwitchOnly(sitting) if is_scanning else Flashing(sitting, "Spelling")

    def check_answers(self) -> None:
        """Ask questions whose answers are known."""
        self._running = yes_no_check(self._sitting)
        self._then = lambda: judge_check(self._sitting, self)

    def finish(self) -> None:
        """Go to the stage after spelling."""
        finish(self._sitting, self)

    def _connect(self, stream: str) -> None:
        sitting = self._sitting
        sitting.background.start(
            lambda: sitting.opened.enter_context(LiveStreams(sitting.options, stream)),
            self.check_signal,
            self._choice.begin,
        )

    def _tick(self) -> None:
        if self._switch:
            self.windows.panel.note("switch", self._switch.problem)
            if isinstance(self._running, SwitchOnly):  # without it they cannot even call
                self._running.driver.obstruct("switch", self._switch.problem or None)
        if (running := self._running) is None:
            self.windows.presenter.wake_in(_IDLE_TICK_S)
            if (progress := self._fitting.progress) and self.windows.panel.lab_view:
                self.windows.panel.advice.setText(progress)
            self._sitting.attend()
        elif not running.advance():
            self._running = None
            running.stop()
            if self._sitting.connected:
                self._sitting.watch()
            self.windows.presenter.wake_in(0)
            self._then()

    def _press(self, at_s: float, held: bool) -> None:
        """Held, the switch calls at every stage."""
        if self._running and self._running.typing:
            self._running.typing.press(at_s, held=held)
        elif held:
            self.alarm.call()

    def _hear_trigger(self, character: str) -> bool:
        is_trigger = character == self._sitting.options.preset.trigger_key
        driver = self.runs[-1].driver if self.runs else None
        if is_trigger and isinstance(driver, Cueing) and driver.scans:
            driver.scans.trigger()
        return is_trigger


def _origin(options: SittingOptions) -> str:
    if options.simulated_text:
        return "Simulated person."
    model = options.start.model or options.start.linkage
    return "The model is from simulated data." if model and model.simulated else ""
