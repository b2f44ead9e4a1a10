"""The stage in which the operator looks at the electrodes."""

import math
import time

from rtbci.errors import RtbciError
from rtbci_apps.speller.flow.sitting import Sitting, Stages
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.offset.display_delay import SOUND, stored_offset_s
from rtbci_apps.speller.operator.panel import Action
from rtbci_apps.speller.style.plain_words import DISCLAIMER, EPILEPSY_WARNING, NO_NURSE_CALL

WARNINGS = f"{EPILEPSY_WARNING}\n{DISCLAIMER}"

_HEADING = "Check the signal"
_ADVICE = f"Every channel should be green. {EPILEPSY_WARNING} Ask before you start. {NO_NURSE_CALL}"


def check_signal(sitting: Sitting, stages: Stages, streams: LiveStreams) -> None:
    """Show the EEG. With a model, spelling begins by itself unless the operator waits."""
    sitting.connected, profile = streams, sitting.options.profile
    is_heard = sitting.options.preset.way == "listening"
    device = SOUND if is_heard else sitting.windows.participant.monitor.name()
    try:
        streams.offset_s = stored_offset_s(device, streams.name)
    except (RtbciError, OSError) as error:
        sitting.windows.panel.note("offset", f"The display's delay is not allowed for. {error}")
    too_fast = sitting.options.preset.flash_warning
    sitting.windows.panel.note("flashing", too_fast or "")
    sitting.watch()
    sitting.windows.panel.offer_streams(None)
    if profile:
        profile.note_down(amplifier=streams.name)
    # Otherwise somebody has to read the advice, and start it.
    _offer(sitting, stages, counting=sitting.is_sound and not too_fast)


def _offer(sitting: Sitting, stages: Stages, *, counting: bool = False) -> None:
    start, profile = sitting.start, sitting.options.profile
    sitting.tell_participant(WARNINGS, is_notice=True)
    if start.model is None:
        ways = [Action("Enter", "Calibrate", stages.calibrate)]
        may_learn = (start.adapt or start.linkage) and sitting.options.preset.way == "grid"
        if may_learn and not (profile and profile.model_path):
            ways.append(Action("S", "Spell without calibration", stages.spell))
    else:
        ways = [Action("Enter", "Start", stages.spell)]
        ways += [Action("Space", "Wait", lambda: _offer(sitting, stages))] * counting
        ways.append(Action("C", "Recalibrate", stages.calibrate))
        ways.append(Action("Y", "Check yes and no", stages.check_answers))
    ways += sitting.settings_actions()
    sitting.offer(_HEADING, _ADVICE, *ways)
    if counting and start.model:
        sitting.each_tick = _Countdown(sitting, stages).tick


class _Countdown:
    """Runs in both windows, and only while every channel that the model uses is good."""

    def __init__(self, sitting: Sitting, stages: Stages) -> None:
        self._sitting, self._stages = sitting, stages
        self._left_s, self._ticked_s = sitting.options.countdown_s, math.inf

    def tick(self) -> None:
        sitting, now_s = self._sitting, time.monotonic()
        health, bad = sitting.health, self._bad_channels()
        if health.problem or bad:
            cause = "the signal is back" if health.problem else f"the signal is good at {bad}"
            line, anyway = f"Flashing waits until {cause}.", " Enter starts it anyway."
        else:
            self._left_s -= max(now_s - self._ticked_s, 0)
            line, anyway = f"Flashing begins in {max(math.ceil(self._left_s), 0)} s.", ""
        self._ticked_s = now_s
        sitting.windows.panel.advice.setText(f"{line}{anyway}\n{_ADVICE}")
        sitting.tell_participant(f"{WARNINGS}\n\n{line}", is_notice=True)
        if self._left_s <= 0 and not anyway:
            self._stages.spell()

    def _bad_channels(self) -> str:
        sitting = self._sitting
        names, faults = sitting.streams.eeg.channels, sitting.health.faults
        used = sitting.streams.rows_used or range(len(names))
        return ", ".join(names[row] for row in used if faults[row])
