"""The window of `rtbci predict --gui`."""

import math
import time
from collections.abc import Sequence

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QKeyEvent, QPainter
from PyQt5.QtWidgets import QComboBox, QGridLayout, QWidget

from rtbci.decoding.model import Model, ongoing_map
from rtbci_apps.prediction.sources import Step
from rtbci_apps.speller.operator.dashboard import Card
from rtbci_apps.speller.operator.ongoing import Courses, OngoingBrain, worth
from rtbci_apps.speller.style import theme

_REDRAW_S = 0.08
_FULL_SDS = 2.5
_POOR_QUALITY = 0.7
_LISTED = 200
_SIZE = (1100, 720)


class FeedbackBar(QWidget):
    """Up for more than in the last minutes, down for less. Grey while the EEG is poor."""

    def __init__(self) -> None:
        super().__init__()
        self.level, self.is_poor = math.nan, False
        self.setMinimumSize(110, 160)

    def show_level(self, level: float, is_poor: bool) -> None:
        """`level` is in the prediction's usual deviations, or NaN if there is none."""
        self.level, self.is_poor = level, is_poor
        self.update()

    def paintEvent(self, _: object) -> None:
        with QPainter(self) as painter:
            well = QRectF(0.2 * self.width(), 0, 0.6 * self.width(), self.height())
            painter.fillRect(well, QColor(theme.BACKGROUND))
            middle = well.center().y()
            if math.isnan(self.level):
                painter.setPen(QColor(theme.BAD))
                painter.drawText(well, Qt.AlignmentFlag.AlignCenter, "No EEG")
                return
            height = middle * max(-1.0, min(1.0, self.level / _FULL_SDS))
            colour = theme.DIM if self.is_poor else theme.ATTENTION if height > 0 else theme.ACCENT
            bar = QRectF(well.left(), middle, well.width(), -height)
            painter.fillRect(bar.normalized(), QColor(colour))
            painter.fillRect(QRectF(0, middle - 1, self.width(), 2), QColor(theme.TEXT))


class PredictionWindow:
    """The brain, the time courses of the `shown` series, and a bar for the first. Esc closes it.

    It has no event loop of its own: each `take` lets Qt work.
    """

    def __init__(self, model: Model, shown: Sequence[int]) -> None:
        self._application, self._map = theme.application(), ongoing_map(model)
        self.widget, self._drawn_s = Closable(), 0.0
        self.brain, self.courses, self.bar = OngoingBrain(self._map), Courses(), FeedbackBar()
        self.heading, self.alert = (
            theme.plain_label(style="heading"),
            theme.plain_label(style="alert"),
        )
        self.choice = QComboBox()
        self._shown = list(shown)
        for series in dict.fromkeys([*shown, *self._map.best_series(_LISTED)]):
            self.choice.addItem(self._map.names[series], series)
        self.choice.setMinimumContentsLength(8)
        self.choice.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.choice.currentIndexChanged.connect(self._choose)
        self._feedback = Card("", self.bar, self.choice, n_lines=3)
        self._choose()
        self._arrange()

    @property
    def is_closed(self) -> bool:
        """Whether the person has closed it."""
        return self.widget.is_closed

    def take(self, step: Step, simulated: bool) -> None:
        """Show what has happened."""
        self.courses.add(step.predictions)
        if time.monotonic() - self._drawn_s >= _REDRAW_S:
            self._drawn_s = time.monotonic()
            self._draw(step, simulated)
        self._application.processEvents()

    def close(self) -> None:
        """Take it away."""
        self.widget.close()
        self._application.processEvents()

    def _draw(self, step: Step, simulated: bool) -> None:
        self.heading.setText("fMRI predicted from EEG, not measured" + " (simulated)" * simulated)
        newest = None if step.problem else self.courses.newest
        is_poor = newest is not None and newest.quality < _POOR_QUALITY
        bad = step.bad_channels and f"No usable signal at {', '.join(step.bad_channels)}."
        self.alert.setText(step.problem or bad or "The EEG has artefacts or gaps." * is_poor)
        self.courses.draw()
        self.brain.show_prediction(newest)
        level = (
            float(self._map.in_deviations(newest.latent, self._shown[:1])[0])
            if newest
            else math.nan
        )
        self.bar.show_level(level, is_poor)

    def _choose(self, *_: object) -> None:
        first = self.choice.currentData()
        others = [series for series in self._shown if series != first]
        self._shown = [first, *others][: len(self._shown)]
        self.courses.set_series(self._map, self._shown)
        self._feedback.caption.setText(f"Feedback: {worth(self._map, first)}")

    def _arrange(self) -> None:
        grid = QGridLayout(self.widget)
        grid.addWidget(self.heading, 0, 0, 1, 2)
        grid.addWidget(self.alert, 1, 0, 1, 2)
        grid.addWidget(Card(self.brain.caption, self.brain, n_lines=1), 2, 0)
        grid.addWidget(Card("The last two minutes", self.courses, n_lines=1), 3, 0)
        grid.addWidget(self._feedback, 2, 1, 2, 1)
        for row, stretch in ((2, 4), (3, 5)):
            grid.setRowStretch(row, stretch)
        for column, stretch in enumerate((5, 1)):
            grid.setColumnStretch(column, stretch)
        self.widget.setWindowTitle("rtbci: predicted fMRI")
        theme.resize_within_screen(self.widget, *_SIZE)
        self.widget.show()


class Closable(QWidget):
    """A window that Esc closes, and that remembers it."""

    is_closed = False

    def closeEvent(self, _: object) -> None:
        self.is_closed = True

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() == Qt.Key.Key_Escape:
            self.close()
