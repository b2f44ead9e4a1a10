"""What the operator is shown of the decoder's work, gathered from a session's outcomes."""

import numpy as np

from rtbci.arrays import Floats
from rtbci.paradigm import keys
from rtbci.paradigm.events import Flash
from rtbci.session import Outcome, Scored, Selection

# A blink is far larger than any evoked response, and would stay in an average for minutes.
_CLIP_UV = 60.0


class Averages:
    """The mean epoch after non-targets (index 0) and after targets (index 1)."""

    def __init__(self) -> None:
        self.counts = np.zeros(2, dtype=int)
        self._sums = np.empty(0)
        self._power = np.empty(0)

    def add(self, epoch: Floats, is_target: bool) -> None:
        """Take one epoch, (channels, times) in microvolts."""
        if not self.counts.any():
            self._sums, self._power = np.zeros((2, *epoch.shape)), np.full(len(epoch), 1e-9)
        clipped = np.clip(epoch, -_CLIP_UV, _CLIP_UV)
        self.counts[int(is_target)] += 1
        self._sums[int(is_target)] += clipped
        self._power += np.mean(clipped**2, axis=1)

    def difference(self) -> tuple[Floats, float]:
        """Targets less non-targets (channels, times), and its standard error, or nothing."""
        if not self.counts.all():
            return np.empty((0, 0)), 0.0
        others, targets = self._sums / self.counts[:, None, None]
        variance = self._power.mean() / self.counts.sum() * (1 / self.counts).sum()
        return targets - others, float(np.sqrt(variance))

    def clearest(self) -> tuple[int, Floats] | None:
        """The channel where the two differ most for its noise, and its means, (2, times)."""
        if not self.counts.all():
            return None
        means = self._sums / self.counts[:, None, None]
        channel = int(np.argmax(np.sum((means[1] - means[0]) ** 2, axis=1) / self._power))
        return channel, means[:, channel]


class DecoderTrace:
    """The averages, the posterior, and the scored flashes of the selection under way."""

    def __init__(self) -> None:
        self.averages = Averages()
        self.posterior: dict[str, float] = {}
        self.last: Selection | None = None
        self._scored: list[Scored] = []

    def take(self, outcome: Outcome) -> None:
        """Where nothing was cued, the targets are the flashes of the symbol that was chosen."""
        if isinstance(outcome, Selection):
            self.last = outcome
            for scored in self._scored:
                if scored.flash.selection == outcome.number and scored.flash.is_target is None:
                    self._average(scored.flash, scored.epoch, outcome.symbol)
            return
        if not isinstance(outcome, Scored) or outcome.score is None:
            return
        if outcome.flash.is_target is not None:
            self._average(outcome.flash, outcome.epoch, None)
        if (self.last and self.last.number == outcome.flash.selection) or not outcome.posterior:
            return
        if self._scored and self._scored[0].flash.selection != outcome.flash.selection:
            self._scored = []
        self._scored.append(outcome)
        self.posterior = outcome.posterior

    @property
    def leader(self) -> str | None:
        """The likeliest symbol so far."""
        return max(self.posterior, key=self.posterior.__getitem__, default=None)

    def describe_last(self) -> str:
        """The last selection, in words."""
        if self.last is None:
            return "no selection yet"
        chosen = "nothing" if self.last.symbol is None else keys.label(self.last.symbol)
        return f"{chosen} after {self.last.flashes} flashes"

    def latents(self) -> tuple[Floats, Floats] | None:
        """The linkage's mean latent scores for the flashes with the leader, and for the rest."""
        leader = self.leader
        linked = [scored for scored in self._scored if scored.latent is not None]
        lit = np.array([leader in scored.flash.symbols for scored in linked], dtype=bool)
        if lit.all() or not lit.any():
            return None
        latents = np.array([scored.latent for scored in linked])
        return latents[lit].mean(axis=0), latents[~lit].mean(axis=0)

    def _average(self, flash: Flash, epoch: Floats | None, chosen: str | None) -> None:
        if epoch is not None and (flash.is_target is not None or chosen is not None):
            self.averages.add(epoch, bool(flash.is_target) or chosen in flash.symbols)
