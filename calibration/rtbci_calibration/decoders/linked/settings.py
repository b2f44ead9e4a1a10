"""How a linkage is learnt."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rtbci_calibration.linkage.tucker import TuckerMethod


@dataclass(frozen=True)
class LinkedSettings:
    """`sparse` predicts only significant series, and `rce` lets the teacher eliminate clusters.

    `informed` tells the deconvolution when flashes came, and `checkpoint` is a folder in which it
    keeps finished work.
    """

    surrogates: int = 10_000
    sparse: bool = True
    rce: bool = False
    tucker: TuckerMethod = "sequential"
    informed: bool = True
    checkpoint: Path | None = None
    seed: int = 0
