"""Double CMTF (Chatzichristos et al. 2022, equations 11 and 12).

Each subject's EEG and fMRI are tied in time, and the subjects' fMRI maps are tied to common maps.
Given those, the subjects are independent, so a sweep's cost is linear in their number.
"""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.progress import Progress
from rtbci_calibration.fusion.algebra import best_pairs, cosines, unit_columns
from rtbci_calibration.fusion.coupling import Solution
from rtbci_calibration.fusion.results import Factors
from rtbci_calibration.fusion.soft import FIRST_STRENGTH, SoftPair, choose_shared, settle
from rtbci_calibration.fusion.ties import Consensus, Link


def fit_dcmtf(pairs: Sequence[SoftPair], progress: Progress) -> Solution:
    """Fit all subjects. A flexible HRF is coupled hard (11), a fixed one softly (12)."""
    settings = pairs[0].settings
    _align(pairs)
    shared = choose_shared(pairs)
    fixed = np.inf if settings.coupling is None and pairs[0].flexible else settings.coupling
    for pair in pairs:
        pair.tie(shared, FIRST_STRENGTH if fixed is None else fixed)
    ties: list[Link | Consensus] = [link for pair in pairs for link in pair.links]
    tuned = list(ties) if fixed is None else []
    if consensus := _consensus(pairs, shared, settings.map_coupling):
        ties.append(consensus)
        tuned += [consensus] if settings.map_coupling is None else []
    converged = settle(pairs, ties, tuned, progress)
    fits = [pair.fit() for pair in pairs]
    if consensus:
        fits = [fit.also_coupled("maps", consensus.strength) for fit in fits]
    stability = float(np.mean([pair.stability for pair in pairs]))
    return Solution(fits, shared, stability, converged, [pair.fitted_coupling() for pair in pairs])


def group_mean(models: Sequence[Factors]) -> Factors:
    """The subjects' mean loadings, with their weights as a subject mode in place of time."""
    modes = [mode for mode in models[0].modes if mode != "time"]
    strengths, lengths = unit_columns(np.array([model.weights for model in models]))
    means = [mean_columns([model[mode] for model in models]) for mode in modes]
    return Factors(lengths / np.sqrt(len(models)), (strengths, *means), ("subject", *modes))


def mean_columns(factors: Sequence[Floats]) -> Floats:
    """Each column's mean over `factors` at unit length, whatever the sign that each gave it."""
    total = factors[0].copy()
    for factor in factors[1:]:
        total += factor * np.where((factor * total).sum(axis=0) < 0, -1, 1)
    return unit_columns(total)[0]


def _align(pairs: Sequence[SoftPair]) -> None:
    """Give all subjects' components one order, by their spectra, scalp maps and brain maps."""
    signatures = [_signatures(pair) for pair in pairs]
    template, known = signatures[0], pairs[0].known.shape[1]
    for _ in range(2):
        for n, pair in enumerate(pairs):
            likeness = np.sum(
                [cosines(*both) ** 2 for both in zip(template, signatures[n], strict=True)], axis=0
            )
            order = np.r_[:known, known + best_pairs(likeness[known:, known:])[1]].astype(int)
            pair.reorder(order)
            signatures[n] = [signature[:, order] for signature in signatures[n]]
        template = [mean_columns(same) for same in zip(*signatures, strict=True)]


def _signatures(pair: SoftPair) -> list[Floats]:
    fmri, courses = pair.fmri.data, pair.couplings[0].operator.apply(pair.guess["time"])
    maps = np.linalg.pinv(courses) @ np.moveaxis(fmri.values, fmri.modes.index("time"), 0)
    own = [pair.guess[mode] for mode in pair.guess.modes if mode != "time"]
    return [*own, unit_columns(maps.T)[0]]


def _consensus(pairs: Sequence[SoftPair], shared: int, strength: float | None) -> Consensus | None:
    if len(pairs) < 2 or not shared:
        return None
    voxel = 1 - pairs[0].fmri.data.modes.index("time")
    maps = mean_columns([pair.fmri.loadings[voxel][:, :shared] for pair in pairs])
    strengths = np.full(shared, FIRST_STRENGTH if strength is None else strength)
    return Consensus([(pair.fmri, voxel) for pair in pairs], maps, strengths)
