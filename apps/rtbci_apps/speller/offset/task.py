"""Flashing the photodiode patch by the speller's own path, and timing the light."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.paradigm.events import Flash
from rtbci.paradigm.preset import load_preset
from rtbci.signal.channels import pick_channels
from rtbci.speller.screen import Screen, Step
from rtbci.streams.eeg_inlet import EegInlet
from rtbci_apps.speller.desktop.windows import Windows
from rtbci_apps.speller.offset.display_delay import Offset, measure_offset
from rtbci_apps.speller.style.plain_words import EPILEPSY_WARNING

_WARNING_S = 3.0
_FLASH_S = 0.1
_GAP_S = (0.45, 0.55)


class OffsetTask:
    """Fewer than two flashes a second, far enough apart that each edge has only one cause."""

    def __init__(self, eeg: EegInlet, channel: str, monitor: int | None, n_flashes: int) -> None:
        (self._row,) = pick_channels([channel], eeg.channels, "the EEG stream")
        preset = load_preset().model_copy(update={"photodiode_patch": True})
        self.windows = Windows(preset, monitor)
        self._eeg = eeg
        self._steps = _steps(Screen(preset.layout), n_flashes)
        self._onsets_s: list[float] = []
        self._pieces: list[Floats] = []
        self._finished = False

    def run(self) -> Offset:
        """Flash, and measure."""
        self.windows.run(self._tick, with_panel=False)
        if not self._finished:
            raise RtbciError("The measurement was stopped, and nothing is stored. Run it again.")
        light, stamps_s = np.concatenate(self._pieces, axis=1)
        return measure_offset(light, stamps_s, np.array(self._onsets_s))

    def _tick(self) -> None:
        if step := next(self._steps, None):
            self._onsets_s += [event.onset_s for event in self.windows.presenter.show(step)]
        eeg_uv, stamps_s = self._eeg.pull()
        self._pieces.append(np.stack([eeg_uv[self._row], stamps_s]))
        if step is None:
            self._finished = True
            self.windows.close()


def _steps(screen: Screen, n_flashes: int) -> Iterator[Step]:
    for _ in range(10):
        yield Step(
            replace(screen, message=f"{EPILEPSY_WARNING} Esc stops.", is_notice=True),
            _WARNING_S / 10,
        )
    dark = replace(screen, message="Measuring the display's delay")
    lit = replace(dark, lit=screen.layout.rows[len(screen.layout.rows) // 2])
    for gap_s in np.random.default_rng().uniform(*_GAP_S, n_flashes):
        yield Step(lit, _FLASH_S, (Flash(math.nan),))
        yield Step(dark, gap_s)
    yield Step(dark, _GAP_S[1])
