"""What a linkage's two tests say, in plain words."""

from collections.abc import Mapping

from rtbci_calibration.linkage.sizes import in_words
from rtbci_calibration.linkage.surrogates import ALPHA


def linkage_verdict(figures: Mapping[str, float]) -> str:
    """`figures` is a model's `held_out["linkage"]`."""
    whole = f"held-out r = {figures['r']:.2f}, p = {figures['p_value']:.2g}"
    within = (
        f"within targets and non-targets, r = {figures['within_class_r']:.2f}, "
        f"p = {figures['within_class_p_value']:.2g}"
    )
    if figures["p_value"] >= ALPHA:
        return f"The EEG predicts the fMRI no better than chance ({whole}; {within})."
    size = (
        f"The EEG predicts the fMRI of single flashes {in_words(figures['r'])} ({whole}), "
        f"significantly in {figures['significant']:,} of {figures['series']:,} voxels or regions. "
        f"The labels alone give r = {figures['labels_r']:.2f}, and the EEG decoder's score alone "
        f"{figures['erp_r']:.2f}."
    )
    if figures["within_class_p_value"] >= ALPHA:
        return (
            f"{size} The shared stimulus may be all there is to it: nothing shows beyond the "
            f"labels ({within})."
        )
    return f"{size} Some of it lies beyond what the labels explain ({within})."
