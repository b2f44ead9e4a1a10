"""A calibration: each cue in turn, with labelled flashes."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from rtbci.paradigm import keys
from rtbci.paradigm.events import Flash
from rtbci.paradigm.preset import Preset
from rtbci.signal.epochs import DEFAULT_EPOCH
from rtbci.speller.calibration.scanner import Scans
from rtbci.speller.dialogue.interruptions import Interruptions
from rtbci.speller.dialogue.offers import Offers
from rtbci.speller.driver import Driver
from rtbci.speller.language.prediction import Language
from rtbci.speller.screen import Screen, Step
from rtbci.speller.timeline import Timeline
from rtbci.speller.ways.choice import EVOKING_WAYS
from rtbci.speller.ways.rate import Pace

_PRACTICE_REPETITIONS, _AFTER_PRACTICE_S = 4, 4.0


class Cueing(Driver):
    """Cues these symbols, or this many at random. One that was interrupted comes again.

    With the `language`, the keys stand where they will when typing. `scans` is None at the desk.
    A `practice` comes first: one short selection that is not recorded, and whose count is told.
    """

    def __init__(
        self,
        preset: Preset,
        cues: Sequence[str] | int,
        language: Language | None = None,
        seed: int | None = None,
        practice: bool = False,
    ) -> None:
        letters, rng = Offers(preset.layout, language).layout, np.random.default_rng(seed)
        way = EVOKING_WAYS[preset.way]
        timeline = Timeline(preset, interruptions := Interruptions())
        self.cues = _random_cues(letters.symbols, cues, rng) if isinstance(cues, int) else cues
        self.scans = Scans(preset.letters_per_scan, interruptions) if preset.trigger_key else None
        self._way = way(Pace(preset, DEFAULT_EPOCH.stop_s), letters, timeline, rng)
        slow = {"calibration_repetitions": _PRACTICE_REPETITIONS, "cue_s": preset.cue_s + 3}
        practising = Pace(preset.model_copy(update=slow).at_pace(0.6), DEFAULT_EPOCH.stop_s)
        self._practice_way = way(practising, letters, Timeline(preset, interruptions), rng)
        screen = Screen(letters, goal=" ".join(map(keys.label, self.cues)))
        super().__init__(letters, timeline, self._cue_each(screen, practice and not self.scans))

    def _cue_each(self, screen: Screen, practice: bool) -> Iterator[Step]:
        cues, done = self.cues, 0
        if practice:
            yield from self._practise(screen)
        while done < len(cues):
            if self.scans:
                yield from self.scans.before_cue(done, screen)
            yield from self._timeline.sit_out(screen)
            if self._timeline.interruptions.stopped:
                return
            done += yield from self._cue(screen, done)
            screen = replace(screen, text=" ".join(map(keys.label, cues[:done])))
        yield from self._timeline.lead_out(screen)

    def _cue(self, screen: Screen, number: int) -> Generator[Step, None, bool]:
        preset, cue = self._way.preset, self.cues[number]
        told = preset.translated("Count the flashes of {key}", key=preset.label(cue))
        message = f"{told}  ({number + 1} / {len(self.cues)})"
        return (yield from self._way.cue(replace(screen, cue=cue, message=message)))

    def _practise(self, screen: Screen) -> Iterator[Step]:
        preset, cue, count = self._way.preset, self.cues[-1], 0
        told = "Practice: look at {key}, and count its flashes"
        cued = replace(screen, cue=cue, message=preset.translated(told, key=preset.label(cue)))
        yield from self._timeline.sit_out(screen)
        for step in self._practice_way.cue(cued):
            count += any(isinstance(event, Flash) and event.is_target for event in step.events)
            yield replace(step, events=())
        told = preset.translated("It flashed {count} times. Now it counts.", count=count)
        if preset.way == "listening":
            self._timeline.act(keys.TELL, str(count))
        yield from self._timeline.wait(replace(screen, message=told), _AFTER_PRACTICE_S)


def _random_cues(symbols: Sequence[str], count: int, rng: np.random.Generator) -> list[str]:
    """None comes again before all have come."""
    typing = tuple(symbol for symbol in symbols if not keys.is_command(symbol))
    symbols = typing if len(typing) > len(symbols) / 2 else symbols
    rounds = [rng.permutation(len(symbols)) for _ in range(-(-count // len(symbols)))]
    return [symbols[index] for index in np.concatenate(rounds)[:count]]
