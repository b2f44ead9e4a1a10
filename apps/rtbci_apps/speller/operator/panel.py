"""The operator's window: where the run stands, what can be done next, and the dashboard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PyQt5.QtCore import QEvent, Qt, pyqtSignal
from PyQt5.QtGui import QCloseEvent, QKeyEvent, QTextCursor
from PyQt5.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QPlainTextEdit,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from rtbci_apps.speller.operator.dashboard import Dashboard
from rtbci_apps.speller.style.plain_words import DISCLAIMER
from rtbci_apps.speller.style.theme import application, plain_label

_KEYS: dict[int, str] = {
    Qt.Key.Key_Return: "Enter",
    Qt.Key.Key_Enter: "Enter",
    Qt.Key.Key_Space: "Space",
    Qt.Key.Key_Escape: "Esc",
    Qt.Key.Key_Left: "←",
    Qt.Key.Key_Right: "→",
    **{ord(letter): letter for letter in "CLMPSY12"},
}
_SHOWN_CHARACTERS = 2000


@dataclass(frozen=True)
class Action:
    """Something that the operator can do, by its button or by its key in either window."""

    key: str
    label: str
    run: Callable[[], object]


class OperatorPanel(QWidget):
    """Shows what it is told to, and reports keys. The lab view adds figures and plots."""

    key_pressed = pyqtSignal(int, str)
    closed = pyqtSignal()
    came_forward = pyqtSignal()
    view_changed = pyqtSignal()

    def __init__(self, note: str = "", *, lab_view: bool = False) -> None:
        application()
        super().__init__()
        self.setWindowTitle("rtbci: operator")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.heading, self.advice = _wrapping("heading"), _wrapping("")
        self.detail, self.alert = _wrapping("caption"), _wrapping("alert")
        self.notes, self.alarm = _wrapping("alert"), QPushButton()
        self.person = _wrapping("figure")
        self.streams, self.dashboard, self.text = QListWidget(), Dashboard(), QPlainTextEdit()
        self.buttons: dict[str, QPushButton] = {}
        self.lab_view, self._lab_button = lab_view, QPushButton()
        self._notes: dict[str, str] = {}
        self._actions: Sequence[Action] = ()
        self._acknowledge: Action | None = None
        self._button_grid = QGridLayout()
        self._lay_out(note)
        self._show_view()

    def _lay_out(self, note: str) -> None:
        self.alarm.setObjectName("alarm")
        self.alarm.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.alarm.clicked.connect(lambda: self.key_pressed.emit(Qt.Key.Key_Return, ""))
        self._lab_button.clicked.connect(self._switch_view)
        self.streams.setWordWrap(True)
        self.text.setReadOnly(True)
        self.text.setObjectName("text")
        self.text.setPlaceholderText("Nothing has been typed yet.")
        self.text.setMinimumHeight(76)
        if bar := self.text.verticalScrollBar():
            bar.rangeChanged.connect(lambda _, end: bar.setValue(end))
        for widget in (self.alarm, self._lab_button, self.text):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        top, self.column = QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(self.heading, stretch=1)
        top.addWidget(self._lab_button)
        self.column.setContentsMargins(16, 14, 16, 10)
        self.column.addWidget(self.alarm)
        self.column.addWidget(self.person)
        self.column.addLayout(top)
        self.column.addLayout(self._button_grid)
        for label in (self.advice, self.detail, self.alert):
            self.column.addWidget(label)
        self.column.addWidget(self.text, stretch=1)
        self.column.addWidget(self.streams, stretch=3)
        self.column.addWidget(self.dashboard, stretch=3)
        self.column.addWidget(self.notes)
        self.column.addWidget(_wrapping("caption", f"{note} {DISCLAIMER}".strip()))
        for hidden in (self.streams, self.alarm, self.notes, self.person):
            hidden.hide()

    def say(
        self, heading: str, advice: str, actions: Sequence[Action] = (), detail: str = ""
    ) -> None:
        """Change the heading, the advice and the buttons. Enter's action is the one advised."""
        self.heading.setText(heading)
        self.advice.setText(advice)
        self.detail.setText(detail)
        for button in self.buttons.values():
            self._button_grid.removeWidget(button)
            button.hide()
            button.deleteLater()
        self._actions, self.buttons = actions, {}
        for number, action in enumerate(actions):
            button = self.buttons[action.label] = QPushButton(f"{action.label}  ({action.key})")
            button.setProperty("primary", action.key == "Enter")
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(lambda _, action=action: action.run())
            self._button_grid.addWidget(button, *divmod(number, 2))
        self._show_view()

    def show_name(self, name: str) -> None:
        """Say whose speller this is."""
        self.setWindowTitle(f"rtbci: operator, for {name}")
        self.person.setText(name)
        self.person.show()

    def show_text(self, text: str) -> None:
        """Show the end of what has been typed."""
        if (text := text[-_SHOWN_CHARACTERS:]) != self.text.toPlainText():
            self.text.setPlainText(text)
            self.text.moveCursor(QTextCursor.MoveOperation.End)

    def dim(self, is_dim: bool) -> None:
        """Put away the text and the moving traces, which would light up a sleeper's room."""
        self.dashboard.setVisible(self.lab_view or not is_dim)
        self.text.setVisible(not (self.lab_view or is_dim))
        self.column.setStretchFactor(self.alert, int(self.dashboard.isHidden()))

    def show_alarm(self, text: str, acknowledge: Action) -> None:
        """Put an alarm above all else, with the first claim on its key. No text takes it away."""
        self._acknowledge = acknowledge if text else None
        self.alarm.setText(f"{text}\n{acknowledge.label}  ({acknowledge.key})".replace("&", "&&"))
        self.alarm.setVisible(bool(text))

    def note(self, topic: str, problem: str) -> None:
        """Show a problem for as long as it lasts."""
        if self._notes.get(topic, "") != problem:
            self._notes[topic] = problem
            self.notes.setText("\n".join(filter(None, self._notes.values())))
            self.notes.setVisible(bool(self.notes.text()))

    def offer_streams(self, descriptions: Sequence[str] | None) -> None:
        """Show a list to choose from in place of the dashboard, or with None the dashboard."""
        self.dashboard.setVisible(descriptions is None)
        self.streams.setVisible(descriptions is not None)
        self.streams.clear()
        self.streams.addItems(descriptions or ())
        self.streams.setCurrentRow(0)
        (self if descriptions is None else self.streams).setFocus()

    def action_for(self, key: int) -> Action | None:
        """What a key does at present."""
        actions = self._acknowledge, *self._actions, Action("L", "", self._switch_view)
        return next((action for action in actions if action and action.key == _KEYS.get(key)), None)

    def _switch_view(self) -> None:
        self.lab_view = not self.lab_view
        self._show_view()
        self.view_changed.emit()

    def _show_view(self) -> None:
        self._lab_button.setText(f"{'Plain' if self.lab_view else 'Lab'} view  (L)")
        self.detail.setVisible(self.lab_view and bool(self.detail.text()))
        self.text.setVisible(not self.lab_view)
        self.dashboard.set_lab_view(self.lab_view)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is not None and not event.isAutoRepeat():
            self.key_pressed.emit(event.key(), event.text())

    def event(self, event: QEvent | None) -> bool:
        if event is not None and event.type() in (QEvent.Type.WindowActivate, QEvent.Type.Move):
            self.came_forward.emit()
        return super().event(event)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.closed.emit()


def _wrapping(style: str, text: str = "") -> QLabel:
    """A label that never widens the window, as a long path would."""
    label = plain_label(text, style)
    label.setMinimumWidth(1)
    return label
