"""Keeping the dashboard up with a live loop, in the time between flashes."""

import time

from rtbci.intake.channels.montage import EEG
from rtbci.streams.health import Health
from rtbci.streams.live import LiveLoop
from rtbci_apps.speller.desktop.windows import Windows
from rtbci_apps.speller.live.run import LiveRun
from rtbci_apps.speller.live.streams import LiveStreams
from rtbci_apps.speller.operator.plots import TRACE_S
from rtbci_apps.speller.style.plain_words import about

_REFRESH_S = 0.12
_NOTICE_S = 10.0


class DashboardFeed:
    """Draws the signal and the decoder's state in turn, so that no one redraw is long."""

    def __init__(self, windows: Windows) -> None:
        self._windows = windows
        self._refreshed_s = self._noticed_s = 0.0
        self._signal_next, self._notice = True, ""
        self._troubles: set[object] = set()

    def notify(self, notices: list[str]) -> None:
        """Show the newest notice for a while, or until things get better. The log keeps all."""
        if notices:
            self._notice, self._noticed_s = notices[-1], time.monotonic()

    def refresh(self, streams: LiveStreams, loop: LiveLoop, run: LiveRun | None) -> None:
        """Redraw, unless that was done just now."""
        if time.monotonic() - self._refreshed_s < _REFRESH_S:
            return
        self._refreshed_s = time.monotonic()
        panel, participant, health = self._windows.panel, self._windows.participant, loop.health
        lasting = health.problem or health.disk_problem
        troubles: set[object] = {row for row, fault in enumerate(health.faults) if fault}
        troubles |= {"lasting"} if lasting else set()
        if self._troubles - troubles or time.monotonic() - self._noticed_s > _NOTICE_S:
            self._notice = ""
        self._troubles = troubles
        panel.alert.setText(lasting or self._notice)
        if run is None or self._signal_next:
            eeg, (values, stamps_s) = streams.eeg, loop.recent(TRACE_S)
            rows = [row for row, kind in enumerate(eeg.kinds) if kind == EEG]
            names, faults = [eeg.channels[n] for n in rows], [health.faults[n] for n in rows]
            panel.dashboard.show_signal(values[rows], eeg.rate_hz, names, faults)
            panel.dashboard.show_ongoing(values[rows], stamps_s, names, eeg.rate_hz)
        else:
            panel.dashboard.show_trace(run.trace, participant.screen.layout, run.channels)
        self._signal_next = not self._signal_next
        late = f"{participant.frames.late_frames} late frames"
        speed = run.typing.characters_per_minute if run and run.typing else 0.0
        panel.dashboard.plain_figure.setText(f"Typing {about(speed)}" if speed else "")
        panel.dashboard.show_figures(
            {
                "Stream": _stream(health, run),
                "Display": (late, participant.timing),
                "Typing": (
                    f"{speed:.1f} chars/min" if speed else "Too few keys",
                    _last_choice(run),
                ),
            }
        )


def _stream(health: Health, run: LiveRun | None) -> tuple[str, str]:
    """The losses are the last run's, also when it is over."""
    lost = run.loop.health if run else health
    rate = f"{health.rate_hz:.1f} Hz" if health.rate_hz else "connected"
    losses = f"{lost.breaks} gaps, {lost.dropped_epochs} flashes left out"
    return "no signal" if health.problem else rate, losses


def _last_choice(run: LiveRun | None) -> str:
    return run.trace.describe_last() if run else "no selection yet"
