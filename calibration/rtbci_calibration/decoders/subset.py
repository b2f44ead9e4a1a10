"""The channels and BOLD series to which a fit is held, where data chose them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from rtbci.arrays import Bools, Ints
from rtbci.errors import RtbciError
from rtbci.signal.channels import pick_channels
from rtbci_calibration.trials import Trials

if TYPE_CHECKING:
    from rtbci_calibration.scanner.responses import Responses


@dataclass(frozen=True)
class Subset:
    """Names of channels and of series. None stands for all."""

    channels: tuple[str, ...] | None = None
    series: tuple[str, ...] | None = None

    def of_trials(self, trials: Trials) -> Trials:
        """The trials on these channels."""
        if self.channels is None:
            return trials
        rows = pick_channels(self.channels, trials.channels, "the calibration")
        names = tuple(trials.channels[row] for row in rows)
        return replace(trials, epochs=trials.epochs[:, rows], channels=names)

    def of_responses(self, responses: Responses) -> tuple[Responses, Bools]:
        """The responses of these series, and which of all they are."""
        if self.series is None:
            return responses, np.ones(len(responses.space.names), bool)
        columns = np.isin(responses.space.names, self.series)
        if not columns.any():
            raise RtbciError(
                "The study has none of the voxels or regions that the fusion chose. Give both "
                "commands the same --mask or --atlas."
            )
        return responses.of_series(columns), columns


Choose: TypeAlias = Callable[[Ints], Subset]
"""Chooses from the trials of an index alone, so that the others stay held out."""


def everything(rows: Ints) -> Subset:
    """The default `Choose`."""
    return Subset()
