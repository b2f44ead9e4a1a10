"""Fitting a map's weights: each target's own blocks against the background, then one core."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from rtbci.arrays import Floats
from rtbci.ongoing.lags import LAG_STEP_S
from rtbci.ongoing.map import LaggedWeights
from rtbci_calibration.linkage.lagged.background import Background, mode_roots
from rtbci_calibration.linkage.lagged.blocks import BlockSearch
from rtbci_calibration.linkage.lagged.networks import networks_of
from rtbci_calibration.linkage.lagged.priors import Pairs, Sites, lag_factor, responses

_FOCAL_SHARE = 0.3
_ROUNDS = 20
_WHITENED_S = 2.0  # noise that lasts longer is counted and not removed: the signal is slow too
_LARGEST_SDS = 4.0
_KEPT_SHARE = 0.999
_MOST_COMPONENTS = 128


class Stretch(NamedTuple):
    """Consecutive volumes: lag `sums` (rows, space, bands, rank) and `bold` (rows, series)."""

    sums: Floats
    bold: Floats
    tr_s: float

    def part(self, rows: slice) -> "Stretch":
        """Some of the volumes."""
        return Stretch(self.sums[rows], self.bold[rows], self.tr_s)


def fit_weights(
    stretches: Sequence[Stretch], space: Sites | Pairs, start: LaggedWeights | None = None
) -> LaggedWeights:
    """With a `start` for the same series, only its correction is learnt."""
    sums = np.concatenate([one.sums - one.sums.mean(axis=0) for one in stretches], dtype=float)
    bold = np.concatenate([one.bold for one in stretches], dtype=np.float32)
    edges = np.cumsum([len(one.bold) for one in stretches])[:-1]
    for part in np.split(bold, edges):
        part -= part.mean(axis=0)
    sizes = np.sqrt(np.einsum("ns,ns->s", bold, bold) / len(bold))
    scales = np.where(sizes > 0, sizes, np.float32(1))
    if start is not None:
        bold -= start.bold(start.latent(sums))
    bold /= scales
    targets, loadings = networks_of(np.clip(bold, -_LARGEST_SDS, _LARGEST_SDS, out=bold))
    tr_s = float(np.mean([one.tr_s for one in stretches]))
    group = None if start is None else start.core * np.linalg.norm(start.loadings / scales, axis=1)
    core = _averaged(*_whitened(sums, targets.astype(float), edges, tr_s), space, group)
    loadings = np.eye(len(scales), dtype=np.float32) if loadings is None else loadings
    if start is not None:
        core = np.concatenate([start.core, core], axis=-1)
        loadings = np.vstack([start.loadings / scales, loadings])
    core, loadings = _compressed(sums, core, loadings)
    return LaggedWeights(
        lag_factor(), core.astype(np.float32), (loadings * scales).astype(np.float32)
    )


def _whitened(
    sums: Floats, targets: Floats, edges: Floats, tr_s: float
) -> tuple[Floats, Floats, float]:
    """Both without what each row carries over from the last; and how many rows are worth one."""
    follows = np.setdiff1d(np.arange(1, len(sums)), edges)
    memory = np.clip(_autocorrelation(targets, 1)[0], 0, np.exp(-tr_s / _WHITENED_S))
    sums, targets = (values[follows] - memory * values[follows - 1] for values in (sums, targets))
    response = responses().mean(axis=1)[:: max(1, round(tr_s / LAG_STEP_S)), None]
    response = np.vstack([response, 0 * response[:1]]) - memory * np.vstack(
        [0 * response[:1], response]
    )
    n_lags = min(len(response), len(targets)) - 1
    shared = _autocorrelation(targets, n_lags) @ _autocorrelation(response, n_lags)
    return sums, targets, max(1.0, 1 + 2 * float(shared))


def _autocorrelation(series: Floats, n_lags: int) -> Floats:
    products = [np.sum(series[lag:] * series[: len(series) - lag]) for lag in range(n_lags + 1)]
    return np.array(products[1:]) / max(products[0], 1e-300)


def _averaged(
    sums: Floats, targets: Floats, overcount: float, space: Sites | Pairs, group: Floats | None
) -> Floats:
    """(space, bands, rank, targets): each target's blocks and the background, by their evidence."""
    background = Background(sums, mode_roots(space, sums.shape[2], group), overcount)
    among = targets.T @ targets
    n_independent = np.trace(among) ** 2 / max(np.sum(among**2), 1e-300)
    diffuse, for_diffuse = background.fit(*_moments(sums, targets), n_independent)
    focal, for_focal = _blocks(BlockSearch(sums, space, overcount), sums, targets)
    lead = for_focal - for_diffuse
    share = _FOCAL_SHARE
    for _ in range(_ROUNDS):  # the share of focal targets, as all of them together suggest it
        chances = expit(lead + logit(share))
        share = (n_independent * chances.mean() + _FOCAL_SHARE) / (n_independent + 1)
    return chances * focal + (1 - chances) * diffuse


def _blocks(search: BlockSearch, sums: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Each block is fitted to what the others leave, as in a sum of single effects (Wang et al.
    2020). Returns their summed weights, and the log Bayes factor of the first on its own."""
    first, evidence = search.fit(*_moments(sums, targets), focus=False)
    second, _ = search.fit(*_moments(sums, targets - np.tensordot(sums, first, 3)), focus=False)
    first, _ = search.fit(*_moments(sums, targets - np.tensordot(sums, second, 3)), focus=True)
    second, _ = search.fit(*_moments(sums, targets - np.tensordot(sums, first, 3)), focus=True)
    return first + second, evidence


def _moments(sums: Floats, targets: Floats) -> tuple[Floats, Floats]:
    return np.tensordot(sums, targets, (0, 0)), np.sum(targets**2, axis=0) + 1e-12


def _compressed(sums: Floats, core: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """The same map in few components, whose scores have unit variance and no correlation."""
    latent = np.tensordot(sums, core, 3)
    values, vectors = np.linalg.eigh(latent.T @ latent / len(latent))
    if not (kept := values > max(1e-12 * values[-1], 1e-30)).any():
        return 0 * core[..., :1], 0 * loadings[:1]
    sizes, vectors = np.sqrt(values[kept]), vectors[:, kept]
    loadings = (vectors * sizes).T @ loadings
    shares, turn = (part[..., ::-1] for part in np.linalg.eigh(loadings @ loadings.T))
    rank = int(np.searchsorted(np.cumsum(shares), _KEPT_SHARE * shares.sum())) + 1
    turn = turn[:, : min(rank, _MOST_COMPONENTS)]
    return core @ (vectors / sizes @ turn), turn.T @ loadings
