"""What a calibration of imagined movement is good for, in plain words."""

from collections.abc import Mapping
from typing import Any

from rtbci_calibration.imagery.threshold import LEAST_HITS


def imagery_verdicts(held_out: Mapping[str, Any]) -> list[str]:
    """From a model's `held_out`."""
    said = [f"Held-out AUC {held_out['auc']:.2f} over {held_out['trials']} trials; chance is 0.5."]
    if "bold_auc" in held_out:
        said.append(f"From the predicted BOLD it is {held_out['bold_auc']:.2f}.")
    if (switch := held_out["switch"]) is None:
        return [*said, "There are no trials called rest, so this model cannot be a switch."]
    rate = (
        f"With the threshold set for {switch['false_presses_an_hour']:g} false presses an hour, "
        f"{switch['hits']:.0%} of the attempts at {switch['movement']!r} would press"
    )
    if switch["usable"]:
        return [*said, f"{rate}. That is good enough for a switch."]
    return [
        *said,
        f"{rate}, and a switch needs {LEAST_HITS:.0%}. This calibration does not allow one. "
        "Practice on other days often helps, and many people never reach it.",
    ]
