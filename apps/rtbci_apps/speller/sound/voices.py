"""Text to a WAV file's bytes: by the system's voice, or by one of Piper's."""

import io
import math
import re
import shutil
import subprocess
import sys
import tempfile
import wave
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias

from rtbci.errors import RtbciError

Voice: TypeAlias = Callable[[str], bytes]

SYSTEM = "system"
PIPER_VOICES = ("en_US-ljspeech-medium", "en_US-john-medium", "en_GB-cori-high")
"""Those that the settings suggest. Any name in Piper's collection will do, or an .onnx file."""

_PIPER_NAME = re.compile(r"(([a-z]{2,3})_[A-Z]{2})-(\w+)-(x_low|low|medium|high)")
_TIMEOUT_S = 30
_WINDOWS_SCRIPT = (
    "Add-Type -AssemblyName System.Speech; [Console]::InputEncoding = [Text.Encoding]::UTF8; "
    "$s = New-Object Speech.Synthesis.SpeechSynthesizer; "
    "$s.SelectVoiceByHints('NotSet', 'NotSet', 0, [Globalization.CultureInfo]'{language}'); "
    "$s.Rate = {rate}; $s.SetOutputToWaveFile((Join-Path $PWD 'speech.wav')); "
    "$s.Speak([Console]::In.ReadToEnd()); $s.Voice.Culture.TwoLetterISOLanguageName; $s.Dispose()"
)


class Speech(NamedTuple):
    """`rate` and `volume` are shares of the usual. An alarm is always at full volume."""

    voice: str = SYSTEM
    language: str = "en"
    rate: float = 1.0
    volume: float = 1.0


class OtherLanguage(RtbciError):
    """The system spoke all the same, and that `wav` is better than silence."""

    def __init__(self, wav: bytes, asked: str, spoken: str) -> None:
        super().__init__(
            f"The system has no voice for the language {asked!r}, so one for {spoken!r} speaks. "
            "Install a voice for it, or choose a Piper voice."
        )
        self.wav = wav


def in_small_letters(text: str) -> str:
    """A voice spells out words in capitals, such as IT and US. Among capitals, ß stays small."""
    return text.lower() if text.replace("ß", "").isupper() else text


def check_voice(name: str) -> None:
    """Refuse what cannot be a voice."""
    is_file = name.endswith(".onnx") and Path(name).is_file()
    if not (name == SYSTEM or is_file or _PIPER_NAME.fullmatch(name)):
        raise RtbciError(
            f"There is no voice {name!r}. Give {SYSTEM}, the name of a Piper voice such as "
            f"{PIPER_VOICES[0]}, or its .onnx file."
        )


def system_voice(language: str, rate: float = 1.0) -> Voice:
    """Each system's own program writes the file. The text reaches it as input, not as code."""
    asked = {"sh": "hr"}.get(language, language)
    command = _system_command(asked, rate)

    def speak(text: str) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            try:
                done = subprocess.run(
                    command,
                    input=text.encode(),
                    cwd=folder,
                    capture_output=True,
                    check=True,
                    timeout=_TIMEOUT_S,
                )
                wav = (Path(folder) / "speech.wav").read_bytes()
            except (OSError, subprocess.SubprocessError) as error:
                raise RtbciError(
                    f"The system's voice cannot speak the language {language!r}. Install a voice "
                    "for it, or choose a Piper voice."
                ) from error
        spoken = done.stdout.decode(errors="replace").strip()  # Windows says which it has used
        if spoken.isalpha() and spoken != asked:
            raise OtherLanguage(wav, asked, spoken)
        return wav

    return speak


def _system_command(language: str, rate: float) -> list[str]:
    if sys.platform == "win32":
        script = _WINDOWS_SCRIPT.format(language=language, rate=round(10 * math.log(rate, 3)))
        return ["powershell", "-NoProfile", "-Command", script]
    if sys.platform == "darwin":  # in the voice that is chosen in the system's settings
        return [
            "say",
            "-r",
            f"{175 * rate:.0f}",
            "-o",
            "speech.wav",
            "--data-format=LEI16@22050",
            "-f",
            "-",
        ]
    if program := shutil.which("espeak-ng") or shutil.which("espeak"):
        # It has no Filipino, whose spelling Indonesian reads nearly right.
        language, speed = {"fil": "id"}.get(language, language), f"{150 * rate:.0f}"
        return [program, "-v", language, "-s", speed, "-b", "1", "-w", "speech.wav", "--stdin"]
    raise RtbciError("There is no voice, so nothing is spoken. Run `sudo apt install espeak-ng`.")


def piper_voice(name: str, rate: float = 1.0) -> Voice:
    """A voice from its file, or by its name from Hugging Face, which is asked only once."""
    try:
        from piper import PiperVoice, SynthesisConfig

        voice = PiperVoice.load(*_piper_files(name))
    except ImportError as error:
        raise RtbciError(
            "The natural voice is not installed, so the system's speaks. Install rtbci with its "
            "`voice` extra."
        ) from error
    except Exception as error:  # the hub and ONNX Runtime each have errors of their own
        raise RtbciError(
            f"The voice {name} cannot be loaded, so the system's speaks. Check its name. The "
            "first time, it needs the internet."
        ) from error

    def speak(text: str) -> bytes:
        with wave.open(made := io.BytesIO(), "wb") as file:
            file.setparams((1, 2, voice.config.sample_rate, 0, "NONE", ""))
            voice.synthesize_wav(
                text, file, SynthesisConfig(length_scale=1 / rate), set_wav_format=False
            )
        return made.getvalue()

    return speak


def _piper_files(name: str) -> tuple[str, str]:
    if not (parts := _PIPER_NAME.fullmatch(name)):
        return name, f"{name}.json"
    from huggingface_hub import hf_hub_download

    def fetch(ending: str) -> str:
        place = "rhasspy/piper-voices", "/".join([*parts.group(2, 1, 3, 4), name + ending])
        try:
            return hf_hub_download(*place, local_files_only=True)
        except FileNotFoundError:
            return hf_hub_download(*place)

    return fetch(".onnx"), fetch(".onnx.json")
