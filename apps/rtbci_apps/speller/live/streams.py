"""The streams of a sitting, which outlast its runs."""

from contextlib import ExitStack
from typing import Self

from rtbci.decoding.linked.lending import shared_rows
from rtbci.signal.channels import pick_channels
from rtbci.streams.eeg_inlet import EegInlet
from rtbci.streams.marker_inlet import MarkerInlet
from rtbci.streams.outlets import MarkerOutlet
from rtbci.streams.publisher import Publisher
from rtbci_apps.speller.live.options import SittingOptions


class LiveStreams:
    """EEG in, markers out and in again, and selections out. Blocks until all are connected.

    Our own markers go through LSL like anyone's, so that what is decoded and recorded is exactly
    what other programs hear.
    """

    def __init__(self, options: SittingOptions, stream: str | None) -> None:
        with ExitStack() as opened:
            self.publisher = opened.enter_context(Publisher())
            self.outlet = opened.enter_context(MarkerOutlet(options.marker_stream))
            self.markers = opened.enter_context(MarkerInlet(self.outlet.source_id))
            self.eeg = opened.enter_context(EegInlet(stream, options.overrides))
            self.eeg.wait()
            self.rows_used: list[int] = []
            if model := options.start.model:
                self.rows_used += pick_channels(model.channels, self.eeg.channels, "the EEG stream")
            elif lender := options.start.route:
                shared_rows(lender, self.eeg.channels)
            self.markers.wait()
            self._opened = opened.pop_all()
        self.name = self.eeg.stream.name if self.eeg.stream else ""
        self.offset_s = 0.0
        """The display's measured delay, which is added to every marker's stamp."""

    def close(self) -> None:
        """Disconnect."""
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
