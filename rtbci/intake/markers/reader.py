"""Reading markers one by one as they come, with the code that reads a file's."""

import math
from collections import Counter, deque
from dataclasses import replace

from rtbci.errors import RtbciError
from rtbci.intake.markers.conventions import coded_events, own_event
from rtbci.intake.markers.marker import Marker
from rtbci.intake.markers.pairing import Excerpt
from rtbci.intake.markers.sense import Remarks, Repeats, remarks_on, repeats_remark
from rtbci.intake.settings import RecordingSettings, marker_code
from rtbci.paradigm.events import Event, Flash

RIPE_S = 0.5
"""By then a flash's labels have come. Its epoch takes longer, so the wait delays no score."""

_FIRST_LOOK_S = 6.0  # a whole repetition, which shows the grid and whether labels lead or trail
_LONGEST_DOUBT_S = 90.0  # longer than a selection, so this presenter makes no pauses
_QUIET_S = 1.5
_WINDOW, _LATER_WINDOW = 1000, 150  # markers
_CATCH_UP_S = 1.0
_MOST_CODES = 2000
_LONGEST_CODE = 200


class MarkerReader:
    """The events of one stream or channel.

    rtbci's own markers pass at once. Codes mean something only together, so the recent ones are
    read as a file's would be, and each flash is given once the markers around it are there.
    `codes` counts those that came, and `remarks` has what was corrected or looks wrong.
    """

    def __init__(self, settings: RecordingSettings) -> None:
        self.codes: Counter[str] = Counter()
        self.remarks: Remarks = {}
        self.speaks_json = self.sees_flashes = False
        self._repeats, self._flashes = Repeats(), list[Flash]()
        self._announces = False
        self._settings = settings
        self._window: deque[Marker] = deque()
        self._given_s = self._read_s = -math.inf
        self._excerpt = Excerpt()
        self._selection = 0
        self._unread = False
        self._joined_s: float | None = None
        self._doubt_ends_s = math.inf

    def join(self, since_s: float) -> None:
        """What was sent before this stamp has been missed, perhaps half of a flash's markers."""
        self._joined_s = since_s

    def push(self, marker: Marker, more: bool = False) -> list[Event]:
        """The events that this marker completes, or fewer while `more` are at hand.

        Raises if it should be JSON and is not.
        """
        try:
            if event := own_event(marker, expected=self.speaks_json):
                self.speaks_json = True
                return self._checked(event)
        except RtbciError:
            if self.speaks_json or not self._settings.names_codes:
                raise
        code = marker_code(marker.text[:_LONGEST_CODE])
        if code in self.codes or len(self.codes) < _MOST_CODES:
            self.codes[code] += 1
        events: list[Event] = []
        if self._window and marker.onset_s < self._window[-1].onset_s - _QUIET_S:  # a new clock
            events = self.finish()
            self._window.clear()
            self._excerpt = Excerpt()
            self._given_s = self._read_s = -math.inf
        if self._joined_s is not None:
            self._excerpt.from_s = min(self._joined_s, marker.onset_s) + RIPE_S
            self._joined_s = None
        if len(self._window) == _WINDOW:
            self._drop_oldest()
        self._window.append(marker._replace(text=marker.text[:_LONGEST_CODE]))
        self._unread = True
        if marker.onset_s - self._read_s >= (_CATCH_UP_S if more else RIPE_S / 4):
            self._read_s = marker.onset_s
            events += self._read(marker.onset_s - RIPE_S)
        return events

    @property
    def recent(self) -> list[Marker]:
        """The last few hundred codes."""
        return list(self._window)

    @property
    def newest_s(self) -> float:
        """The onset of the last code."""
        return self._window[-1].onset_s if self._window else math.inf

    def wait(self, quiet_s: float) -> list[Event]:
        """The events that are certain because no marker has come for so long."""
        return self.finish() if quiet_s >= (RIPE_S if self._selection else _QUIET_S) else []

    def finish(self) -> list[Event]:
        """The flashes that still wait."""
        unread, self._unread = self._unread, False
        return self._read(math.inf) if unread else []

    def _checked(self, event: Event) -> list[Event]:
        """A speller that announces its selections also chooses its own rhythm."""
        self._announces |= not isinstance(event, Flash)
        if isinstance(event, Flash) and not self._announces:
            if self._repeats.of_flash(event):
                self.remarks |= repeats_remark(1)
                return []
            self._flashes.append(event)
            if len(self._flashes) == _LATER_WINDOW:
                self.remarks |= remarks_on(self._flashes)
                self._flashes = []
        return [event]

    def _read(self, until_s: float) -> list[Event]:
        self._excerpt.until_s, self._excerpt.remarks = until_s, {}
        flashes = coded_events(self._window, set(self.codes), self._settings, excerpt=self._excerpt)
        self.sees_flashes |= bool(flashes)
        is_first_look = not self._selection and len(self._window) < _WINDOW * 0.9
        if not flashes or (is_first_look and until_s < flashes[0].onset_s + _FIRST_LOOK_S):
            return []
        if not self._selection and self._awaits_pause():
            return []
        self.remarks |= self._excerpt.remarks
        events: list[Event] = []
        given_s = self._given_s
        previous: Flash | None = None
        for flash in flashes:
            if given_s < flash.onset_s <= until_s:
                self._selection += previous is None or flash.selection != previous.selection
                events.append(replace(flash, selection=self._selection))
                self._given_s = flash.onset_s
            previous = flash
        while len(self._window) > _LATER_WINDOW and self._window[0].onset_s < given_s - _QUIET_S:
            self._drop_oldest()
        return events

    def _awaits_pause(self) -> bool:
        """Joined while it flashes, only a pause tells which flash a row's code goes with."""
        self._doubt_ends_s = min(self._doubt_ends_s, self.newest_s + _LONGEST_DOUBT_S)
        return "lit" in self._excerpt.doubted and self.newest_s < self._doubt_ends_s

    def _drop_oldest(self) -> None:
        self._excerpt.from_s = max(self._excerpt.from_s, self._window.popleft().onset_s + RIPE_S)
