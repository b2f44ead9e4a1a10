"""What a sitting at the speller was asked to be."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rtbci.decoding.learning.start import Start
from rtbci.files.text import read_text
from rtbci.limits import MAX_OWN_TEXT_BYTES
from rtbci.paradigm.preset import Preset
from rtbci.speller.language.causal_model import load_causal_model
from rtbci.speller.language.prediction import Language
from rtbci.streams.description import Overrides
from rtbci_apps.speller.participant.look import Look, load_look
from rtbci_apps.speller.people.profile import Profile
from rtbci_apps.speller.people.settings import Settings
from rtbci_apps.speller.sound.voices import SYSTEM, check_voice


@dataclass(frozen=True)
class SittingOptions:
    """`copy` is spelled if the `start` has a model, and otherwise is the text to calibrate on.

    With `own_model`, the `profile` keeps what is learnt. With `connect_alone`, nobody is asked to
    choose an amplifier when there is no choice. With no `out`, nothing is recorded.
    A `seed` fixes the order of the flashes.

    `simulated_text` is what a simulated person means to write. The speller is not told, but the
    run ends once it is there, or after `limit_s`.
    """

    preset: Preset
    start: Start = field(default_factory=Start)
    language: Language | None = None
    copy: str = ""
    profile: Profile | None = None
    own_model: bool = True
    words: Path | None = None
    look: Look = field(default_factory=Look)
    voice: tuple[str, str] = (SYSTEM, "en")
    lab_view: bool = False
    connect_alone: bool = False
    overrides: Overrides = field(default_factory=Overrides)
    marker_stream: str = "rtbci-markers"
    out: Path | None = None
    text_file: Path | None = None
    monitor: int | None = None
    countdown_s: float = 10.0
    seed: int | None = None
    simulated_text: str = ""
    limit_s: float = math.inf


def by_settings(settings: Settings, profile: Profile | None, words: Path | None) -> dict[str, Any]:
    """The options that follow from a person's settings. `words` adds to their own."""
    preset, language = settings.boards(), None
    check_voice(settings.voice)
    if settings.predict:
        own_text = read_text(words, MAX_OWN_TEXT_BYTES) if words else ""
        own_text += f"\n{profile.own_text}" if profile else ""
        causal = load_causal_model(settings.language_model) if settings.language_model else None
        language = Language(settings.language, causal, own_text)
    return {
        "preset": preset,
        "language": language,
        "look": load_look(settings.theme, settings.flash, profile.folder if profile else Path()),
        "voice": (settings.voice, settings.language),
        "profile": profile,
        "words": words,
    }
