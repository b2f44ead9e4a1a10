"""Which keys were attended, when the response itself is unknown.

The response has a Gaussian prior and is integrated out, so a sequence of keys is as likely as its
selections agree on one response (compare Kindermans et al. 2012). A beam keeps the likeliest
sequences. "Nobody attended" is a choice like any key.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp, softmax

from rtbci.arrays import Floats
from rtbci.decoding.learning.response_space import KeySums, ResponseSpace
from rtbci.paradigm.responses import IDLE_PRIOR

_BEAM = 40
_POWERS = np.array([0.5, 1.5, 4.0, 10.0])  # of a response in units of the noise: weak to strong
_LIKENESS = 0.5  # the expected cosine with another person's response


def search_keys(space: ResponseSpace, priors: Sequence[Floats]) -> tuple[list[Floats], float]:
    """Each selection's log likelihood ratios (keys,) of attended to idle, and their agreement.

    The agreement is the log Bayes factor of one response for all over one for each. A single
    selection cannot show it, however much one key stands out.
    """
    choices = [
        KeySums(np.vstack([one.sums, np.zeros(len(space.shares))]), np.append(one.norms, 0))
        for one in space.selections
    ]
    log_priors = [np.log(np.append((1 - IDLE_PRIOR) * p + 1e-300, IDLE_PRIOR)) for p in priors]
    nothing = KeySums(np.zeros((1, len(space.shares))), np.zeros(1))
    alone = [
        _evidence(space, nothing, one)[0] + p for one, p in zip(choices, log_priors, strict=True)
    ]
    beam, chosen, prior_sums = nothing, np.zeros((1, len(choices)), int), np.zeros(1)
    for position in np.argsort([-each[:-1].max() for each in alone]):  # the clearest first
        one, with_priors = choices[position], prior_sums[:, None] + log_priors[position]
        joint = _evidence(space, beam, one) + with_priors
        rows, keys = np.unravel_index(np.argsort(-joint, axis=None)[:_BEAM], joint.shape)
        beam = KeySums(beam.sums[rows] + one.sums[keys], beam.norms[rows] + one.norms[keys])
        chosen, prior_sums, totals = chosen[rows], with_priors[rows, keys], joint[rows, keys]
        chosen[:, position] = keys
    ratios = []
    for position, one in enumerate(choices):
        keys = chosen[:, position]
        others = KeySums(beam.sums - one.sums[keys], beam.norms - one.norms[keys])
        given = _evidence(space, others, one) + log_priors[position]
        given -= logsumexp(given, axis=1, keepdims=True)
        posterior = logsumexp(given + np.log(softmax(totals) + 1e-300)[:, None], axis=0)
        likelihood = posterior - log_priors[position]
        ratios.append(likelihood[:-1] - likelihood[-1])
    return ratios, float(logsumexp(totals) - sum(logsumexp(each) for each in alone))


def _evidence(space: ResponseSpace, before: KeySums, added: KeySums) -> Floats:
    """The log marginal likelihood (sequences, keys) over that of noise alone.

    For a part with prior mean m and variance v, sum s and norm n, it is
    s m - n m^2 / 2 + (v (s - n m)^2 / (1 + n v) - log(1 + n v)) / 2.
    """
    sums = before.sums[:, None] + added.sums
    norms = (before.norms[:, None] + added.norms)[..., None]
    by_power = []
    for power in _POWERS:
        mean = _LIKENESS * np.sqrt(power) * space.expected
        variance = (power - mean @ mean) * space.shares
        rest, spread = sums - norms * mean, 1 + norms * variance
        parts = (rest**2 * variance / spread - np.log(spread)).sum(axis=-1) / 2
        by_power.append(parts + sums @ mean - norms[..., 0] * (mean @ mean) / 2)
    return logsumexp(by_power, axis=0) - np.log(len(_POWERS))
