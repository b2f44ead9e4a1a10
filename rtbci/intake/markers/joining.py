"""One flash's facts from several channels or streams: its code in one, its label in another."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter

from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.states import is_state, tells_of_flashes
from rtbci.intake.settings import RecordingSettings, marker_code


def qualified(origin: str, text: str) -> str:
    """A code with the channel or stream that it came from, as in `label/1`."""
    return f"{marker_code(origin)}/{marker_code(text)}"


def is_joined(origin: str, settings: RecordingSettings) -> bool:
    """Whether this channel's or stream's markers are read together with others'."""
    if settings.refers_to(origin) or (len(settings.markers) > 1 and settings.lists(origin)):
        return True
    return tells_of_flashes(origin) and not _is_the_only(origin, settings)


def among_others(
    origin: str, markers: Sequence[Marker], settings: RecordingSettings
) -> list[Marker]:
    """The markers under the names by which the settings or a convention know them.

    A code names its channel, as one number may mean a row in one and a target in the next.
    """
    if not (
        settings.refers_to(origin) or (is_state(origin) and not _is_the_only(origin, settings))
    ):
        return list(markers)
    if (name := marker_code(origin)) in settings.codes:  # any of its pulses will do
        return [one._replace(text=name) for one in markers if marker_code(one.text) != "0"]
    return [marker._replace(text=qualified(origin, marker.text)) for marker in markers]


def joined(
    markers: Mapping[str, Sequence[Marker]], origins: Iterable[str], settings: RecordingSettings
) -> list[Marker]:
    """The markers of these channels and streams. One alone keeps its order, as clocks may jump."""
    lists = [among_others(name, markers[name], settings) for name in origins]
    together = [marker for found in lists for marker in found]
    return sorted(together, key=attrgetter("onset_s")) if len(lists) > 1 else together


def _is_the_only(origin: str, settings: RecordingSettings) -> bool:
    return len(settings.markers) == 1 and settings.lists(origin)
