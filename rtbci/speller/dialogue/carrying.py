"""Keeping the evidence of a selection that came to no end."""

from collections.abc import Mapping

from rtbci.paradigm import keys

_STILL_WANTED = 0.9


def carried_over(prior: dict[str, float], posterior: Mapping[str, float]) -> dict[str, float]:
    """The next prior, after an attended selection with this posterior.

    Commands keep their own: each must stand on the evidence of one selection.
    """
    kept = {key: posterior.get(key, 0.0) for key in prior if not keys.is_command(key)}
    if prior.keys() != posterior.keys() or (total := sum(kept.values())) <= 0:
        return prior
    scale = sum(prior[key] for key in kept) / total
    return prior | {
        key: prior[key] + _STILL_WANTED * (scale * p - prior[key]) for key, p in kept.items()
    }
