"""The window in which a carer sees how the days have gone."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PyQt5.QtGui import QImage, QPixmap
from PyQt5.QtWidgets import QDialog, QLabel, QVBoxLayout, QWidget

from rtbci_apps.reports.scalp import flat_places
from rtbci_apps.speller.people.diary import Entry, by_day, noise_ratios, poor_electrodes, verdict
from rtbci_apps.speller.people.profile import Profile
from rtbci_apps.speller.style import theme

_DAYS, _INCHES = 30, (9.4, 5.0)
_CURVES = {
    "characters_per_minute": ("Letters a minute", 1),
    "mistakes": ("Keys taken back, %", 100),
    "size_uv": ("Size of the response, µV", 1),
}


class DiaryWindow(QDialog):
    """The last month's rate, mistakes and response, and the last run's electrodes on a head."""

    def __init__(self, profile: Profile, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"rtbci: {profile.name}, from day to day")
        entries, column = profile.diary.entries(), QVBoxLayout(self)
        self.verdict = theme.plain_label(verdict(entries), "figure")
        column.setContentsMargins(20, 16, 20, 16)
        column.addWidget(theme.plain_label(f"{profile.name}'s last run", "heading"))
        column.addWidget(self.verdict)
        if entries:
            room, sharpness = theme.free_size(), self.devicePixelRatioF()
            fitting = (room.width() - 60) / _INCHES[0], (room.height() - 170) / _INCHES[1]
            drawn = _picture(entries, min(100, *fitting) * sharpness)
            drawn.setDevicePixelRatio(sharpness)
            (picture := QLabel()).setPixmap(drawn)
            column.addWidget(picture)


def _picture(entries: Sequence[Entry], dpi: float) -> QPixmap:
    figure = Figure(_INCHES, dpi=dpi, facecolor=theme.BACKGROUND, layout="constrained")
    panels = figure.subplot_mosaic([[name, "head"] for name in _CURVES], width_ratios=(1.2, 1))
    days = by_day(entries)[-_DAYS:]
    for name, (title, scale) in _CURVES.items():
        axes, values = panels[name], np.array([getattr(day, name) for day in days], float) * scale
        axes.plot(values, "o-", color=theme.ACCENT, clip_on=False)
        ticks = range((len(days) - 1) % (step := 1 + len(days) // 8), len(days), step)
        axes.set_xticks(ticks, [days[tick].date[5:] for tick in ticks])
        axes.set(facecolor=theme.CARD, ylim=(0, 1.2 * np.nan_to_num(values).max() or 1))
        axes.set_title(title, color=theme.TEXT, fontsize=10, loc="left")
        axes.tick_params(colors=theme.DIM, labelsize=8)
    _draw_head(panels["head"], entries)
    (canvas := FigureCanvasAgg(figure)).draw()
    pixels, (width, height) = bytes(canvas.buffer_rgba()), canvas.get_width_height()
    return QPixmap.fromImage(QImage(pixels, width, height, QImage.Format.Format_RGBA8888).copy())


def _draw_head(axes: Axes, entries: Sequence[Entry]) -> None:
    """Electrodes whose names give no place stand in rows below it."""
    channels, poor = entries[-1].channels, poor_electrodes(entries)
    places = flat_places(channels)
    unplaced = np.flatnonzero(np.isnan(places[:, 0]))
    row, column = np.divmod(np.arange(len(unplaced)), 8)
    places[unplaced] = np.column_stack([column / 3.5 - 1, -1.4 - 0.3 * row])
    axes.add_patch(Circle((0, 0), 1.1, fill=False, color=theme.DIM))
    axes.plot([-0.12, 0, 0.12], [1.09, 1.25, 1.09], color=theme.DIM)
    is_roomy = len(channels) <= 20
    for name, ratio, (x, y) in zip(channels, noise_ratios(entries), places, strict=True):
        colour = theme.BAD if name in poor else theme.GOOD
        axes.add_patch(Circle((x, y), 0.135 if is_roomy else 0.07, color=colour))
        label = f"{name}\n{ratio:.1f}" if is_roomy else name
        style = {"ha": "center", "va": "center", "fontsize": 8 if is_roomy else 5}
        axes.text(x, y, label, style, parse_math=False)
    title = "The electrodes, seen from above. Their usual noise is 1.0."
    axes.set_title(title, color=theme.TEXT, fontsize=10)
    axes.set(xlim=(-1.3, 1.3), ylim=(min(places[:, 1].min() - 0.2, -1.2), 1.3), aspect="equal")
    axes.set_axis_off()
