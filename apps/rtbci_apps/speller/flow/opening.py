"""Opening the guided flow from a command, and saying afterwards what came of it."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from rtbci_apps.display_check import require_display
from rtbci_apps.speller.live.options import SittingOptions
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.people.profile import now
from rtbci_apps.speller.watcher.link import Watch, Watcher, resumed

if TYPE_CHECKING:
    from rtbci_apps.speller.flow.guided_flow import Flow


@contextmanager
def opened_flow(
    options: SittingOptions, stream: str | None, *, display_checked: bool = False
) -> Iterator["Flow"]:
    """A flow that is ready to run, under a watcher.

    A `stream` that is named must be there; others are awaited.
    """
    with ExitStack() as opened:
        streams = opened.enter_context(LiveStreams(options, stream)) if stream else None
        if not display_checked:
            require_display()
        from rtbci_apps.speller.flow.guided_flow import Flow  # Qt may not load without a display

        if profile := options.profile:
            opened.enter_context(profile.in_use())
            profile.note_down(last_used=now())
        alone = bool(profile or options.start.model)
        flow = Flow(replace(options, connect_alone=alone, practice=True), streams)
        before = resumed()
        watch = Watch(
            arguments=sys.argv[1:],
            folder=str(profile.folder) if profile else "",
            name=options.name,
            n_restarts=before.n_restarts if before else 0,
        )
        flow.alarm.watcher = opened.enter_context(Watcher(watch))
        if before:
            flow.alarm.resume(before)
        yield flow
