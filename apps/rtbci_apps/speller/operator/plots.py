"""The operator's views of the EEG and of the posterior."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QWheelEvent
from PyQt5.QtWidgets import QSizePolicy, QWidget

# After PyQt5, so that pyqtgraph takes that binding where several are installed.
import pyqtgraph as pg  # isort: skip

from rtbci.arrays import Floats
from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci_apps.speller.participant.grid import cells, draw_fitted
from rtbci_apps.speller.participant.header import draw_wrapped
from rtbci_apps.speller.style import theme

TRACE_S = 5.0
TRACE_SPACING_UV = 100.0
# Drawing shares its thread with the flashes, so its cost must not grow with the channels.
_MAX_TRACES = 16
_MAX_TRACE_POINTS = 640


class Plot(pg.PlotWidget):
    """In the panel's colours, and deaf to the mouse."""

    def __init__(self) -> None:
        super().__init__(background=theme.CARD, enableMenu=False)
        self.setMouseEnabled(x=False, y=False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(120, 60)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.hideButtons()
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(theme.LINE)
            self.getAxis(side).setTextPen(theme.DIM)


class Traces(Plot):
    """The last seconds of EEG, unfiltered but for each channel's offset. The wheel scrolls."""

    def __init__(self) -> None:
        super().__init__()
        self._curve = self.plot(pen=pg.mkPen("#8fc7ee"), connect="finite")
        self._channels: Sequence[str] = ()
        self._first = 0
        self.setXRange(-TRACE_S, 0, padding=0.01)
        self.getAxis("bottom").setTicks([[(-s, f"-{s} s") for s in range(1, int(TRACE_S))]])

    def show_eeg(self, eeg_uv: Floats, rate_hz: float, channels: Sequence[str]) -> None:
        """Draw (channels, samples), the newest sample at the right."""
        self._first = max(0, min(self._first, len(channels) - _MAX_TRACES))
        page = slice(self._first, self._first + _MAX_TRACES)
        eeg_uv, channels = eeg_uv[page], channels[page]
        if channels != self._channels:
            self._channels = channels
            self.getAxis("left").setTicks([[(-row, name) for row, name in enumerate(channels)]])
            self.setYRange(0.3 - len(channels), 0.7, padding=0)
        width = math.ceil(TRACE_S * rate_hz / _MAX_TRACE_POINTS)
        n_points = eeg_uv.shape[1] // width
        if n_points < 2:
            self._curve.setData([], [])
            return
        with np.errstate(invalid="ignore", over="ignore"):
            points = eeg_uv[:, -n_points * width :].reshape(len(eeg_uv), -1, width).mean(axis=2)
            points -= np.median(np.nan_to_num(points), axis=1, keepdims=True)
        rows = np.clip(points / TRACE_SPACING_UV, -1, 1) - np.arange(len(points))[:, None]
        rows[:, 0] = np.nan  # lifts the pen between channels
        times_s = np.arange(1 - n_points, 1) * width / rate_hz
        self._curve.setData(np.tile(times_s, len(rows)), rows.ravel(), connect="finite")

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._first -= 4 * int(np.sign(event.angleDelta().y()))


class AveragesPlot(Plot):
    """One channel's mean response to targets and to non-targets."""

    def __init__(self) -> None:
        super().__init__()
        self.addLegend(offset=(-4, 2), labelTextColor=theme.DIM, verSpacing=-6)
        self.addLine(y=0, pen=theme.LINE)
        self._curves = [
            self.plot(pen=pg.mkPen(colour, width=2), name=name, antialias=True)
            for name, colour in (("non-target", theme.DIM), ("target", theme.ATTENTION))
        ]
        self.getAxis("bottom").setTicks([[(ms / 1000, f"{ms} ms") for ms in range(0, 1001, 200)]])
        self.getAxis("left").setStyle(maxTickLevel=0)
        self.setRange(xRange=(0, 0.8), yRange=(-5, 5))

    def show_means(self, times_s: Floats, means_uv: Floats) -> None:
        """Draw (2, times): non-targets, then targets."""
        for curve, mean in zip(self._curves, means_uv, strict=True):
            curve.setData(times_s, mean)
        reach_uv = 2 * math.ceil(np.abs(means_uv).max() / 2 + 0.1)
        self.setRange(xRange=(times_s[0], times_s[-1]), yRange=(-reach_uv, reach_uv))


class ChannelChips(QWidget):
    """A chip for each channel: green, or red if it has a fault."""

    def __init__(self) -> None:
        super().__init__()
        self.faults: dict[str, str | None] = {}
        self.setFixedHeight(28)

    def show_faults(self, faults: Mapping[str, str | None]) -> None:
        """Take each channel's fault, or None."""
        if faults != self.faults:
            self.faults = dict(faults)
            self.setFixedHeight(28 if len(faults) <= 8 else min(120, 22 * self._n_rows))
            self.update()

    @property
    def _n_rows(self) -> int:
        return math.ceil(len(self.faults) / self._n_columns)

    @property
    def _n_columns(self) -> int:
        return max(1, min(len(self.faults), 8 if len(self.faults) <= 32 else 16))

    def paintEvent(self, _: object) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            width, height = self.width() / self._n_columns, self.height() / max(1, self._n_rows)
            for index, (name, fault) in enumerate(self.faults.items()):
                row, column = divmod(index, self._n_columns)
                chip = QRectF(column * width + 2, row * height + 2, width - 4, height - 4)
                colour = QColor(theme.BAD if fault else theme.GOOD)
                _fill(painter, chip, colour, 0.2)
                painter.setPen(colour)
                draw_fitted(painter, chip, name, 0.55)


class PosteriorGrid(QWidget):
    """The grid again, each key as bright as it is likely."""

    def __init__(self) -> None:
        super().__init__()
        self._layout: Layout | None = None
        self.posterior: Mapping[str, float] = {}
        self.explanation = ""
        """Shown while there is no grid."""
        self.setMinimumSize(120, 60)

    def show_posterior(self, layout: Layout, posterior: Mapping[str, float]) -> None:
        """Take the probabilities of the layout's symbols."""
        if (layout, posterior) != (self._layout, self.posterior):
            self._layout, self.posterior = layout, posterior
            self.update()

    def paintEvent(self, _: object) -> None:
        with QPainter(self) as painter:
            if self._layout is None:
                painter.setPen(QColor(theme.TEXT))
                draw_wrapped(painter, QRectF(self.rect()), self.explanation, 16 / self.height())
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for symbol, cell in cells(self._layout, QRectF(self.rect())):
                # The root keeps the runners-up visible beside a strong leader.
                strength = math.sqrt(self.posterior.get(symbol, 0.0))
                _fill(painter, cell, QColor(theme.ACCENT), 0.04 + 0.96 * min(strength, 1.0))
                painter.setPen(QColor(theme.BACKGROUND if strength > 0.6 else theme.TEXT))
                draw_fitted(painter, cell, keys.label(symbol), 0.46)


def _fill(painter: QPainter, area: QRectF, colour: QColor, opacity: float) -> None:
    faded = QColor(colour)
    faded.setAlphaF(opacity)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(faded)
    painter.drawRoundedRect(area, 4, 4)
