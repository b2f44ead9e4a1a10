"""The stage after a spelling run."""

from rtbci_apps.speller.flow.sitting import Sitting, Stages
from rtbci_apps.speller.operator.panel import Action

_LINGER_S = 3.0


def finish(sitting: Sitting, stages: Stages) -> None:
    """Offer another run. A finished copy closes the windows, unless somebody is calling."""
    options, folder = sitting.options, sitting.runs[-1].folder if sitting.runs else None
    ways = [Action("Enter", "Spell again", stages.spell)]
    if sitting.calibrations and not options.profile:
        ways.append(Action("M", "More letters", stages.calibrate_more))
    if options.preset.way != "scanning":
        ways.append(Action("C", "Recalibrate", stages.calibrate))
    ways += sitting.settings_actions()
    kept = f"The run is kept in {folder.path}." if folder else ""
    sitting.offer("Finished", "Spelling again goes on with the same text.", *ways, detail=kept)
    sitting.tell_participant("Finished")
    is_over = (options.start.model or not sitting.runs) and (options.copy or options.simulated_text)
    if is_over and not sitting.outputs.alarm.ringing:
        sitting.background.set_alarm(_LINGER_S, sitting.windows.close)
