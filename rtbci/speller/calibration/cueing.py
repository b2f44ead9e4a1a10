"""A calibration: each cue in turn, with labelled flashes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rtbci.paradigm import keys
from rtbci.paradigm.preset import Preset
from rtbci.signal.epochs import DEFAULT_EPOCH
from rtbci.speller.calibration.scanner import Scans
from rtbci.speller.dialogue.interruptions import Interruptions
from rtbci.speller.dialogue.offers import Offers
from rtbci.speller.driver import Driver
from rtbci.speller.language.prediction import Language
from rtbci.speller.screen import Screen, Step
from rtbci.speller.timeline import Timeline
from rtbci.speller.ways.grid import Grid
from rtbci.speller.ways.rate import Pace


class Cueing(Driver):
    """Cues these symbols, or this many at random. One that was interrupted comes again.

    With the `language`, the keys stand where they will when typing. `scans` is None at the desk.
    """

    def __init__(
        self,
        preset: Preset,
        cues: Sequence[str] | int,
        language: Language | None = None,
        seed: int | None = None,
    ) -> None:
        letters, rng = Offers(preset.layout, language).layout, np.random.default_rng(seed)
        timeline = Timeline(interruptions := Interruptions())
        self.cues = _random_cues(letters.symbols, cues, rng) if isinstance(cues, int) else cues
        self.scans = Scans(preset.letters_per_scan, interruptions) if preset.trigger_key else None
        self._way = Grid(Pace(preset, DEFAULT_EPOCH.stop_s), letters, timeline, rng)
        screen = Screen(letters, goal=" ".join(map(keys.label, self.cues)))
        super().__init__(letters, timeline, self._cue_each(screen))

    def _cue_each(self, screen: Screen) -> Iterator[Step]:
        cues, done = self.cues, 0
        while done < len(cues):
            if self.scans:
                yield from self.scans.before_cue(done, screen)
            yield from self._timeline.sit_out(screen)
            if self._timeline.interruptions.stopped:
                return
            message = f"Count the flashes of {keys.label(cues[done])}  ({done + 1} of {len(cues)})"
            done += yield from self._way.cue(replace(screen, cue=cues[done], message=message))
            screen = replace(screen, text=" ".join(map(keys.label, cues[:done])))
        yield from self._timeline.lead_out(screen)


def _random_cues(symbols: Sequence[str], count: int, rng: np.random.Generator) -> list[str]:
    """None comes again before all have come."""
    typing = tuple(symbol for symbol in symbols if not keys.is_command(symbol))
    symbols = typing if len(typing) > len(symbols) / 2 else symbols
    rounds = [rng.permutation(len(symbols)) for _ in range(-(-count // len(symbols)))]
    return [symbols[index] for index in np.concatenate(rounds)[:count]]
