"""The colours of both windows, and the Qt application that they live in."""

import re
from functools import cache

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtWidgets import QApplication, QLabel, QScrollArea, QWidget

BACKGROUND = "#0d1117"
CARD = "#161c25"
LINE = "#2a3441"
TEXT = "#e6edf3"
DIM = "#8b98a9"
ACCENT = "#4cb4ff"
GOOD = "#3fd07c"
ATTENTION = "#ffc247"
BAD = "#ff6b6b"

_DESIGNED_HEIGHT, _SMALLEST_SHARE = 720, 0.7
_FRAME = QSize(16, 40)

_STYLE = f"""
QWidget {{ background: {BACKGROUND}; color: {TEXT}; font-size: 14px; }}
QLabel {{ background: transparent; }}
#card {{ background: {CARD}; border-radius: 8px; }}
#caption {{ color: {DIM}; font-size: 12px; }}
#heading {{ font-size: 20px; font-weight: bold; }}
#figure {{ font-size: 17px; }}
#alert {{ color: {ATTENTION}; }}
QPushButton {{ background: {LINE}; border: none; border-radius: 6px; padding: 9px 10px; }}
QPushButton:hover {{ background: #3a4758; }}
QPushButton[primary="true"] {{ background: {ACCENT}; color: {BACKGROUND}; font-weight: bold; }}
QListWidget {{ background: {CARD}; border: none; border-radius: 8px; padding: 8px; outline: 0; }}
#people {{ font-size: 20px; }}
#alarm {{ background: #b3261e; color: white; font-size: 16px; font-weight: bold; }}
#alarm {{ padding: 22px 4px; }}
QPlainTextEdit, QLineEdit {{ background: {CARD}; border: none; border-radius: 8px; padding: 8px; }}
QScrollBar:vertical {{ background: {CARD}; width: 8px; }}
QScrollBar::handle:vertical {{ background: {LINE}; border-radius: 4px; min-height: 16px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
#text {{ font-size: 18px; }}
QComboBox {{ background: {LINE}; padding: 5px 8px; }}
QListWidget::item {{ padding: 10px; border: none; }}
QListWidget::item:selected {{ background: {LINE}; color: {ACCENT}; border-radius: 6px; }}
"""


@cache
def application() -> QApplication:
    """The process's one Qt application."""
    existing = QApplication.instance()
    if not isinstance(existing, QApplication):
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
        # By default Qt 5 rounds 150% up to 200%.
        exactly = Qt.HighDpiScaleFactorRoundingPolicy.PassThrough
        QApplication.setHighDpiScaleFactorRoundingPolicy(exactly)
        existing = QApplication(["rtbci"])
    existing.setStyle("Fusion")
    existing.setStyleSheet(_for_height(_STYLE, free_size().height()))
    existing.setQuitOnLastWindowClosed(False)
    return existing


def resize_within_screen(window: QWidget, width: int, height: int) -> None:
    """To this size, or to as much of it as the screen has beside a title bar."""
    window.resize(QSize(width, height).boundedTo(free_size() - _FRAME))


def scrolling(content: QWidget) -> QScrollArea:
    """It fills the room that there is, and scrolls where that is too little."""
    area = QScrollArea()
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setWidgetResizable(True)
    area.setWidget(content)
    return area


def free_size() -> QSize:
    """The room for a window on the first monitor."""
    screen = QApplication.primaryScreen()
    return screen.availableGeometry().size() if screen else QSize(1280, _DESIGNED_HEIGHT)


def _for_height(style: str, height: int) -> str:
    """A screen with few points is scaled up, so on it everything may be smaller."""
    share = min(max(height / _DESIGNED_HEIGHT, _SMALLEST_SHARE), 1.0)
    return re.sub(r"(\d+)px", lambda size: f"{round(int(size[1]) * share)}px", style)


def plain_label(text: str = "", style: str = "") -> QLabel:
    """A label that never reads its text as HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setObjectName(style)
    label.setWordWrap(True)
    return label
