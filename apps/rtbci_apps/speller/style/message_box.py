"""A message that waits until somebody has read it."""

import sys

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QMessageBox

from rtbci_apps.speller.style.theme import application


def show_failure(message: str) -> None:
    """Show it as plain text."""
    application()
    box = QMessageBox(QMessageBox.Icon.Critical, "rtbci", "")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(message)
    box.exec()


if __name__ == "__main__":
    show_failure(sys.argv[1])
