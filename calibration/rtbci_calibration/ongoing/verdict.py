"""How good an ongoing map is, in plain words and with its size."""

from collections.abc import Mapping
from typing import Any

from rtbci_calibration.linkage.sizes import in_words
from rtbci_calibration.linkage.surrogates import ALPHA

CONTROLS = {
    "ridge": "ridge on band power",
    "task": "the task's design alone",
    "motion": "head motion alone",
    "start": "the linkage before it was refined",
}


def map_verdict(figures: Mapping[str, Any]) -> str:
    """`figures` is a model's `held_out["map"]`."""
    known = {name: figures[f"{name}_r"] for name in CONTROLS if f"{name}_r" in figures}
    beside = "; ".join(f"{CONTROLS[name]} {r:.2f}" for name, r in known.items())
    whole = f"mean held-out r = {figures['r']:.2f}, p = {figures['p_value']:.2g}; {beside}"
    if figures["p_value"] >= ALPHA or figures["r"] <= 0:
        return (
            f"The ongoing EEG is not shown to predict the fMRI ({whole}). Do not rely on the map."
        )
    count = f"{figures['significant']:,} of {figures['series']:,} voxels or regions"
    if figures["significant"]:
        said = (
            f"The ongoing EEG predicts {count} {in_words(figures['significant_r'])}, at "
            f"r = {figures['significant_r']:.2f} (over all, {whole})."
        )
    else:
        said = (
            f"The ongoing EEG predicts the fMRI {in_words(figures['r'])} ({whole}), and no single "
            "voxel or region significantly."
        )
    for name in ("task", "motion"):
        if known.get(name, -1.0) >= figures["r"]:
            said += f" {CONTROLS[name].capitalize()} does as well, and may be all that it follows."
    return said
