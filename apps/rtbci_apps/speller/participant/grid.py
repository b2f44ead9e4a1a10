"""Painting what the participant sees."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from PyQt5.QtCore import QRectF, QSizeF, Qt
from PyQt5.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QImage,
    QPaintDeviceWindow,
    QPainter,
    QPainterPath,
    QPen,
)

from rtbci.paradigm import keys
from rtbci.paradigm.layout import Layout
from rtbci.paradigm.preset import Preset
from rtbci.speller.screen import Screen
from rtbci_apps.speller.participant import header
from rtbci_apps.speller.participant.centre import paint_centre
from rtbci_apps.speller.participant.look import ASLEEP, FLASH_COLOURS, Look, Palette

_HEADER_SHARE = 0.22
_PATCH_SHARE = 0.07
_MOST_KEY_SHARE = 0.16  # of the grid's height, for the letters of a label


@dataclass(frozen=True)
class _Canvas:
    """All that a picture depends on, but for the screen."""

    width: int
    height: int
    ratio: float
    look: Look
    with_dot: bool
    name: str
    labels: tuple[str, ...]
    """Of the layout's cells, in the person's language."""

    @property
    def areas(self) -> tuple[QRectF, QRectF]:
        """The header's place and the grid's. The sides leave room for the photodiode's patch."""
        side, top = self.patch * 1.1, self.height / 60
        inner = QRectF(0, 0, self.width, self.height).adjusted(side, top, -side, -top)
        top_part = QRectF(inner.x(), inner.y(), inner.width(), _HEADER_SHARE * inner.height())
        return top_part, inner.adjusted(0, top_part.height(), 0, 0)

    @property
    def patch(self) -> float:
        return _PATCH_SHARE * min(self.height, self.width / 2)


def paint_screen(
    window: QPaintDeviceWindow, screen: Screen, preset: Preset, look: Look, alarm: str, name: str
) -> None:
    """The text and the instruction on top, and the grid below them.

    The grid is drawn once dark and once all lit, in the rest before a selection. A flash then only
    copies its keys from one picture onto the other, which takes a small part of a frame.
    """
    look = replace(look, palette=ASLEEP) if screen.asleep else look
    ratio, layout = window.devicePixelRatio(), screen.layout
    labels = tuple(preset.label(cell) for row in layout.rows for cell in row)
    canvas = _Canvas(
        window.width(), window.height(), ratio, look, preset.fixation_dot, name, labels
    )
    if preset.way in ("centre", "listening") and not screen.is_notice:
        with QPainter(window) as painter:
            painter.drawImage(0, 0, _picture(canvas, replace(screen, lit=()), alarm))
            painter.fillRect(canvas.areas[1], QColor(look.palette.background))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            paint_centre(painter, canvas.areas[1], screen, preset, look.palette)
        return
    still = replace(screen, lit=(), cue=None, chosen=None, resting=True)
    dark, lit = _picture(canvas, still, alarm), _lit_picture(canvas, layout)
    if screen.resting and (screen.cue or screen.chosen):
        dark = _picture(canvas, replace(screen, lit=()), alarm)
    with QPainter(window) as painter:
        painter.drawImage(0, 0, dark)
        grid = canvas.areas[1]
        for symbol, cell in cells(layout, grid) if screen.lit else ():
            if symbol in screen.lit:
                place = QRectF(cell.toAlignedRect())
                painter.drawImage(place, lit, QRectF(place.topLeft() * ratio, place.size() * ratio))
        if preset.photodiode_patch:
            # A monitor draws from top to bottom, so the patch stands level with the grid's middle.
            patch = QRectF(0, grid.center().y() - canvas.patch / 2, canvas.patch, canvas.patch)
            painter.fillRect(patch, QColor("white" if screen.lit else "black"))


@lru_cache(maxsize=3)
def _picture(canvas: _Canvas, screen: Screen, alarm: str) -> QImage:
    """All but the flash."""
    image, palette = _dark_picture(canvas, screen.layout).copy(), canvas.look.palette
    top, grid = canvas.areas
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        marks = {screen.chosen: palette.chosen, screen.cue: palette.cue}
        for label, (symbol, cell) in zip(canvas.labels, cells(screen.layout, grid), strict=True):
            if symbol in marks and not keys.is_decoy(symbol):
                radius = _radius(cell)
                painter.setPen(QPen(QColor(marks[symbol]), radius / 3))
                painter.setBrush(QColor(palette.tile))
                painter.drawRoundedRect(cell, radius, radius)
                _paint_label(painter, cell, grid, symbol, label, marks[symbol], lit=False)
        header.paint_text(painter, top, screen, canvas.name, palette)
        if alarm:
            header.paint_alarm(painter, top, alarm)
        if screen.is_notice:
            header.paint_notice(painter, grid, screen.message, palette)
        elif not alarm:
            header.paint_message(painter, top, screen.message, palette.cue)
    return image


