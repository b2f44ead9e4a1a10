"""A simulated person spells by a switch alone."""

from rtbci.paradigm.preset import Preset
from rtbci.speller.language.prediction import Language
from rtbci.speller.typing import Typing
from rtbci.streams.network import local_clock
from rtbci_apps.console import say
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_calibration.simulation.switch import Hand

_LOOK_MS = 20


def scan_simulated(preset: Preset, goal: str, seed: int, *, window: bool) -> str:
    """What is typed by somebody who means to write `goal`."""
    options = SittingOptions(preset, language=Language(), simulated_text=goal)
    return (_in_window if window else _in_terminal)(options, Hand(goal, abs(seed)))


def _in_window(options: SittingOptions, hand: Hand) -> str:
    from PyQt5.QtCore import QEvent, Qt, QTimer  # Qt may not load where there is no display
    from PyQt5.QtGui import QKeyEvent

    from rtbci_apps.speller.flow.guided_flow import Flow
    from rtbci_apps.speller.style.theme import application

    def look() -> None:
        if hand.presses(participant.screen, local_clock(), _LOOK_MS / 1000):
            for kind in (QEvent.Type.KeyPress, QEvent.Type.KeyRelease):
                event = QKeyEvent(kind, Qt.Key.Key_Space, Qt.KeyboardModifier.NoModifier)
                application().sendEvent(participant.window, event)

    flow = Flow(options)
    participant, timer = flow.windows.participant, QTimer()
    timer.timeout.connect(look)
    timer.start(_LOOK_MS)
    flow.run()
    timer.stop()
    return flow.text


def _in_terminal(options: SittingOptions, hand: Hand) -> str:
    """On a counted clock."""
    typing, now_s, told = Typing(None, preset=options.preset, language=options.language), 0.0, ""
    while not options.ends_simulation(typing.text, now_s):
        step = typing.next_step()
        typing.shown(now_s)
        if hand.presses(step.screen, now_s, step.duration_s):
            typing.press(now_s)
        now_s += step.duration_s
        if typing.text != told:
            told = typing.text
            say(f"  {told}_    after {now_s:.0f} simulated seconds")
    return typing.text
