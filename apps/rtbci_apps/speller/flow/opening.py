"""Opening the guided flow from a command, and saying afterwards what came of it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from rtbci.errors import RtbciError
from rtbci_apps.display_check import require_display
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.people.profile import now

if TYPE_CHECKING:
    from rtbci_apps.speller.flow.guided_flow import Flow


@contextmanager
def opened_flow(
    options: SittingOptions, stream: str | None, *, display_checked: bool = False
) -> Iterator["Flow"]:
    """A flow that is ready to run. A `stream` that is named must be there; others are awaited."""
    with ExitStack() as opened:
        streams = opened.enter_context(LiveStreams(options, stream)) if stream else None
        if not display_checked:
            require_display()
        from rtbci_apps.speller.flow.guided_flow import Flow  # Qt may not load without a display

        if profile := options.profile:
            opened.enter_context(profile.in_use())
            profile.change(last_used=now())
        alone = bool(profile or options.start.model)
        yield Flow(replace(options, connect_alone=alone), streams)


def explain_failure(error: Exception, was_flashing: bool) -> None:
    """Show what ended a sitting, as a shortcut has no terminal; ring if someone is left mute."""
    from PyQt5.QtCore import Qt
    from PyQt5.QtWidgets import QMessageBox

    from rtbci_apps.speller.sound.speaker import Speaker

    cause = error if isinstance(error, RtbciError) else repr(error)
    box = QMessageBox(QMessageBox.Icon.Critical, "rtbci", "")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"The speller has stopped. Start it again.\n\n{cause}")
    with Speaker() as speaker:
        speaker.ring("signal" if was_flashing else None)
        box.exec()
