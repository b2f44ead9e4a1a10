"""Where a selection's evidence comes from. It adds up what its sources say."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from rtbci.arrays import Floats
from rtbci.paradigm import keys
from rtbci.selection.evidence import key_ratios
from rtbci.selection.flash_table import FlashTable
from rtbci.selection.score_model import ScoreModel


class Source(Protocol):
    """Independent of the other sources, given what the person wants."""

    def log_ratios(self) -> Floats | None:
        """Each key's log likelihood ratio of wanted to nobody attending; None with no evidence."""


@dataclass
class EvokedResponses:
    """The EEG after each flash."""

    flashes: FlashTable
    scores: ScoreModel

    def log_ratios(self) -> Floats | None:
        table = self.flashes
        if not len(table.scores):
            return None
        if (real := table.among_options()) is None:
            return key_ratios(table.scores, table.responses, self.scores)
        apart = replace(self.scores, offset=None, overlaps=(0.0,) * len(self.scores.overlaps))
        ratios = key_ratios(table.scores[real], table.responses[real], apart)
        return np.where([*map(keys.is_decoy, table.symbols)], -np.inf, ratios)


@dataclass
class ResponsesUnderGaze(EvokedResponses):
    """The same, where an idle person's eyes are on each key with the chance in `gaze`.

    The odds of wanting a key against merely looking at it are those of the `late` scores alone.
    """

    late: ScoreModel
    gaze: Floats

    def log_ratios(self) -> Floats | None:
        if (whole := super().log_ratios()) is None or not len(held := np.flatnonzero(self.gaze)):
            return whole
        responses = np.ascontiguousarray(self.flashes.responses[:, held])
        early = whole[held] - key_ratios(self.flashes.late_scores, responses, self.late)
        return whole - np.logaddexp.reduce(
            early + np.log(self.gaze[held]), initial=np.log1p(-self.gaze.sum())
        )
