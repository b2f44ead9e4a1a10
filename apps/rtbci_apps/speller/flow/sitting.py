"""What the stages of one sitting share."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from rtbci.arrays import Floats
from rtbci.decoding.learning.start import Start
from rtbci.decoding.model import Model
from rtbci.speller.dialogue.offers import Offers
from rtbci.speller.screen import Screen
from rtbci.streams.health import Health, is_silent
from rtbci.streams.live import LiveLoop, Notice
from rtbci_apps.speller.desktop.background import Background
from rtbci_apps.speller.desktop.windows import Windows
from rtbci_apps.speller.flow.dashboard_feed import DashboardFeed
from rtbci_apps.speller.live.notebook import Notebook
from rtbci_apps.speller.live.options import SittingOptions, by_settings
from rtbci_apps.speller.live.run import LiveRun
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.operator.panel import Action
from rtbci_apps.speller.outputs.actions import Outputs
from rtbci_apps.speller.people.profile import Profile
from rtbci_apps.speller.people.settings_window import SettingsWindow

_MOMENT_S = 0.15


class Stages(Protocol):
    """The ways on. A stage names the next through these, so that none imports another."""

    def check_signal(self, streams: LiveStreams) -> None: ...
    def calibrate(self) -> None: ...
    def calibrate_more(self) -> None: ...
    def fit(self) -> None: ...
    def spell(self) -> None: ...
    def check_answers(self) -> None: ...
    def finish(self) -> None: ...


class Sitting:
    """The windows, the text, the streams once they are connected, and the runs so far."""

    def __init__(self, options: SittingOptions, windows: Windows) -> None:
        self.options, self.windows, profile = options, windows, options.profile
        self.start = options.start
        self.is_sound = True
        """False while the model in `start` is no better than chance."""
        self.model_path: Path | None = None
        """Where the newest sound model that this sitting has made is kept."""
        self.runs: list[LiveRun] = []
        self.calibrations: list[LiveRun] = []
        """Those that the next model is fitted to."""
        self.notebook = Notebook(profile.text_path if profile else None, options.text_file)
        self.outputs = Outputs(options, windows, self.notebook)
        self.feed, self.background, self.opened = DashboardFeed(windows), Background(), ExitStack()
        self.connected: LiveStreams | None = None
        self.each_tick: Callable[[], None] | None = None
        """What the stage does while it waits."""
        self.begin_again: Callable[[], None] = lambda: None
        """Where the settings lead, which may have changed the way of choosing."""
        self._watching: LiveLoop | None = None

    @property
    def streams(self) -> LiveStreams:
        """The connected streams."""
        if self.connected is None:
            raise RuntimeError("no stage that needs the EEG comes before it is connected")
        return self.connected

    @property
    def health(self) -> Health:
        """The state of the signal between runs."""
        return self._watching.health if self._watching else Health()

    def go_on_with(self, model: Model, path: Path | None) -> None:
        """Spell with this model from now on."""
        self.start = replace(self.start, model=model, linkage=None, decoder=None)
        self.model_path = path if path and self.is_sound else self.model_path
        self.windows.panel.dashboard.set_model(model)

    def offer(self, heading: str, advice: str, *actions: Action, detail: str = "") -> None:
        """Tell the operator where things stand, and the ways on. `detail` is for the lab view."""
        self.background.cancel_alarm()
        self.each_tick = None
        self.windows.panel.say(heading, advice, [*actions, self.windows.quit_action], detail)

    def settings_actions(self) -> list[Action]:
        """The way to a person's settings, if this is a person's sitting."""
        if (profile := self.options.profile) is None:
            return []

        def edit() -> None:
            self.offer("Phrases and settings", "Save them, or cancel.")
            window = SettingsWindow(profile, self.windows.panel)
            window.accepted.connect(lambda: self.follow_settings(profile))
            window.finished.connect(lambda _: self.background.set_alarm(0, self.begin_again))
            window.show()

        return [Action("P", "Phrases and settings", edit)]

    def follow_settings(self, profile: Profile) -> None:
        """Go on with the person's settings as they are now."""
        changed = by_settings(profile.settings, profile, self.options.words)
        if changed["preset"].way != self.options.preset.way:
            self.start, self.calibrations = Start(profile.model(), adapt=self.start.adapt), []
        self.options = options = replace(self.options, **changed)
        self.windows.participant.look, self.windows.participant.preset = (
            options.look,
            options.preset,
        )
        self.outputs.use(options)

    def tell_participant(self, message: str, *, is_notice: bool = False) -> None:
        """Show the still grid and the text, with a message."""
        layout, text = Offers(self.options.preset.layout, self.options.language).layout, self.text
        message = self.options.preset.translated(message)
        screen = Screen(layout, message=message, text=text, is_notice=is_notice)
        if screen != self.windows.participant.screen:
            self.windows.participant.present(screen)
            self.windows.panel.dashboard.posterior.show_posterior(layout, {})
            self.windows.panel.show_text(text)

    @property
    def text(self) -> str:
        """What is on the screen."""
        return self.notebook.on_screen

    def moment_of(self, channel: str) -> Floats | None:
        """A channel's last moment, if the amplifier has it and is sending."""
        loop = self._watching or (self.runs[-1].loop if self.runs else None)
        if not (loop and self.connected) or is_silent(eeg := self.connected.eeg):
            return None
        values = loop.recent(_MOMENT_S)[0]
        return (
            values[eeg.channels.index(channel)] if channel in eeg.channels and values.size else None
        )

    def watch(self) -> None:
        """Keep the EEG on the dashboard between runs."""
        self._watching = self._watching or LiveLoop(self.streams.eeg).start()

    def stop_watching(self) -> None:
        """Free the EEG for a run."""
        if self._watching is not None:
            self._watching.stop()
        self._watching = None

    def attend(self) -> None:
        """Between runs: refresh the dashboard, and act on slow work that has ended."""
        if self._watching is not None:
            self.feed.notify([u.text for u in self._watching.poll() if isinstance(u, Notice)])
            self.feed.refresh(self.streams, self._watching, self.runs[-1] if self.runs else None)
        self.outputs.attend()
        if self.each_tick:
            self.each_tick()
        self.background.attend()
