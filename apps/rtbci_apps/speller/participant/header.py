"""Painting the participant's text, and what they are told."""

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QFontMetricsF, QPainter

from rtbci.paradigm.events import SHOWN_CHARACTERS
from rtbci.speller.screen import Screen
from rtbci_apps.speller.participant.look import Palette

CURSOR = "\u2060"  # has no width

_TEXT_SHARE, _N_LINES = 0.72, 3
_WRAPPED = int(Qt.AlignmentFlag.AlignCenter) | int(Qt.TextFlag.TextWordWrap)
_ALARM = "#b3261e"


def paint_text(
    painter: QPainter, header: QRectF, screen: Screen, name: str, palette: Palette
) -> None:
    """The lines around the cursor, what is left to copy, and whose text it is.

    Spoken lines are fainter.
    """
    box = QRectF(header.topLeft(), header.size())
    box.setHeight(_TEXT_SHARE * header.height())
    _fill(painter, box, palette.card)
    area = box.adjusted(box.height() / 7, box.height() / 16, -box.height() / 7, -box.height() / 16)
    height, font = area.height() / _N_LINES, QFont(painter.font())
    font.setPixelSize(max(1, round(0.45 * height)))
    painter.setFont(font)
    painter.setPen(QColor(palette.faint))
    corner = int(Qt.AlignmentFlag.AlignRight) | int(Qt.AlignmentFlag.AlignTop)
    painter.drawText(area, corner, name := name[:20])
    room = (0.7 if screen.goal else 0.98) * area.width() - QFontMetricsF(font).horizontalAdvance(
        name
    )
    font.setPixelSize(max(1, round(0.78 * height)))
    painter.setFont(font)
    metrics, level = QFontMetricsF(font), Qt.AlignmentFlag.AlignVCenter
    for number, (line, is_spoken) in enumerate(visible_lines(screen, metrics, room)):
        place = QRectF(area.x(), area.y() + number * height, area.width(), height)
        before, cursor, after = line.partition(CURSOR)
        painter.setPen(QColor(palette.faint if is_spoken else palette.text))
        painter.drawText(place, level, before + after)
        if cursor:
            x = place.x() + metrics.horizontalAdvance(before) + 1
            painter.fillRect(
                QRectF(x, place.y() + 0.1 * height, 2, 0.8 * height), QColor(palette.word)
            )
            to_copy = screen.goal[len(screen.text.rpartition("\n")[2]) :][:SHOWN_CHARACTERS]
            painter.setPen(QColor(palette.faint))
            painter.drawText(place.adjusted(x - place.x() + 5, 0, 0, 0), level, to_copy)


def visible_lines(screen: Screen, metrics: QFontMetricsF, width: float) -> list[tuple[str, bool]]:
    """The lines that the scroll leaves in view, one with the `CURSOR`; and which are finished."""
    head = screen.text.removesuffix(screen.tail)[-(2 + screen.scroll) * SHOWN_CHARACTERS :]
    *spoken, sentence = (head + CURSOR + screen.tail[:SHOWN_CHARACTERS]).split("\n")
    lines = [(part, True) for one in spoken for part in wrapped(one, metrics, width)]
    lines += [(part, False) for part in wrapped(sentence, metrics, width)]
    at = next(number for number, (line, _) in enumerate(lines) if CURSOR in line)
    end = max(min(at + 2, len(lines)) - (_N_LINES - 1) * screen.scroll, _N_LINES)
    return lines[:end][-_N_LINES:]


def wrapped(text: str, metrics: QFontMetricsF, width: float) -> list[str]:
    """Lines that fit, broken after a space where there is one."""
    lines = [""]
    for character in text:
        if character != " " and metrics.horizontalAdvance(lines[-1] + character) > width:
            start, space, word = lines[-1].rpartition(" ")
            lines[-1:] = [start, word] if space else [word, ""]
        lines[-1] += character
    return lines


def paint_message(painter: QPainter, header: QRectF, message: str, colour: str) -> None:
    """The line between the text and the grid."""
    painter.setPen(QColor(colour))
    draw_wrapped(painter, _message_area(header), message, 0.6)


def paint_alarm(painter: QPainter, header: QRectF, message: str) -> None:
    """In the message's place. It is steady, so that it is no flash."""
    _fill(painter, _message_area(header).adjusted(0, 4, 0, -2), _ALARM)
    paint_message(painter, header, message, "white")


def paint_notice(painter: QPainter, grid: QRectF, message: str, palette: Palette) -> None:
    """A card in the grid's place, in letters that can be read from a bed."""
    _fill(painter, card := grid, palette.card)
    painter.setPen(QColor(palette.cue))
    margin = card.height() / 14
    draw_wrapped(painter, card.adjusted(margin, margin, -margin, -margin), message, 0.1)


def draw_wrapped(painter: QPainter, area: QRectF, text: str, height_share: float) -> None:
    """Centre text in `area`: as high as asked for, or as large as fits on as many lines."""
    font, size = QFont(painter.font()), height_share * area.height()
    while True:
        font.setPixelSize(max(1, round(size)))
        needed = QFontMetricsF(font).boundingRect(area, _WRAPPED, text)
        if size <= 6 or (needed.width() <= area.width() and needed.height() <= area.height()):
            break
        size *= 0.92
    painter.setFont(font)
    painter.drawText(area, _WRAPPED, text)


def _message_area(header: QRectF) -> QRectF:
    return header.adjusted(0, _TEXT_SHARE * header.height(), 0, 0)


def _fill(painter: QPainter, area: QRectF, colour: str) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(area, 10, 10)
