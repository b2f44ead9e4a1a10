"""From each released format of the model file to the next."""

from typing import Any


def _from_1(model: dict[str, Any]) -> None:
    """Format 2 stores what spelling has learnt, and the clipping levels, which were fixed."""
    model["learnt"] = {"targets": 0.0, "delay_s": 0.0}
    if erp := model["erp"]:
        erp["clip"], erp["template"]["factors"] = 2.5, None
        erp["reference"]["conditioner"]["clip"] = 4.0
    if linked := model["linked"]:
        linked["encoder"]["reference"]["conditioner"]["clip"] = 4.0
        linked["encoder"]["clip"] = None


def _from_2(model: dict[str, Any]) -> None:
    """Format 3 stores the ongoing map, imagery, the scan's grid, and the untaught erp decoder."""
    model["ongoing"] = model["untaught"] = model["imagery"] = None
    if linked := model["linked"]:
        linked["grid"] = None


MIGRATIONS = (_from_1, _from_2)
