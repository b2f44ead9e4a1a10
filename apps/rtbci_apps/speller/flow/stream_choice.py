"""The guided flow's first stage: waiting for an amplifier, and choosing one."""

from collections.abc import Callable

from rtbci.streams.discovery import Stream, eeg_streams, find_streams, no_stream_message
from rtbci_apps.speller.flow.sitting import Sitting
from rtbci_apps.speller.operator.panel import Action
from rtbci_apps.speller.style.plain_words import WHAT_TO_START, device_name

_WAITING = "Waiting for the amplifier"


class StreamChoice:
    """Keeps a list of the streams up to date, until one is chosen and passed to `connect`."""

    def __init__(self, sitting: Sitting, connect: Callable[[str], None]) -> None:
        self._sitting, self._panel, self._connect = sitting, sitting.windows.panel, connect
        self._streams: list[Stream] | None = None
        self._tried: Stream | None = None

    def begin(self, problem: str = "") -> None:
        """Start looking. `problem` is why the last choice did not work."""
        self._streams = None
        self._panel.offer_streams([])
        self._panel.alert.setText(problem)
        self._sitting.offer(_WAITING, WHAT_TO_START)
        self._sitting.background.start(find_streams, self._offer, self.begin)

    def _offer(self, found: list[Stream]) -> None:
        sitting = self._sitting
        usable = sorted((s for s in found if not s.is_text), key=lambda s: -s.eeg_likeness)
        if (plain := self._plain_choice(found)) and plain != self._tried:
            self._choose(plain, usable)
            return
        if self._tried not in usable:
            self._panel.alert.setText("")
        if usable != self._streams:
            self._streams = usable
            self._panel.offer_streams([device_name(stream) for stream in usable])
            if usable:
                connect = Action("Enter", "Connect", lambda: self._choose_marked(usable))
                detail = "\n".join(map(str, usable))
                sitting.offer("Choose the amplifier", "Pick yours.", connect, detail=detail)
            else:
                sitting.offer(_WAITING, WHAT_TO_START, detail=no_stream_message(found, "EEG", None))
        sitting.background.start(find_streams, self._offer, self.begin)

    def _plain_choice(self, found: list[Stream]) -> Stream | None:
        """The person's own amplifier, or if they have none yet, the only one there is."""
        options = self._sitting.options
        matches = eeg_streams(
            found, options.profile.settings.amplifier if options.profile else None
        )
        return matches[0] if options.connect_alone and len(matches) == 1 else None

    def _choose_marked(self, streams: list[Stream]) -> None:
        self._choose(streams[max(self._panel.streams.currentRow(), 0)], streams)

    def _choose(self, stream: Stream, streams: list[Stream]) -> None:
        self._tried = stream
        self._panel.alert.setText("")
        self._sitting.offer("Connecting", device_name(stream), detail=str(stream))
        # A restarted amplifier may have a new id, so the name is used wherever it is enough.
        shared = sum(other.name == stream.name for other in streams) > 1
        self._connect(stream.source_id if shared and stream.source_id else stream.name)
