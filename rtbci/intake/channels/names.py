"""What a channel's name or declared type says about it."""

import re
from collections.abc import Sequence

from rtbci.signal.channels import REFERENCE

_PLACE = r"(?:fp|af|fc|ft|cp|tp|po|aff|ffc|fcc|ccp|cpp|ppo|poo|fft|ftt|ttp|tpp|afp|oi|[fctpoiam])"
_SITE = re.compile(
    rf"(?:(?:eeg|raw)[ ._-]?)?({_PLACE}(?:z|\d{{1,2}})h?)(?:{REFERENCE})?[. ]*", re.IGNORECASE
)
_NUMBERED = re.compile(r"((eeg|exg)[ ._-]?)?(eeg|exg|ch|chan|channel)[ ._-]?\d+", re.IGNORECASE)
_TRIGGER = re.compile(
    r"(status|trig(ger)?s?|trg|sti(m|mulus|mulation)?s?|mark(er)?s?|mrk|events?|labels?|din|digital)"
    r"[ _.-]?(\d*|channel|stream|id|code|value(int)?)",
    re.IGNORECASE,
)
_OTHER_SENSOR = re.compile(
    r"e[ck]g|eog|emg|aux|accel|gyro|magnet|quaternion|batt|counter|impedance|validation|photo|"
    r"quality|contact|interpolated|time.?stamp|packet|package|marker|trigger|temperature|"
    r"(?<![a-z])(acc|gyr|mag)[xyz]?(?![a-z])|"
    r"(?<![a-z])(gsr|eda|resp|ppg|temp|spo2|sao2|pulse|pol|misc|cq|eq|hsi|mot|motion|imu|rssi|"
    r"time|index|sample|count|analog|digital|other|bio|meg|mag|grad|fnirs|nirs|light|sync)"
    r"(?![a-z])",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"(eeg\.)?((pack(age|et)|sample)[ _.-]?(counter|count|num(ber)?|index|id)|package|counter)",
    re.IGNORECASE,
)
_EEG_TYPES = ("", "eeg", "exg", "data", "signal")


def is_trigger(name: str) -> bool:
    """Whether a channel or column of this name or type holds marker codes."""
    return bool(_TRIGGER.fullmatch(name.strip()))


def counter_among(names: Sequence[str]) -> int | None:
    """The position of the first channel or column that numbers the samples or their packets."""
    return next((n for n, name in enumerate(names) if _COUNTER.fullmatch(name.strip())), None)


def is_site(name: str) -> bool:
    """Whether this is a place of the 10-20 system or its refinements."""
    return bool(_SITE.fullmatch(name))


def is_electrode(name: str) -> bool:
    """Whether this is a site or a numbered EEG channel."""
    return is_site(name) or bool(_NUMBERED.fullmatch(name))


def is_other_sensor(name: str) -> bool:
    """Whether this name or type is that of something known not to be EEG."""
    return bool(_OTHER_SENSOR.search(name))


def is_eeg_type(declared: str) -> bool:
    """Whether programs give this type to EEG; many give none."""
    return declared.casefold() in _EEG_TYPES


def site_name(name: str) -> str:
    """`Cz` for `EEG Cz-Ref`, `EEG Cz-A1`, `EEG.Cz`, `RAW_Cz` and `Cz..`; other names stay."""
    site = _SITE.fullmatch(name)
    return site[1] if site else name
