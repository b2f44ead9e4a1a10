"""The streams that rtbci sends: EEG, markers, selections and predicted fMRI."""

import json
import uuid
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from rtbci.arrays import Floats
from rtbci.brain.series import ORIGIN, PredictedSeries
from rtbci.errors import RtbciError
from rtbci.paradigm.events import Event, Flash
from rtbci.paradigm.markers import TRIAL_TYPE, format_marker
from rtbci.streams.discovery import LABELS_SUFFIX
from rtbci.streams.network import lsl, uses_network
from rtbci.streams.relay import Relay

if TYPE_CHECKING:
    from rtbci.imagery.route import Trial
    from rtbci.session import Selection

# liblsl counts a buffer in seconds, or in hundreds of samples where there is no regular rate.
BUFFER_LENGTH = 360


class _Outlet:
    _relay: ClassVar[Relay | None] = None

    def __init__(self, info: Any, exact: bool = True) -> None:
        if exact:  # tells our inlets that units and stamps need no repair
            info.desc().append_child("rtbci").append_child_value("format", "1")
        self.name: str = info.name()
        self.source_id: str = info.source_id()
        try:
            self._outlet = lsl().StreamOutlet(info, max_buffered=BUFFER_LENGTH)
        except RuntimeError as error:
            raise RtbciError(
                f"Cannot open the LSL stream {self.name!r}. Close other LSL programs to free "
                "their ports, and check that the firewall allows 127.0.0.1."
            ) from error
        if not uses_network():
            if _Outlet._relay:
                _Outlet._relay.close()
            _Outlet._relay = Relay()

    def wait_for_listener(self, timeout_s: float = 0.0) -> bool:
        """Whether anybody is listening. What is sent before that reaches nobody."""
        return bool(self._outlet.wait_for_consumers(timeout_s))

    def close(self) -> None:
        """Take the stream away. Samples that are still on their way are lost."""
        self._outlet = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class EegOutlet(_Outlet):
    """A stream of type EEG: float32 microvolts with labelled channels."""

    def __init__(self, name: str, channels: Sequence[str], rate_hz: float) -> None:
        info = _info(name, "EEG", len(channels), rate_hz, "float32")
        info.set_channel_labels(list(channels))
        info.set_channel_types("EEG")
        info.set_channel_units("microvolts")
        super().__init__(info)

    def push(self, eeg_uv: Floats, stamps_s: Floats) -> None:
        """Send (channels, n) microvolts, each sample with its own time on the local clock."""
        self._outlet.push_chunk(eeg_uv.T, stamps_s.tolist())


class HeadsetOutlet(_Outlet):
    """A headset's channels and stamps as they came, which an inlet still has to repair."""

    def __init__(
        self, name: str, labels: list[str], types: list[str], rate_hz: float, source_id: str
    ) -> None:
        info = _info(name, "EEG", len(labels), rate_hz, "float32", source_id)
        info.set_channel_labels(labels)
        info.set_channel_types(types)
        info.set_channel_units(["microvolts" if kind == "EEG" else "none" for kind in types])
        super().__init__(info, exact=False)

    def push(self, values: Floats, stamps_s: Floats) -> None:
        """Send (channels, n) values."""
        self._outlet.push_chunk(values.T.astype("float32", order="C"), stamps_s.tolist())


class MarkerOutlet(_Outlet):
    """A stream of type Markers: one JSON string an event.

    Programs that group equal markers get `NAME-labels` beside it, of type Events, with the word
    target, nontarget or flash.
    """

    def __init__(self, name: str) -> None:
        super().__init__(_info(name, "Markers", 1, 0.0, "string"))
        twin = _info(
            name + LABELS_SUFFIX, "Events", 1, 0.0, "string", self.source_id + LABELS_SUFFIX
        )
        self._labels = _Outlet(twin)

    def send(self, event: Event) -> None:
        """Send an event, stamped with its onset."""
        self._outlet.push_sample([format_marker(event)], event.onset_s)
        if isinstance(event, Flash):
            self._labels._outlet.push_sample([TRIAL_TYPE[event.is_target]], event.onset_s)

    def close(self) -> None:
        """Take both streams away."""
        self._labels.close()
        super().close()


class CueOutlet(_Outlet):
    """A stream of type Markers: a trial's class and its seconds, such as `move 5`."""

    def __init__(self, name: str) -> None:
        super().__init__(_info(name, "Markers", 1, 0.0, "string"))

    def send(self, trial: "Trial", stamp_s: float) -> None:
        """Send a cue as it appears."""
        self._outlet.push_sample([f"{trial.name} {trial.duration_s:g}"], stamp_s)


class SelectionOutlet(_Outlet):
    """A stream of type Selections: one JSON string a selection, for other programs."""

    def __init__(self, name: str = "rtbci-selections") -> None:
        super().__init__(_info(name, "Selections", 1, 0.0, "string"))

    def send(self, selection: "Selection", text: str) -> None:
        """Send a selection with the whole text after it, so that a late listener catches up."""
        message = {
            "selection": selection.number,
            "symbol": selection.symbol,
            "confidence": float(selection.confidence),
            "flashes": int(selection.flashes),
            "text": text,
        }
        self._outlet.push_sample([json.dumps(message)])


class FmriOutlet(_Outlet):
    """A stream of type PredictedFMRI. Without a rate it has one sample a flash, at its onset."""

    def __init__(
        self,
        series: PredictedSeries,
        name: str = "rtbci-predicted-fmri",
        rate_hz: float = 0.0,
        simulated: bool = False,
    ) -> None:
        self._series = named = series.few()
        info = _info(name, "PredictedFMRI", len(named.names), rate_hz, "float32")
        info.set_channel_labels(list(named.names))
        info.set_channel_types("Misc")
        info.set_channel_units(named.unit)
        info.desc().append_child_value("origin", ORIGIN + "; simulated" * simulated)
        super().__init__(info)

    def send(self, latent: Floats, stamp_s: float) -> None:
        """Send what some latent scores predict."""
        self._outlet.push_sample(self._series.values(latent).tolist(), stamp_s)


def _info(
    name: str, kind: str, n_channels: int, rate_hz: float, value_format: str, source_id: str = ""
) -> Any:
    if not name.strip():
        raise RtbciError("A stream's name cannot be empty. Give it one.")
    return lsl().StreamInfo(
        name, kind, n_channels, rate_hz, value_format, source_id or uuid.uuid4().hex
    )
