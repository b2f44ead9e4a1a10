"""What a sitting at the speller was asked to be."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rtbci.decoding.learning.start import Start
from rtbci.decoding.names import IMAGERY
from rtbci.errors import RtbciError
from rtbci.files.text import read_text
from rtbci.limits import MAX_OWN_TEXT_BYTES
from rtbci.paradigm.preset import Preset
from rtbci.speller.language.causal_model import load_causal_model
from rtbci.speller.language.prediction import Language
from rtbci.speller.translations import load_translation
from rtbci.streams.description import Overrides
from rtbci_apps.speller.participant.look import Look, load_look
from rtbci_apps.speller.people.profile import TRANSLATION, Profile
from rtbci_apps.speller.people.settings import Settings
from rtbci_apps.speller.sound.voices import Speech, check_voice

_LIMIT_S_PER_CHARACTER = 300.0


@dataclass(frozen=True)
class SittingOptions:
    """`copy` is spelled if the `start` has a model, and otherwise is the text to calibrate on.

    With `own_model`, the `profile` keeps what is learnt. With `connect_alone`, nobody is asked to
    choose an amplifier when there is no choice. With no `out`, nothing is recorded.
    A `seed` fixes the order of the flashes. With `practice`, a calibration begins with one.

    `simulated_text` is what a simulated person means to write. The speller is not told, but the
    run ends once it is there.
    """

    preset: Preset
    start: Start = field(default_factory=Start)
    language: Language | None = None
    copy: str = ""
    profile: Profile | None = None
    own_model: bool = True
    words: Path | None = None
    look: Look = field(default_factory=Look)
    speech: Speech = field(default_factory=Speech)
    call_command: str = ""
    switch: str = ""
    lab_view: bool = False
    connect_alone: bool = False
    overrides: Overrides = field(default_factory=Overrides)
    marker_stream: str = "rtbci-markers"
    out: Path | None = None
    text_file: Path | None = None
    monitor: int | None = None
    countdown_s: float = 10.0
    practice: bool = False
    seed: int | None = None
    simulated_text: str = ""

    @property
    def name(self) -> str:
        """Whose sitting it is, if that is known."""
        return self.profile.name if self.profile else ""

    def ends_simulation(self, text: str, shown_s: float) -> bool:
        """Whether a simulated person has written their text, or has tried for long enough."""
        meant, line = self.simulated_text, text.rpartition("\n")[2]
        is_late = shown_s > _LIMIT_S_PER_CHARACTER * len(meant)
        return bool(meant) and (line in (meant, meant + " ") or is_late)


def by_settings(settings: Settings, profile: Profile | None, words: Path | None) -> dict[str, Any]:
    """The options that follow from a person's settings. `words` adds to their own.

    A stored setting that no longer works gives way to the usual one, and the profile says so.
    """
    folder, own = (profile.folder, profile.folder / TRANSLATION) if profile else (Path(), None)
    if profile and own:
        try:
            load_translation("", own)
        except RtbciError as error:
            profile.tell(f"The person's own translation is not used. {error}")
            own = None
        settings = _usable(settings, profile, own)
    check_voice(settings.voice)
    language = None
    if settings.predict:
        own_text = read_text(words, MAX_OWN_TEXT_BYTES) if words else ""
        own_text += f"\n{profile.own_text}" if profile else ""
        causal = load_causal_model(settings.language_model) if settings.language_model else None
        language = Language(settings.language, causal, own_text)
    return {
        "preset": settings.boards(own),
        "language": language,
        "look": load_look(settings.theme, settings.flash, folder),
        "speech": settings.speech,
        "call_command": settings.call_command,
        "switch": _switch(settings, profile),
        "profile": profile,
        "words": words,
    }


def _switch(settings: Settings, profile: Profile | None) -> str:
    """Imagined movement comes with the place of its model, and is the switch of its own preset."""
    if (settings.switch or settings.preset) != IMAGERY:
        return settings.switch
    if profile is None:
        raise RtbciError("Imagined movement is kept in a profile. Give --person NAME.")
    return f"{IMAGERY}:{profile.imagery_path}"


def _usable(settings: Settings, profile: Profile, translation: Path | None) -> Settings:
    """Try each stored setting in turn, among those that have worked."""
    tried = ("preset", "language", "pace", "phrases", "answers", "voice", "theme", "flash")
    usual = Settings()
    names = [name for name in tried if name not in profile.for_now]
    usable = settings.model_copy(update={name: getattr(usual, name) for name in names})
    for name in names:
        if getattr(settings, name) == getattr(usual, name):
            continue
        trial = usable.model_copy(update={name: getattr(settings, name)})
        try:
            _ = trial.boards(translation).layouts
            check_voice(trial.voice)
            load_look(trial.theme, trial.flash, profile.folder)
            usable = trial
        except (RtbciError, OSError) as error:
            profile.tell(f"The setting “{name}” cannot be used, so the usual one holds. {error}")
    return usable
