"""The predicted fMRI-like activity, on a glass brain."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QImage, QPainter
from PyQt5.QtWidgets import QWidget
from scipy.spatial import KDTree

from rtbci.arrays import Floats
from rtbci_apps.speller.style import theme

# Each view's name in nilearn, and the world axes that run across it and up it.
_VIEWS = {"x": (1, 2), "y": (0, 2), "z": (0, 1)}
_SPAN_MM = 200.0
_CENTRE_MM = np.array([0.0, -17.0, 8.0])
_OUTLINE_PIXELS = 320
_MAX_BARS = 8


class ActivityView(QWidget):
    """Three projections of the largest values, or bars where the series have no positions."""

    def __init__(self) -> None:
        super().__init__()
        self.activity: Floats | None = None
        self._names: Sequence[str] = ()
        self._positions_mm: Floats | None = None
        self._n_cells = 0
        self.full_scale: float | None = None
        """The value that gets the strongest colour. By default it is the largest one shown."""
        self.setMinimumSize(120, 60)

    def set_series(self, names: Sequence[str], positions_mm: Floats | None) -> None:
        """Say what the values will belong to. This is slow the first time: call it early."""
        self._names, self._positions_mm = names, positions_mm
        if positions_mm is not None:
            distances_mm, _ = KDTree(positions_mm).query(positions_mm, k=2)
            self._n_cells = int(_SPAN_MM / np.clip(np.median(distances_mm[:, 1]), 4, 16))
            for view in _VIEWS:
                _outline(view)
        self.update()

    def show_activity(self, activity: Floats) -> None:
        """Take one value for each series."""
        self.activity = activity
        self.update()

    def paintEvent(self, _: object) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            if self._positions_mm is not None:
                self._paint_brains(painter, self._positions_mm)
            elif self.activity is not None:
                self._paint_bars(painter, self.activity)

    def _scale(self, activity: Floats) -> float:
        return self.full_scale or max(float(np.abs(activity).max()), 1e-12)

    def _paint_brains(self, painter: QPainter, positions_mm: Floats) -> None:
        side = min(self.width() / 3, self.height())
        for index, (view, axes) in enumerate(_VIEWS.items()):
            left = (index + 0.5) * self.width() / 3 - side / 2
            area = QRectF(left, (self.height() - side) / 2, side, side)
            if self.activity is not None:
                across = (positions_mm - _CENTRE_MM)[:, axes]
                picture = project(self.activity, across, self._n_cells)
                painter.drawImage(area, _coloured(picture / self._scale(self.activity)))
            painter.drawImage(area, _outline(view))

    def _paint_bars(self, painter: QPainter, activity: Floats) -> None:
        largest = np.sort(np.argsort(-np.abs(activity))[:_MAX_BARS])
        height, middle = self.height() / _MAX_BARS, 0.65 * self.width()
        lengths = 0.33 * self.width() * np.clip(activity / self._scale(activity), -1, 1)
        painter.setPen(QColor(theme.DIM))
        for row, series in enumerate(largest):
            name = QRectF(0, row * height, 0.3 * self.width(), height)
            painter.drawText(name, Qt.AlignmentFlag.AlignVCenter, self._names[series])
            bar = QRectF(middle, (row + 0.15) * height, lengths[series], 0.7 * height)
            colour = theme.ATTENTION if activity[series] > 0 else theme.ACCENT
            painter.fillRect(bar.normalized(), QColor(colour))


def project(values: Floats, across_mm: Floats, n_cells: int) -> Floats:
    """The value of largest size along each line of sight, (n_cells, n_cells), top row first.

    `across_mm` is (series, 2): rightward and upward from the picture's centre.
    """
    order = np.argsort(np.abs(values))
    columns, rows = np.floor((across_mm[order] / _SPAN_MM + 0.5) * n_cells).astype(int).T
    inside = (np.minimum(columns, rows) >= 0) & (np.maximum(columns, rows) < n_cells)
    picture = np.zeros((n_cells, n_cells))
    picture[rows[inside], columns[inside]] = values[order][inside]
    return picture[::-1]


def _coloured(picture: Floats) -> QImage:
    """Warm for more activity and cool for less, fading out toward zero."""
    size = np.abs(picture).clip(max=1)
    warm = np.stack([np.ones_like(size), 0.2 + 0.65 * size**2, 0.25 * size, size], axis=-1)
    rgba = np.where(picture[..., None] >= 0, warm, warm[..., [2, 1, 0, 3]])
    return _image(np.round(255 * rgba).astype(np.uint8))


@cache
def _outline(view: str) -> QImage:
    """nilearn's drawing of the MNI brain, on the square that `project` fills."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from nilearn.plotting.glass_brain import plot_brain_schematics

    figure = Figure(figsize=(2, 2), dpi=_OUTLINE_PIXELS / 2, facecolor="none")
    axes = figure.add_axes((0, 0, 1, 1), frameon=False, xticks=[], yticks=[])
    plot_brain_schematics(axes, view, edgecolor=theme.TEXT, alpha=0.4, linewidth=0.6)
    across, up = _CENTRE_MM[list(_VIEWS[view]), None] + np.array([-0.5, 0.5]) * _SPAN_MM
    axes.set(xlim=across, ylim=up)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return _image(np.asarray(canvas.buffer_rgba()))


def _image(rgba: np.ndarray) -> QImage:
    height, width, _ = rgba.shape
    return QImage(rgba.tobytes(), width, height, QImage.Format.Format_RGBA8888).copy()
