"""What each format's reader finds, before anyone has said what it means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rtbci.intake.markers.marker import Marker
from rtbci.intake.settings import RecordingSettings
from rtbci.recordings.recording import Recording


@dataclass(frozen=True)
class Source:
    """All channels as they are stored, and the markers of each stream or column that has some.

    `types` and `units` are the channels', if the file declares any. `scheme` is what it says of
    its codes. An `exact` file is one that rtbci recorded: a replay must see what the live session
    saw, so nothing in it is corrected. `bad_channels` are those that a person has marked so. Epochs
    are not continuous, and may lack any flash.
    """

    signals: Recording
    markers: Mapping[str, Sequence[Marker]]
    scheme: RecordingSettings = field(default_factory=RecordingSettings)
    exact: bool = False
    types: Sequence[str] = ()
    units: Sequence[str] = ()
    bad_channels: Sequence[str] = ()
    is_continuous: bool = True
    as_sent: Mapping[str, Sequence[Marker]] = field(default_factory=dict)
    """In an `exact` file, the other program's markers from which its events were read."""
