"""Where a selection's evidence comes from. It adds up what its sources say."""

from dataclasses import dataclass
from typing import Protocol

from rtbci.arrays import Floats
from rtbci.selection.evidence import key_ratios
from rtbci.selection.flash_table import FlashTable
from rtbci.selection.score_model import ScoreModel


class Source(Protocol):
    """Independent of the other sources, given what the person wants."""

    def log_ratios(self) -> Floats | None:
        """Each key's log likelihood ratio of wanted to nobody attending; None with no evidence."""


@dataclass(frozen=True)
class EvokedResponses:
    """The EEG after each flash."""

    flashes: FlashTable
    scores: ScoreModel

    def log_ratios(self) -> Floats | None:
        table = self.flashes
        return key_ratios(table.scores, table.responses, self.scores) if len(table.scores) else None
