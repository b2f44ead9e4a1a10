"""Reading all of a file's marker streams and channels, so that no flash is left out unsaid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtbci.intake.markers.codes import usual_pause_s
from rtbci.intake.markers.conventions import interpret
from rtbci.intake.markers.joining import is_joined, joined
from rtbci.intake.markers.marker import Marker, onsets_of
from rtbci.intake.markers.sense import Remarks
from rtbci.intake.settings import RecordingSettings
from rtbci.paradigm.events import Event, Flash

_ECHO_S = 0.1
_FEWEST_FLASHES = 10
_MOST_PAIRED = 16  # streams that are tried as each other's labels


@dataclass(frozen=True)
class Reading:
    """The events that the markers of these `origins` give."""

    origins: tuple[str, ...]
    events: tuple[Event, ...]
    remarks: Remarks

    @property
    def flashes(self) -> list[Flash]:
        """The events that are flashes."""
        return [event for event in self.events if isinstance(event, Flash)]

    @property
    def worth(self) -> tuple[int, int]:
        """Flashes that say what they lit count double, as only they can spell. Then labels."""
        flashes = self.flashes
        n_lit, n_targets = (
            sum(bool(f.symbols) for f in flashes),
            sum(bool(f.is_target) for f in flashes),
        )
        return len(self.events) + n_lit, n_targets


def read_all(
    markers: Mapping[str, Sequence[Marker]], scheme: RecordingSettings, settings: RecordingSettings
) -> Reading:
    """The flashes of what the settings name, or else of all streams and channels.

    Streams that follow one another are read in turn, and one that labels another's flashes is
    joined to it. Of two that mark the same flashes, the one that tells more is taken.
    """

    def read(*origins: str) -> Reading:
        remarks: Remarks = {}
        events = interpret(joined(markers, origins, settings), settings, scheme, remarks)
        return Reading(origins, events, remarks)

    names = [name for name, found in markers.items() if found]
    if scheme.markers and not settings.markers:
        settings = settings.model_copy(update={"markers": scheme.markers})
    together = [name for name in names if is_joined(name, settings)]
    alone = [n for n in names if n not in together and (not settings.markers or settings.lists(n))]
    readings = [read(*together), *map(read, alone)]
    best, *others = sorted(readings, key=lambda reading: reading.worth, reverse=True)
    if len(best.flashes) < 2:
        return best
    others = [other for other in others if other.origins]
    for other in others[:_MOST_PAIRED]:
        if _adds_facts(both := read(*best.origins, *other.origins), best):
            best = both
    for other in others:
        if other.origins[0] not in best.origins:
            best = _beside(best, other, joined(markers, other.origins, settings))
    return best


def _adds_facts(both: Reading, alone: Reading) -> bool:
    """The same flashes, now with the symbols or the labels that they lacked."""
    if [one.onset_s for one in both.flashes] == [one.onset_s for one in alone.flashes]:
        (was, n_targets), is_sound = alone.worth, both.remarks.keys() <= alone.remarks.keys()
        return is_sound and (both.worth[0] > was or both.worth[1] > n_targets == 0)
    return False


def _beside(best: Reading, other: Reading, markers: Sequence[Marker]) -> Reading:
    """With the other's flashes if they come at another time, or with a remark if they are lost."""
    ours_s = np.array([flash.onset_s for flash in best.flashes])
    theirs_s = np.array([flash.onset_s for flash in other.flashes] or onsets_of(markers))
    places = np.searchsorted(ours_s, theirs_s)
    nearest_s = np.abs(ours_s[np.clip([places - 1, places], 0, len(ours_s) - 1)] - theirs_s).min(0)
    pause_s = usual_pause_s(ours_s.tolist())
    spell_alike = len({any(f.symbols for f in one.flashes) for one in (best, other)}) == 1
    if len(other.flashes) >= _FEWEST_FLASHES and nearest_s.min() > pause_s / 2 and spell_alike:
        origins, remarks = (*best.origins, *other.origins), other.remarks | best.remarks
        return Reading(origins, _in_turn(best.events, other.events), remarks)
    if other.flashes:
        n_lost, what = int(np.sum(nearest_s > _ECHO_S)), "flashes"
    else:  # nobody has said what its codes mean, but they may come as flashes do
        alone_s = theirs_s[nearest_s > pause_s]
        is_varied = 1 < len({marker.text for marker in markers}) < len(markers) / 4
        in_step = np.abs(np.log(np.diff(alone_s).clip(1e-6) / np.median(np.diff(ours_s)))) < 0.5
        n_lost, what = is_varied * int(in_step.sum()), "unknown codes"
    if n_lost < _FEWEST_FLASHES:
        return best
    name = other.origins[0]
    remark = (
        f"{name!r} has {n_lost} {what} that {best.origins[0]!r} lacks, and was left out. "
        "To choose, set markers in rtbci.toml to one name, or to a list of them."
    )
    return replace(best, remarks=best.remarks | {f"left out {name}": remark})


def _in_turn(ours: Sequence[Event], theirs: Sequence[Event]) -> tuple[Event, ...]:
    """Each stream numbers its own selections, so they are numbered anew."""
    marked = [(event, side) for side, events in enumerate((ours, theirs)) for event in events]
    events: list[Event] = []
    number, previous = 0, None
    for event, side in sorted(marked, key=lambda pair: pair[0].onset_s):
        number += (side, event.selection) != previous
        previous = side, event.selection
        events.append(replace(event, selection=number))
    return tuple(events)
