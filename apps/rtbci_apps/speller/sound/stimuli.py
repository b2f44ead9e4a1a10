"""Spoken words as stimuli: short, equally loud, and each with its own side and voice."""

from collections.abc import Callable

import numpy as np

from rtbci.arrays import Floats

CLICK = "<click>"
"""In place of a word: a square pulse, whose edge an amplifier can time."""

_LONGEST_S, _FADE_S, _CLICK_S = 0.28, 0.01, 0.03
_RATES = (1.2, 1.7, 2.4)  # of speech, tried in turn until the word is short enough
_LOUDNESS = 0.12
# Neighbours in a list lie far apart in both.
_SIDES = (-1.0, 0.7, -0.4, 1.0, -0.7, 0.15, -0.15, 0.4)
_PITCHES = (0.8, 1.25, 1.0, 0.88, 1.4, 0.75, 1.12, 1.55)
_EARS_APART_S, _QUIETEST_EAR = 0.0006, 0.3


def stimulus(word: str, place: int, speak: Callable[[str, float], Floats], rate_hz: int) -> Floats:
    """The sound (samples, 2) for this place in a list. `speak` says a word at a rate of speech."""
    if word == CLICK:
        return np.full((round(_CLICK_S * rate_hz), 2), 0.5)
    side, pitch = _SIDES[place % len(_SIDES)], _PITCHES[place % len(_PITCHES)]
    for rate in _RATES:
        said = speak(word, rate)
        if not len(loud := np.flatnonzero(np.abs(said) > 0.05 * np.abs(said).max(initial=0))):
            said, loud = (
                np.sin(2 * np.pi * 330 * np.arange(rate_hz // 8) / rate_hz),
                np.arange(rate_hz // 8),
            )
        sound = np.interp(np.arange(loud[0], loud[-1], pitch), np.arange(len(said)), said)
        if len(sound) <= _LONGEST_S * rate_hz:
            break
    sound = sound[: round(_LONGEST_S * rate_hz)]
    sound *= np.minimum(np.arange(len(sound))[::-1] / (_FADE_S * rate_hz), 1)
    sound *= _LOUDNESS / np.sqrt(np.mean(sound**2))
    lag, far = round(abs(side) * _EARS_APART_S * rate_hz), _QUIETEST_EAR ** abs(side)
    ears = np.column_stack([np.pad(sound, (0, lag)), far * np.pad(sound, (lag, 0))])
    ears *= np.sqrt(2 / (1 + far**2))
    return ears if side < 0 else ears[:, ::-1]
