"""How one person likes their speller: the profile's `profile.toml`."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from rtbci.paradigm.preset import Preset, check_phrases, load_preset
from rtbci.speller.alphabets import in_language
from rtbci_apps.speller.sound.voices import SYSTEM, Speech

MAX_NAME_CHARACTERS = 60
PACES = {1.0: "Full speed", 0.75: "A little slower", 0.5: "Half", 0.3: "Very slow"}


class Settings(BaseModel):
    """docs/live.md explains each. Without `phrases`, `answers` or `sleep_after_s`, the preset's
    hold."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[2] = 2
    name: str = Field(default="", max_length=MAX_NAME_CHARACTERS)
    preset: str = "typing"
    language: str = "en"
    predict: bool = True
    language_model: str | None = None
    pace: float = 1.0
    phrases: tuple[str, ...] | None = None
    answers: tuple[str, ...] | None = None
    sleep_after_s: float | None = Field(default=None, ge=0, le=86_400)
    voice: str = SYSTEM
    speech_rate: float = Field(default=1.0, ge=0.5, le=2)
    volume: float = Field(default=1.0, ge=0.1, le=1)
    call_command: str = ""
    switch: str = Field(
        default="", pattern=r"^(|mouse|imagery|key:.+|marker:.+|channel:.+:[1-9]\d*)$"
    )
    theme: str = "dark"
    flash: str = "bright"
    amplifier: str | None = None
    last_used: str = ""
    unfinished_run: str | None = None

    @field_validator("format", mode="before")
    @classmethod
    def _migrate(cls, version: object) -> object:
        """Format 2 only adds settings, whose defaults do what format 1 did."""
        return 2 if version == 1 else version

    @property
    def speech(self) -> Speech:
        """How they sound."""
        return Speech(self.voice, self.language, self.speech_rate, self.volume)

    def boards(self, translation: Path | None = None) -> Preset:
        """The preset in this language, with these phrases and answers, at this pace."""
        check_phrases(self.phrases or ())
        own = {"phrases": self.phrases, "sleep_after_s": self.sleep_after_s}
        preset = in_language(load_preset(self.preset), self.language, translation)
        preset = preset.with_answers(self.answers) if self.answers else preset
        changes = {name: value for name, value in own.items() if value is not None}
        return preset.at_pace(self.pace).model_copy(update=changes)
