"""What to offer after a weak calibration."""

from rtbci_apps.speller.flow.sitting import Sitting, Stages
from rtbci_apps.speller.operator.panel import Action
from rtbci_apps.speller.people.settings import PACES

WHAT_MAY_HELP = (
    "So may a slower pace, larger keys, a familiar face as the flash, or, if their eyes are weak, "
    "another way to choose."
)

_LARGER = {"typing": "large", "large": "answers"}


def remedies(sitting: Sitting, stages: Stages) -> list[Action]:
    """Each changes one of the person's settings, and calibrates afresh with it."""
    if (profile := sitting.options.profile) is None:
        return []

    def trying(key: str, label: str, **change: object) -> Action:
        def run() -> None:
            profile.for_now = {k: v for k, v in profile.for_now.items() if k not in change}
            profile.note_down(**change)
            sitting.follow_settings(profile)
            stages.calibrate()

        return Action(key, label, run)

    settings, found = profile.settings, []
    if slower := [pace for pace in PACES if pace < settings.pace]:
        found.append(trying("1", "Try slower", pace=max(slower)))
    if larger := _LARGER.get(settings.preset):
        found.append(trying("2", "Try larger keys", preset=larger))
    return found + sitting.settings_actions()
