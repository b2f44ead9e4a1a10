"""A model at work on one run."""

from threadpoolctl import ThreadpoolController

from rtbci.arrays import Bools, Floats
from rtbci.decoding.model import Model


class Decoder:
    """Runs a model's routes on each epoch. With `adapt`, they follow the EEG and learn."""

    def __init__(self, model: Model, adapt: bool) -> None:
        self._mixture, self._adapt = model.mixture, adapt
        self._erp = model.erp.start(adapt) if model.erp else None
        self._linked = model.linked.start(adapt) if model.linked else None
        self._threads = ThreadpoolController()

    @property
    def latent(self) -> Floats | None:
        """The linkage's latent scores for the last epoch; None for the `erp` decoder."""
        return self._linked.latent if self._linked else None

    def score(self, epoch: Floats) -> float:
        """The log likelihood ratio of target to non-target for an epoch (channels, times)."""
        score = self._mixture.offset
        if self._erp:
            score += self._mixture.erp * self._erp.score(epoch)
        if self._linked:
            score += self._mixture.linked * self._linked.score(epoch)
        return score

    def learn(self, epochs: Floats, is_target: Bools) -> None:
        """Learn from the epochs of a selection whose symbol is beyond doubt."""
        if not self._adapt or is_target.all() or not is_target.any():
            return
        with self._threads.limit(limits=1):  # a second thread would wait for the display's core
            for scorer in (self._erp, self._linked):
                if scorer:
                    scorer.learn(epochs, is_target)
