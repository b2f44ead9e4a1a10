"""What doubt about the last keys says about the next."""

from collections.abc import Mapping

from rtbci.paradigm import keys

_MOST_BACKSPACE = 0.8
_STILL_WANTED = 0.9
_SAME_AIM = 0.7  # how often a key is taken back because it was misread, not for a change of mind


class Doubt:
    """Keeps the posterior from which each key of the text was chosen."""

    def __init__(self) -> None:
        self._typed: list[tuple[str, Mapping[str, float]]] = []
        self._undone: tuple[str, Mapping[str, float], float] | None = None

    def note(self, symbol: str, posterior: Mapping[str, float]) -> None:
        """A key was chosen. `posterior` includes the flashes that were scored after the choice."""
        self._undone = None
        if symbol == keys.BACKSPACE and self._typed:
            self._undone = *self._typed.pop(), posterior.get(symbol, 1.0)
        elif symbol != keys.BACKSPACE and not keys.is_command(symbol):
            self._typed = [*self._typed[-20:], (symbol, posterior)]

    def applied_to(self, prior: dict[str, float]) -> dict[str, float]:
        """After a doubtful key, backspace is likely. After a backspace, the runners-up are."""
        if self._undone:
            symbol, posterior, meant = self._undone
            others = {key: posterior.get(key, 0.0) * (key != symbol) for key in prior}
            if (total := sum(others.values())) <= 0:
                return prior
            again = {
                key: meant * share / total + (1 - meant) * (key == symbol)
                for key, share in others.items()
            }
            return {key: p + _SAME_AIM * (again[key] - p) for key, p in prior.items()}
        if not self._typed or keys.BACKSPACE not in prior:
            return prior
        symbol, posterior = self._typed[-1]
        wrong = min(max(1 - posterior.get(symbol, 1.0), 0.0), _MOST_BACKSPACE)
        return {key: (1 - wrong) * p + wrong * (key == keys.BACKSPACE) for key, p in prior.items()}


def carried_over(prior: dict[str, float], posterior: Mapping[str, float]) -> dict[str, float]:
    """The prior after a selection that was attended and came to no end, so that its evidence
    is kept. Commands keep their own prior: each must stand on the evidence of one selection."""
    kept = {key: posterior.get(key, 0.0) for key in prior if not keys.is_command(key)}
    if prior.keys() != posterior.keys() or (total := sum(kept.values())) <= 0:
        return prior
    scale = sum(prior[key] for key in kept) / total
    return prior | {
        key: prior[key] + _STILL_WANTED * (scale * p - prior[key]) for key, p in kept.items()
    }
