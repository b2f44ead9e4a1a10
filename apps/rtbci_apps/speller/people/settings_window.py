"""The window in which a carer edits a person's phrases, words, voice and look."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from PyQt5.QtGui import QImage
from PyQt5.QtWidgets import (
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from rtbci.errors import RtbciError
from rtbci.files.atomic import atomic_path
from rtbci.speller.alphabets import ALPHABETS
from rtbci_apps.speller.participant.look import read_picture
from rtbci_apps.speller.people.profile import PICTURE, Profile
from rtbci_apps.speller.sound.speaker import Speaker
from rtbci_apps.speller.sound.voices import PIPER_VOICES, SYSTEM, check_voice
from rtbci_apps.speller.style.theme import plain_label

_CHOICES: dict[str, tuple[str, dict[Any, str]]] = {
    "preset": ("Keys", {"typing": "Letters and boards", "answers": "Six large answers"}),
    "pace": ("Pace", {1.0: "Full speed", 0.75: "A little slower", 0.5: "Half", 0.3: "Very slow"}),
    "sleep_after_s": (
        "Falls asleep",
        {None: "As usual", 300.0: "After 5 minutes unused", 0.0: "Only by the sleep key"},
    ),
    "voice": (
        "Voice",
        {SYSTEM: "The system's"} | {name: f"Natural, English: {name}" for name in PIPER_VOICES},
    ),
    "theme": ("Background", {"dark": "Dark", "light": "Light"}),
    "flash": ("Flashes", {"bright": "Bright", "colour": "In colours", PICTURE: "A picture"}),
}


def language_box(code: str) -> QComboBox:
    """The languages by their own names."""
    by_name = sorted(ALPHABETS.items(), key=lambda item: item[1].name)
    return _box({key: alphabet.name for key, alphabet in by_name}, code)


class SettingsWindow(QDialog):
    """Nothing is stored until all of it can be used."""

    def __init__(self, profile: Profile, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"rtbci: {profile.name}'s phrases and settings")
        self._profile, settings = profile, profile.settings
        self._picture: QImage | None = None
        self._trial = ExitStack()
        try:
            self._shown_phrases = settings.boards().phrases
        except RtbciError:  # which this window is there to put right
            self._shown_phrases = settings.phrases or ()
        self.phrases = QPlainTextEdit("\n".join(self._shown_phrases))
        self.words = QPlainTextEdit(profile.words)
        self.boxes = {"language": language_box(settings.language)}
        self.boxes |= {key: _box(_CHOICES[key][1], getattr(settings, key)) for key in _CHOICES}
        self.message = plain_label(style="alert")
        self.buttons = {
            label: QPushButton(label)
            for label in ("Choose a picture", "Try the voice", "Cancel", "Save")
        }
        for button, act in zip(
            self.buttons.values(),
            (self._ask_for_picture, self._try_voice, self.reject, self._save),
            strict=True,
        ):
            button.clicked.connect(act)
        self.buttons["Save"].setProperty("primary", True)
        self.buttons["Save"].setDefault(True)
        self.finished.connect(lambda _: self._trial.close())
        self._lay_out()

    def use_picture(self, path: Path) -> None:
        """Flash with this picture, once the settings are saved."""
        try:
            self._picture = read_picture(path)
        except RtbciError as error:
            self.message.setText(str(error))
        else:
            self.boxes["flash"].setCurrentIndex(self.boxes["flash"].findData(PICTURE))
            self.message.setText(
                f"{path.name} will be the flash. Recalibrate to make the most of it."
            )

    def _lay_out(self) -> None:
        form, row, halves = QFormLayout(), QHBoxLayout(), QHBoxLayout()
        left, right, column = QVBoxLayout(), QVBoxLayout(), QVBoxLayout(self)
        for key, box in self.boxes.items():
            form.addRow(_CHOICES[key][0] if key in _CHOICES else "Language", box)
        for button in self.buttons.values():
            row.addWidget(button)
        row.insertStretch(2)
        left.addWidget(plain_label("Phrases, one a line. Each is a key that speaks at once."))
        left.addWidget(self.phrases)
        right.addLayout(form)
        right.addWidget(plain_label("Names and sentences to offer while they type:"))
        right.addWidget(self.words)
        halves.addLayout(left, stretch=1)
        halves.addLayout(right, stretch=1)
        column.setContentsMargins(20, 16, 20, 16)
        column.setSpacing(12)
        column.addLayout(halves)
        column.addWidget(self.message)
        column.addLayout(row)
        self.resize(940, 620)

    def _ask_for_picture(self) -> None:
        kinds = "Pictures (*.png *.jpg *.jpeg *.bmp *.webp)"
        if name := QFileDialog.getOpenFileName(self, "A familiar face", str(Path.home()), kinds)[0]:
            self.use_picture(Path(name))

    def _try_voice(self) -> None:
        voice, language = (self.boxes[key].currentData() for key in ("voice", "language"))
        self._trial.close()
        speaker = self._trial.enter_context(Speaker(voice, language))
        speaker.say(self.phrases.toPlainText().strip().partition("\n")[0] or "1 2 3")

    def _save(self) -> None:
        profile, before = self._profile, self._profile.settings
        chosen = {key: box.currentData() for key, box in self.boxes.items()}
        changes = {key: value for key, value in chosen.items() if value != getattr(before, key)}
        lines = (" ".join(line.split()) for line in self.phrases.toPlainText().splitlines())
        if (phrases := tuple(dict.fromkeys(filter(None, lines)))) != self._shown_phrases:
            changes["phrases"] = phrases
        try:
            before.model_copy(update=changes).boards()
            check_voice(chosen["voice"])
            self._keep_picture(is_needed=chosen["flash"] == PICTURE)
            profile.write_words(self.words.toPlainText())
            profile.change(**changes)
        except RtbciError as error:
            self.message.setText(str(error))
        else:
            self.accept()

    def _keep_picture(self, *, is_needed: bool) -> None:
        path = self._profile.folder / PICTURE
        if self._picture is not None:
            with atomic_path(path) as scratch:
                self._picture.save(str(scratch))
        elif is_needed and not path.is_file():
            raise RtbciError("Choose a picture to flash with.")


def _box(choices: dict[Any, str], current: Any) -> QComboBox:
    """A value that was set elsewhere is on offer too."""
    box, offered = QComboBox(), choices | {current: choices.get(current, str(current))}
    for value, label in offered.items():
        box.addItem(label, value)
    box.setCurrentIndex(list(offered).index(current))
    return box
