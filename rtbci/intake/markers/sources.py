"""Following, among several sources of markers, the one that gives flashes."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from rtbci.intake.markers.hints import settings_for
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.reader import MarkerReader
from rtbci.intake.settings import RecordingSettings
from rtbci.paradigm.events import Event, Flash, SelectionEnd
from rtbci.signal.epochs import HISTORY_S

_HANDOVER_S = 5.0
_FEW_EVENTS = 10
_MARKERS_FOR_ADVICE = 100


@dataclass
class _Source:
    name: str
    reader: MarkerReader
    heard_s: float = -math.inf
    gave_s: float = -math.inf
    spells: bool = False
    passed_over: bool = False
    told: set[str] = field(default_factory=set)
    onsets_s: deque[float] = field(default_factory=lambda: deque(maxlen=200))

    def n_events_near(self, onset_s: float) -> int:
        return sum(abs(onset_s - other_s) < _HANDOVER_S for other_s in self.onsets_s)


class MarkerSources:
    """The first source to give events is `followed`, so that no flash counts twice.

    Another takes over if only it says what its flashes lit, or if it is as good and the first has
    fallen silent or gives far fewer, as a status channel does whose values happen to be codes.
    Times called `now_s` are any steady clock's. `channels` has the keys of trigger channels,
    whose time passes only as the EEG does.
    """

    def __init__(self, settings: RecordingSettings, tell: Callable[[str], None]) -> None:
        self.followed: str | None = None
        self.channels: set[str] = set()
        self._settings, self._tell = settings, tell
        self._sources: dict[str, _Source] = {}
        self._last: Event | None = None
        self._n_unread = 0

    def join(self, key: str, name: str, since_s: float) -> None:
        """This source is heard from that stamp on, for the first time or after it was lost."""
        self._source(key, name).reader.join(since_s)

    def push(
        self, key: str, name: str, marker: Marker, now_s: float, more: bool = False
    ) -> list[Event]:
        """The events that a marker from this source completes; `more` says that others wait."""
        source = self._source(key, name)
        source.heard_s = now_s
        events = self._if_followed(key, source.reader.push(marker, more), now_s)
        self._pass_on_remarks(key)
        self._n_unread += 1
        if self._n_unread == _MARKERS_FOR_ADVICE and (advice := self.advice()):
            self._tell(advice)
        return events

    def wait(self, now_s: float, eeg_s: float = -math.inf) -> list[Event]:
        """The events that have become certain as no more came, with the EEG at `eeg_s`."""
        events = []
        for key, source in self._sources.items():
            quiet_s, behind_s = now_s - source.heard_s, eeg_s - source.reader.newest_s
            # A backlog or fast playback must not carry the EEG away from a flash that waits.
            if now_s < math.inf and (key in self.channels or behind_s > HISTORY_S / 2):
                quiet_s = behind_s
            events += self._if_followed(key, source.reader.wait(quiet_s), source.heard_s)
            self._pass_on_remarks(key)
        return events

    def speaks_json(self, key: str) -> bool:
        """Whether this source sends rtbci's own markers."""
        return self._sources[key].reader.speaks_json

    def advice(self) -> str | None:
        """If codes came and gave no flash: which they were, and settings that might read them."""
        sources = self._sources.values()
        recent = {source.name: source.reader.recent for source in sources if source.reader.codes}
        if self.followed or not recent or any(source.reader.sees_flashes for source in sources):
            return None
        place = "a file passed as --settings"
        return f"rtbci knows none of the markers to be a flash. {settings_for(recent, place)}"

    def _pass_on_remarks(self, key: str) -> None:
        source = self._sources[key]
        if key == self.followed:
            for kind in sorted(source.reader.remarks.keys() - source.told):
                source.told.add(kind)
                self._tell(f"In the {key}: {source.reader.remarks[kind]}")

    def _source(self, key: str, name: str) -> _Source:
        if key not in self._sources:
            self._sources[key] = _Source(name, MarkerReader(self._settings))
        return self._sources[key]

    def _if_followed(self, key: str, events: list[Event], now_s: float) -> list[Event]:
        if not events:
            return []
        source = self._sources[key]
        source.spells |= any(not isinstance(one, Flash) or one.symbols for one in events)
        source.onsets_s.extend(event.onset_s for event in events)
        if self.followed not in (None, key):
            rival = self._sources[self.followed or key]
            ours, theirs = (one.n_events_near(events[-1].onset_s) for one in (source, rival))
            is_outdone = now_s - rival.gave_s > _HANDOVER_S or 0 < 2 * theirs < ours - _FEW_EVENTS
            if (source.spells, is_outdone) <= (rival.spells, False):
                if not source.passed_over:
                    self._tell(
                        f"The {key} gives flashes too, but the {self.followed} is followed. "
                        "Pass --markers to choose."
                    )
                source.passed_over = True
                return []
            self._tell(f"The flashes now come from the {key}.")
            if self._last:  # its numbers may be those of the other's selections
                events = [SelectionEnd(events[0].onset_s, self._last.selection), *events]
        self.followed, source.gave_s, self._last = key, now_s, events[-1]
        return events
