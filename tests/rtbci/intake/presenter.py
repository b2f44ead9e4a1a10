"""Other programs' spellers, as the markers that they send."""

from typing import NamedTuple

import numpy as np

from rtbci.intake.markers.marker import Marker
from rtbci.intake.settings import RecordingSettings

SETTINGS = RecordingSettings(grid=["AB", "CD"], flash=9)
N_FLASHES = 60  # in a selection


def presented(lead_s, n_flashes=N_FLASHES, n_selections=3):
    """The markers in order, and what each flash lit by its onset."""
    n = np.arange(n_selections * n_flashes)
    onsets_s = (10 + 0.175 * n + 3 * (n // n_flashes)).tolist()
    codes = [str(code) for code in np.random.default_rng(0).integers(1, 5, len(n))]
    markers = [Marker(onset_s, "9") for onset_s in onsets_s]
    markers += [Marker(at_s - lead_s, code) for at_s, code in zip(onsets_s, codes, strict=True)]
    lit = SETTINGS.lit_by_code()
    return sorted(markers), {at_s: lit[code] for at_s, code in zip(onsets_s, codes, strict=True)}


NO_SETTINGS = RecordingSettings()
GRID = [tuple("ABCD"), tuple("EFGH"), tuple("IJKL")]
CODED = RecordingSettings(
    grid=GRID,
    rows=[1, 2, 3, 101, 102, 103],
    columns=[4, 5, 6, 7, 104, 105, 106, 107],
    target=range(101, 108),
)


class Shown(NamedTuple):
    onset_s: float
    selection: int
    code: int
    symbols: tuple
    is_target: bool


def spelled(text="FLAG", repetitions=8, interval_s=0.2, grid=GRID, seed=0):
    """Rows and then columns count from 1, in a new order for each repetition."""
    lines, rng, shown = [*grid, *zip(*grid, strict=True)], np.random.default_rng(seed), []
    for selection, cue in enumerate(text, 1):
        for _ in range(repetitions):
            order = rng.permutation(len(lines))
            for n in order[::-1] if shown and order[0] + 1 == shown[-1].code else order:
                onset_s = round(3 * selection + interval_s * len(shown), 3)
                shown.append(Shown(onset_s, selection, int(n) + 1, lines[n], cue in lines[n]))
    return shown


def told(flashes):
    return [(round(f.onset_s, 3), f.selection, set(f.symbols), f.is_target) for f in flashes]
