"""The first window: choose or add a person, and go."""

import signal
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import (
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QInputDialog,
    QLineEdit,
    QListWidget,
    QMessageBox,
    QPushButton,
    QVBoxLayout,
)

from rtbci.decoding.model import load_model
from rtbci.errors import RtbciError
from rtbci_apps.speller.people.profile import NameTaken, Profile, add_profile, profiles
from rtbci_apps.speller.people.settings import MAX_NAME_CHARACTERS, Settings
from rtbci_apps.speller.people.settings_window import SettingsWindow, language_box
from rtbci_apps.speller.people.shortcut import make_shortcut
from rtbci_apps.speller.people.transfer import export_profile, import_profile
from rtbci_apps.speller.style.plain_words import DISCLAIMER, EPILEPSY_WARNING, NO_NURSE_CALL
from rtbci_apps.speller.style.theme import application, plain_label, resize_within_screen

_ZIP = "Exported people (*.zip)"
_ANOTHER_NAME = "Somebody of that name is here already. Add this one as:"
_GO_BACK = "Go back to this model. The present one is kept."


class Launcher(QDialog):
    """Whoever came last is chosen already, so that Enter is all it takes.

    `arguments` are those of `rtbci start`, which a desktop shortcut repeats.
    """

    def __init__(self, arguments: Sequence[str] = (), problem: str = "") -> None:
        application()
        super().__init__()
        self.setWindowTitle("rtbci: who is typing?")
        self.recalibrate, self._arguments = False, arguments
        self._profiles: list[Profile] = []
        self.people, self.name, self.language = QListWidget(), QLineEdit(), language_box("en")
        self.people.setObjectName("people")
        self.people.itemDoubleClicked.connect(lambda _: self._go())
        self.name.setPlaceholderText("A new person's name")
        self.name.setMaxLength(MAX_NAME_CHARACTERS)
        self.message = plain_label(style="alert")
        self.buttons: dict[str, QPushButton] = {}
        self._lay_out()
        self._list(problem)

    @property
    def chosen(self) -> Profile:
        """The person who is marked."""
        if not self._profiles:
            raise RtbciError("Add a person first: type their name, and press Enter.")
        return self._profiles[max(self.people.currentRow(), 0)]

    def choose(self) -> Profile | None:
        """Show the window until somebody is chosen, or it is closed."""
        handler = signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would swallow Ctrl-C
        try:
            return self.chosen if self.exec() else None
        finally:
            signal.signal(signal.SIGINT, handler)

    def _lay_out(self) -> None:
        side, middle, adding = QVBoxLayout(), QHBoxLayout(), QHBoxLayout()
        for label, act in (
            ("Start  (Enter)", self._go),
            ("Recalibrate", lambda: self._go(recalibrate=True)),
            ("Phrases and settings", self._edit),
            ("From day to day", self._diary),
            ("Earlier model", self._go_back),
            ("Export", self._export),
            ("Import", self._import),
            ("Delete", self._delete),
            ("Desktop shortcut", self._shortcut),
        ):
            side.addWidget(self._button(label, act))
        side.insertStretch(4)
        self.buttons["Start"].setProperty("primary", True)
        self.buttons["Start"].setDefault(True)
        middle.addWidget(self.people, stretch=1)
        middle.addLayout(side)
        adding.addWidget(self.name, stretch=1)
        adding.addWidget(self.language)
        adding.addWidget(self._button("Add", self._add))
        column = QVBoxLayout(self)
        column.setContentsMargins(24, 20, 24, 16)
        column.setSpacing(12)
        column.addWidget(plain_label("Who is typing?", "heading"))
        column.addLayout(middle, stretch=1)
        column.addLayout(adding)
        column.addWidget(self.message)
        column.addWidget(plain_label(f"{EPILEPSY_WARNING} {NO_NURSE_CALL} {DISCLAIMER}"))
        resize_within_screen(self, 760, 580)

    def _button(self, label: str, act: Callable[[], object]) -> QPushButton:
        def pressed() -> None:
            try:
                act()
            except (RtbciError, OSError) as error:
                self.message.setText(str(error))

        button = self.buttons[label.split("  ")[0]] = QPushButton(label)
        button.setAutoDefault(False)
        button.clicked.connect(pressed)
        return button

    def _list(self, message: str = "", first: Profile | None = None) -> None:
        found = profiles()
        self._profiles = sorted(found, key=lambda one: not first or one.folder != first.folder)
        self.people.clear()
        for profile in self._profiles:
            is_ready = profile.model_path or profile.settings.preset == "scanning"
            state = "ready to type" if is_ready else "needs a calibration first"
            self.people.addItem(f"{profile.name}  ·  {state}")
        self.people.setCurrentRow(0)
        (self.people if found else self.name).setFocus()
        welcome = "" if found else "Type the person's name, and press Enter."
        problems = [problem for profile in found for problem in profile.problems]
        self.message.setText(" ".join([message or welcome, *problems]))

    def _go(self, recalibrate: bool = False) -> None:
        if self.name.text().strip():  # Enter came from the name's field
            self._add()
        elif self.chosen:
            self.recalibrate = recalibrate
            self.accept()

    def _add(self) -> None:
        added = add_profile(Settings(language=self.language.currentData()), self.name.text())
        self.name.clear()
        self._list(f"Added {added.name}. Press Enter to start.", added)

    def _edit(self) -> None:
        with self.chosen.in_use():
            SettingsWindow(self.chosen, self).exec()

    def _export(self) -> None:
        profile = self.chosen
        suggested = Path.home() / f"{profile.folder.name[:-7]}-{date.today()}.zip"
        if name := QFileDialog.getSaveFileName(self, "Export", str(suggested), _ZIP)[0]:
            path = Path(name if name.lower().endswith(".zip") else f"{name}.zip")
            export_profile(profile, path)
            self.message.setText(f"Exported to {path}. It holds all that {profile.name} has typed.")

    def _import(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Import", str(Path.home()), _ZIP)[0]:
            self.import_from(Path(name))

    def import_from(self, path: Path) -> None:
        """Add an exported person. If their name is taken, ask for another."""
        try:
            added = import_profile(path)
        except NameTaken:
            other, is_given = QInputDialog.getText(self, "Import", _ANOTHER_NAME)
            if not (is_given and other.strip()):
                return
            added = import_profile(path, other)
        self._list(" ".join([f"Added {added.name}.", *added.problems]), added)

    def _diary(self) -> None:
        from rtbci_apps.speller.people.diary_window import DiaryWindow  # slow to import

        DiaryWindow(self.chosen, self).exec()

    def _go_back(self) -> None:
        with (profile := self.chosen).in_use():
            profile.learn_in(None)
            if not (ways := profile.models.ways_back()):
                raise RtbciError(f"{profile.name} has no earlier model.")
            label, is_given = QInputDialog.getItem(self, "Earlier model", _GO_BACK, ways, 0, False)
            if is_given:
                profile.models.replace(load_model(ways[label]))
                self.message.setText(f"{profile.name}'s model is now: {label.lower()}.")

    def _delete(self) -> None:
        profile, answers = self.chosen, QMessageBox.StandardButton
        question = QMessageBox(self)
        question.setWindowTitle("Delete")
        question.setTextFormat(Qt.TextFormat.PlainText)
        question.setText(
            f"Delete {profile.name}'s calibration, phrases, text and recordings? "
            "This cannot be undone."
        )
        question.addButton(answers.Yes)
        question.setDefaultButton(question.addButton(answers.Cancel))
        if question.exec() == answers.Yes:
            profile.delete()
            self._list(f"Deleted {profile.name}.")

    def _shortcut(self) -> None:
        self.message.setText(f"The shortcut is {make_shortcut(self._arguments)}.")
