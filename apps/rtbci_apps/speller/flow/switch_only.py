"""The stage in which a person types by their switch, with no EEG."""

from rtbci.speller.typing import Typing
from rtbci_apps.speller.flow.running import Running
from rtbci_apps.speller.flow.sitting import Sitting


class SwitchOnly(Running):
    """It needs no stream, and records nothing but the text."""

    def __init__(self, sitting: Sitting) -> None:
        options = sitting.options
        typing = Typing(
            None,
            preset=options.preset,
            language=options.language,
            text=sitting.text,
            messages=options.profile.messages if options.profile else (),
        )
        self._shown_s = 0.0
        sitting.windows.panel.offer_streams(None)
        super().__init__(sitting, typing, "Spelling by switch", is_copy=False)

    def advance(self) -> bool:
        windows = self._sitting.windows
        if self._sitting.options.ends_simulation(self._written, self._shown_s):
            self.driver.stop()
        if self.driver.is_over:
            return False
        windows.presenter.show(step := self.driver.next_step())
        self._shown_s += step.duration_s
        self.driver.shown(windows.presenter.shown_s)
        self.driver.obstruct("window", windows.grid_problem)
        self._hand_on(step.actions)
        self._show_operator()
        windows.panel.dashboard.hide()
        return True