@lru_cache(maxsize=2)
def _dark_picture(canvas: _Canvas, layout: Layout) -> QImage:
    return _keys_picture(canvas, layout, lit=False)


@lru_cache(maxsize=2)
def _lit_picture(canvas: _Canvas, layout: Layout) -> QImage:
    return _keys_picture(canvas, layout, lit=True)


def _keys_picture(canvas: _Canvas, layout: Layout, *, lit: bool) -> QImage:
    look, ratio, grid = canvas.look, canvas.ratio, canvas.areas[1]
    size = round(ratio * canvas.width), round(ratio * canvas.height)
    image = QImage(*size, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    image.fill(QColor(look.palette.background))
    has_decoys = any(map(keys.is_decoy, layout.symbols))
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if lit and look.palette is ASLEEP and look.flash != "bright":
            painter.setOpacity(0.5)  # the flash that the model knows, but dimmer
        for number, (symbol, cell) in enumerate(cells(layout, grid)):
            if symbol == keys.WORD_SLOT and has_decoys:
                continue
            tile, ink = _colours(look, symbol, number, lit=lit)
            shape = QPainterPath()
            shape.addRoundedRect(cell, _radius(cell), _radius(cell))
            painter.fillPath(shape, QColor(tile))
            if lit and look.picture is not None:
                _paint_picture(painter, cell, look.picture)
            else:
                _paint_label(painter, cell, grid, symbol, canvas.labels[number], ink, lit=lit)
        if canvas.with_dot:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor("#00d000"))
            painter.drawEllipse(grid.center(), canvas.height / 85, canvas.height / 85)
    return image


def cells(layout: Layout, area: QRectF) -> Iterator[tuple[str, QRectF]]:
    """Each cell's content and place. Characters stand in columns; other rows share the width."""
    in_columns = [row for row in layout.rows if not all(map(_is_wide, row))]
    n_columns, height = max(map(len, in_columns), default=1), area.height() / len(layout.rows)
    gap = 0.05 * min(area.width() / max(map(len, layout.rows)), height)
    for i, row in enumerate(layout.rows):
        width = area.width() / (n_columns if row in in_columns else len(row))
        for j, symbol in enumerate(row):
            cell = QRectF(area.x() + j * width, area.y() + i * height, width, height)
            yield symbol, cell.adjusted(gap, gap, -gap, -gap)


def draw_fitted(painter: QPainter, area: QRectF, text: str, height_share: float) -> None:
    """Centre one line in `area`, as high as asked for or as wide as fits."""
    font = QFont(painter.font())
    font.setPixelSize(max(1, round(height_share * area.height())))
    excess = QFontMetricsF(font).horizontalAdvance(text) / max(0.88 * area.width(), 1)
    if excess > 1:
        font.setPixelSize(max(1, int(font.pixelSize() / excess)))
    painter.setFont(font)
    painter.drawText(area, Qt.AlignmentFlag.AlignCenter, text)


def _is_wide(symbol: str) -> bool:
    return keys.is_command(symbol) or keys.word_of(symbol) is not None


def _radius(cell: QRectF) -> float:
    return min(0.12 * min(cell.width(), cell.height()), 16)


def _colours(look: Look, symbol: str, number: int, *, lit: bool) -> tuple[str, str]:
    """A key's tile and its label."""
    palette: Palette = look.palette
    if lit and look.flash == "colour":
        return FLASH_COLOURS[number % len(FLASH_COLOURS)], "black"
    if lit:
        return palette.lit_tile, palette.lit_key
    if symbol in (keys.HELP, keys.CALL):
        return palette.tile, palette.help
    if keys.is_text(symbol):
        return palette.tile, palette.word
    return palette.tile, palette.command if keys.is_command(symbol) else palette.key


def _paint_label(
    painter: QPainter,
    cell: QRectF,
    grid: QRectF,
    symbol: str,
    label: str,
    colour: str,
    *,
    lit: bool,
) -> None:
    font = QFont(painter.font())
    font.setBold(lit)
    painter.setFont(font)
    painter.setPen(QColor(colour))
    share = min(0.56 if len(label) == 1 else 0.34, _MOST_KEY_SHARE * grid.height() / cell.height())
    share *= 1.2 if lit else 1
    if " " in label and keys.is_text(symbol):
        margin = 0.05 * cell.width()
        header.draw_wrapped(painter, cell.adjusted(margin, 0, -margin, 0), label, share)
    else:
        draw_fitted(painter, cell, label, share)


def _paint_picture(painter: QPainter, cell: QRectF, picture: QImage) -> None:
    fitted = QSizeF(picture.size()).scaled(cell.size(), Qt.AspectRatioMode.KeepAspectRatio)
    place = QRectF(cell.topLeft(), fitted)
    place.moveCenter(cell.center())
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.drawImage(place, picture)
