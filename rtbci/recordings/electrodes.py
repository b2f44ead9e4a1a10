"""Telling EEG channels from the rest by name, for files that do not say."""

import re
from collections.abc import Sequence
from dataclasses import replace

from rtbci.errors import RtbciError
from rtbci.recordings.recording import Recording
from rtbci.recordings.settings import RecordingSettings
from rtbci.signal.channels import channel_key

_SITE = re.compile(
    r"(?:(?:eeg|raw)[ ._-]?)?"
    r"((?:fp|af|fc|ft|cp|tp|po|[fctpoiam])(?:z|\d{1,2})h?)"
    r"(?:-(?:ref|le|avg))?[. ]*",
    re.IGNORECASE,
)
_NUMBERED = re.compile(
    r"(eeg|exg|ch|chan|channel|exg channel|eeg channel)[ ._-]?\d+", re.IGNORECASE
)
_TRIGGER = re.compile(
    r"(status|trig(ger)?|trg|sti(m|mulus)?|markers?|events?|labels?)"
    r"[ _]?(\d*|channel|id|code|value(int)?)",
    re.IGNORECASE,
)
_NOT_EEG = re.compile(
    r"e[ck]g|eog|emg|aux|accel|gyro|battery|counter|impedance|validation|photo|"
    r"(?<![a-z])(acc|gsr|eda|resp|ppg|temp|spo2|sao2|pulse|pol|misc)(?![a-z])",
    re.IGNORECASE,
)


def is_trigger(name: str) -> bool:
    """Whether a channel or column of this name holds marker codes."""
    return bool(_TRIGGER.fullmatch(name.strip()))


def is_electrode(name: str) -> bool:
    """Whether this is a 10-20 site or a numbered EEG channel."""
    return bool(_SITE.fullmatch(name) or _NUMBERED.fullmatch(name))


def may_be_eeg(name: str) -> bool:
    """Whether nothing in the name speaks against EEG."""
    return not (is_trigger(name) or _NOT_EEG.search(name))


def site_name(name: str) -> str:
    """`Cz` for `EEG Cz-Ref`, `EEG.Cz`, `RAW_Cz` and `Cz..`; other names stay."""
    site = _SITE.fullmatch(name)
    return site[1] if site else name


def eeg_channels(eeg: Recording, settings: RecordingSettings) -> Recording:
    """Name the channels and keep those that the settings list, or else all that may be EEG."""
    names = list(map(site_name, eeg.channels))
    picks = [n for n, name in enumerate(names) if may_be_eeg(name)]
    if renamed := settings.channel_names:
        named = range(len(names)) if len(renamed) == len(names) else picks
        if len(renamed) != len(named):
            raise RtbciError(
                f"channel_names lists {len(renamed)} names, but {eeg.name} has {len(picks)} EEG "
                f"channels: {', '.join(names[n] for n in picks)}. List one name for each."
            )
        for n, name in zip(named, renamed, strict=True):
            names[n] = name
        picks = [n for n in named if may_be_eeg(names[n])]
    if settings.channels:
        picks = [_position(name, names, eeg.name) for name in settings.channels]
    if not picks:
        raise RtbciError(
            f"None of the channels of {eeg.name} looks like EEG: {', '.join(names):.300}. "
            'List those that are in rtbci.toml, as channels = ["name", "name"].'
        )
    kept = eeg.eeg_uv if picks == list(range(len(names))) else eeg.eeg_uv[picks]
    return replace(eeg, eeg_uv=kept, channels=tuple(names[n] for n in picks))


def _position(name: str, names: Sequence[str], source: str) -> int:
    keys, key = list(map(channel_key, names)), channel_key(site_name(name))
    if key not in keys:
        raise RtbciError(
            f"The setting channels lists {name!r}, but {source} has {', '.join(names):.300}. "
            "Correct the list."
        )
    return keys.index(key)
