"""The colours of both windows, and the Qt application that they live in."""

from functools import cache

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication, QLabel

BACKGROUND = "#0d1117"
CARD = "#161c25"
LINE = "#2a3441"
TEXT = "#e6edf3"
DIM = "#8b98a9"
ACCENT = "#4cb4ff"
GOOD = "#3fd07c"
ATTENTION = "#ffc247"
BAD = "#ff6b6b"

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
        existing = QApplication(["rtbci"])
    existing.setStyle("Fusion")
    existing.setStyleSheet(_STYLE)
    existing.setQuitOnLastWindowClosed(False)
    return existing


def plain_label(text: str = "", style: str = "") -> QLabel:
    """A label that never reads its text as HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setObjectName(style)
    label.setWordWrap(True)
    return label
