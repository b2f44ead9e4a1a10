"""Painting for eyes that cannot move: everything comes in one place."""

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter

from rtbci.paradigm import keys
from rtbci.paradigm.preset import Preset
from rtbci.speller.screen import Screen
from rtbci_apps.speller.participant.header import draw_wrapped
from rtbci_apps.speller.participant.look import FLASH_COLOURS, Palette

_LINE_CHARACTERS = 24


def paint_centre(
    painter: QPainter, area: QRectF, screen: Screen, preset: Preset, palette: Palette
) -> None:
    """A stimulus in its group's colour; or in a rest, the line's end and what there is to read."""
    card = QRectF(0, 0, min(area.width(), 1.2 * area.height()), 0.6 * area.height())
    card.moveCenter(area.center())
    inner = card.adjusted(
        card.width() / 20, card.height() / 20, -card.width() / 20, -card.height() / 20
    )
    groups = screen.layout.rows
    shown = screen.lit or ((screen.cue,) if screen.cue and screen.resting else ())
    group = next((number for number, row in enumerate(groups) if shown and shown[0] in row), 0)
    colour = palette.lit_key if screen.asleep else FLASH_COLOURS[group % len(FLASH_COLOURS)]
    if QColor(palette.tile).lightnessF() > 0.5:
        colour = QColor(colour).darker(220).name()
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(palette.tile))  # steady: a large area must not flicker under the eyes
    painter.drawRoundedRect(card, 20, 20)
    if shown:
        painter.setPen(QColor(colour))
        apart = " " if all(len(key) == 1 for key in shown) else "   "
        draw_wrapped(
            painter, inner, apart.join(map(preset.label, shown)), 0.7 if len(shown) == 1 else 0.3
        )
    elif screen.resting:
        line = screen.text.removesuffix(screen.tail).rpartition("\n")[2][-_LINE_CHARACTERS:]
        painter.setPen(QColor(palette.text))
        draw_wrapped(painter, inner.adjusted(0, 0, 0, -0.7 * inner.height()), f"{line}_", 0.6)
        offers = "   ".join(keys.label(key) for key in screen.layout.symbols if keys.is_text(key))
        painter.setPen(QColor(palette.word))
        draw_wrapped(painter, inner.adjusted(0, 0.3 * inner.height(), 0, 0), offers, 0.2)
