"""From what a source declares of its channels to their names and kinds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from rtbci.errors import RtbciError
from rtbci.intake.channels.names import is_eeg_type, is_other_sensor, is_site, is_trigger, site_name
from rtbci.intake.markers.states import has_states, is_state
from rtbci.intake.settings import RecordingSettings
from rtbci.signal.channels import find_channel

EEG, TRIGGER = "EEG", "trigger"


@dataclass(frozen=True)
class Montage:
    """Each channel's name and kind: `EEG`, `TRIGGER`, or another sensor's type.

    `eeg` has the positions of the EEG channels, in the order in which to keep them. `unproven`
    are those of them that have no site's name, so that their signal has the last word.
    """

    channels: tuple[str, ...]
    kinds: tuple[str, ...]
    eeg: tuple[int, ...]
    unproven: tuple[int, ...]
    labelled: bool


def read_montage(
    source: str, labels: Sequence[str], types: Sequence[str], settings: RecordingSettings
) -> Montage:
    """`types` is empty where none are declared. Refuses a source that has no EEG."""
    types = types or [""] * len(labels)
    names, labelled = _named(labels)
    if given := settings.channel_names:
        eeg = [n for n, name in enumerate(names) if _kind(name, types[n], settings) == EEG]
        places = range(len(names)) if len(given) == len(names) else eeg
        if len(given) != len(places):
            raise RtbciError(
                f"channel_names or --channels gives {len(given)} names, but {source} has "
                f"{len(names)} channels, of which {len(eeg)} may be EEG: "
                f"{', '.join(names[n] for n in eeg):.300}. Name all or those, in order."
            )
        for n, name in zip(places, given, strict=True):
            names[n], labelled = name, True
    kinds = [_kind(name, kind, settings) for name, kind in zip(names, types, strict=True)]
    if has_states(names):
        kinds = [
            TRIGGER if is_state(name) else kind for name, kind in zip(names, kinds, strict=True)
        ]
    eeg = [n for n, kind in enumerate(kinds) if kind == EEG]
    unproven = [n for n in eeg if not is_site(names[n])]
    if settings.channels:
        eeg, unproven = [_position(name, names, source, settings) for name in settings.channels], []
        kinds = [EEG if n in eeg else "misc" if k == EEG else k for n, k in enumerate(kinds)]
    if not eeg:
        raise RtbciError(no_eeg_message(source, names))
    return Montage(tuple(names), tuple(kinds), tuple(eeg), tuple(unproven), labelled)


def no_eeg_message(source: str, names: Sequence[str]) -> str:
    """Say that nothing looks like EEG, and how to overrule that."""
    return (
        f"None of the channels of {source} looks like EEG: {', '.join(names):.300}. "
        'List those that are in the settings (rtbci.toml), as channels = ["name", "name"].'
    )


def _named(labels: Sequence[str]) -> tuple[list[str], bool]:
    """Keep the names that stand once, and number the other channels. Say if all were kept."""
    sites = Counter(site_name(label).casefold() for label in labels)
    names = [site_name(name) if sites[site_name(name).casefold()] == 1 else name for name in labels]
    counts = Counter(name.casefold() for name in names)
    distinct = [
        name if name and counts[name.casefold()] == 1 else _numbered(name, number)
        for number, name in enumerate(names, 1)
    ]
    return distinct, distinct == names


def _numbered(name: str, number: int) -> str:
    return f"{name} {number}" if is_trigger(name) or is_other_sensor(name) else f"EEG{number}"


def _kind(name: str, declared: str, settings: RecordingSettings) -> str:
    """Many programs call every channel EEG, or none, so the name has a say too."""
    if settings.takes_markers_from(name) or is_trigger(name) or is_trigger(declared):
        return TRIGGER
    if is_other_sensor(declared) or not (is_eeg_type(declared) or is_site(name)):
        return declared
    return "misc" if is_other_sensor(name) else EEG


def _position(name: str, names: Sequence[str], source: str, settings: RecordingSettings) -> int:
    if not (found := find_channel(name, names)):
        raise RtbciError(
            f"The setting channels lists {name!r}, but {source} has {', '.join(names):.300}. "
            "Correct the list."
        )
    if settings.takes_markers_from(names[found[0]]):
        raise RtbciError(
            f"The setting channels lists {name!r}, which holds the markers and would give the "
            "labels away. Take it off the list."
        )
    return found[0]
