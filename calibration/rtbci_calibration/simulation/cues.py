"""The flashes of a copy-spelling run, without a screen."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from rtbci.paradigm.events import Flash
from rtbci.paradigm.preset import Preset
from rtbci.paradigm.schedule import repetitions


def copy_spelling(
    targets: Sequence[str],
    preset: Preset,
    n_repetitions: int,
    rng: np.random.Generator,
    start_s: float = 0.0,
) -> list[Flash]:
    """Labelled flashes at the preset's pace, with its pause before each selection."""
    flashes = []
    onset_s = start_s
    for selection, target in enumerate(targets, 1):
        onset_s += preset.pause_s
        for groups in islice(repetitions(preset.layout, preset.pattern, rng), n_repetitions):
            for lit in groups:
                at_s = round(onset_s, 3)
                flashes.append(Flash(at_s, selection, lit, target in lit, target, preset.flash_s))
                onset_s += preset.flash_s + rng.uniform(*preset.gap_s)
    return flashes
