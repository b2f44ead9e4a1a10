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
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from rtbci.errors import RtbciError
from rtbci.files.atomic import atomic_path
from rtbci.paradigm.preset import load_preset
from rtbci.speller.alphabets import ALPHABETS, in_language
from rtbci_apps.speller.participant.look import read_picture
from rtbci_apps.speller.people.profile import PICTURE, Profile
from rtbci_apps.speller.people.settings import PACES, Settings
from rtbci_apps.speller.sound.speaker import Speaker
from rtbci_apps.speller.sound.voices import PIPER_VOICES, SYSTEM, check_voice
from rtbci_apps.speller.style.theme import plain_label, resize_within_screen, scrolling
from rtbci_apps.speller.watcher.call_command import run_call_command, split_command

_CHOICES: dict[str, tuple[str, dict[Any, str]]] = {
    "preset": (
        "Chooses by",
        {
            "typing": "Looking at letters",
            "large": "Looking at larger letters",
            "answers": "Looking at a few large answers",
            "centre": "Watching one place, without moving the eyes",
            "listening": "Listening, with no screen",
            "scanning": "A switch alone, with no cap",
            "imagery": "Imagining a movement, which needs its own calibration",
        },
    ),
    "switch": (
        "Switch",
        {
            "": "None",
            "key:Space": "One that types a space",
            "key:F8": "One that types F8",
            "mouse": "One that clicks the mouse",
            "imagery": "Imagining a movement",
        },
    ),
    "pace": ("Pace", PACES),
    "sleep_after_s": (
        "Falls asleep",
        {None: "As usual", 300.0: "After 5 minutes unused", 0.0: "Only by the sleep key"},
    ),
    "voice": (
        "Voice",
        {SYSTEM: "The system's"} | {name: f"Natural, English: {name}" for name in PIPER_VOICES},
    ),
    "speech_rate": ("Speaks", {0.7: "Slowly", 1.0: "As usual", 1.3: "Quickly"}),
    "volume": ("Volume", {1.0: "Full", 0.5: "Softer", 0.2: "Soft"}),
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
        usual = in_language(
            load_preset("answers"), settings.language if settings.language in ALPHABETS else "en"
        )
        self._shown_answers = settings.answers or usual.answers
        self.answers = QPlainTextEdit("\n".join(self._shown_answers))
        self.call_command = QLineEdit(settings.call_command)
        self.call_command.setPlaceholderText("A program to run, such as a pager's. Optional.")
        self.words = QPlainTextEdit(profile.words)
        self.boxes = {"language": language_box(settings.language)}
        self.boxes |= {key: _box(_CHOICES[key][1], getattr(settings, key)) for key in _CHOICES}
        self.message = plain_label(style="alert")
        self.buttons = {
            label: QPushButton(label)
            for label in ("Choose a picture", "Try the voice", "Try the command", "Cancel", "Save")
        }
        for button, act in zip(
            self.buttons.values(),
            (self._ask_for_picture, self._try_voice, self._try_command, self.reject, self._save),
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
        form.addRow("At an alarm", self.call_command)
        for button in self.buttons.values():
            row.addWidget(button)
        row.insertStretch(3)
        left.addWidget(plain_label("Phrases, one a line. Each is a key that speaks at once."))
        left.addWidget(self.phrases, stretch=2)
        left.addWidget(plain_label("The large answers, one a line. Up to six."))
        left.addWidget(self.answers, stretch=1)
        right.addLayout(form)
        right.addWidget(plain_label("Names and sentences to offer while they type:"))
        right.addWidget(self.words)
        halves.addLayout(left, stretch=1)
        halves.addLayout(right, stretch=1)
        column.setContentsMargins(20, 16, 20, 16)
        column.setSpacing(12)
        halves.setContentsMargins(0, 0, 0, 0)
        (both := QWidget()).setLayout(halves)
        column.addWidget(scrolling(both))
        column.addWidget(self.message)
        column.addLayout(row)
        resize_within_screen(self, 980, 680)

    def _ask_for_picture(self) -> None:
        kinds = "Pictures (*.png *.jpg *.jpeg *.bmp *.webp)"
        if name := QFileDialog.getOpenFileName(self, "A familiar face", str(Path.home()), kinds)[0]:
            self.use_picture(Path(name))

    def _try_voice(self) -> None:
        chosen = {key: box.currentData() for key, box in self.boxes.items()}
        self._trial.close()
        speaker = self._trial.enter_context(Speaker(Settings(**chosen).speech))
        speaker.say(self.phrases.toPlainText().strip().partition("\n")[0] or "1 2 3")

    def _try_command(self) -> None:
        self.message.setText("Running the command…")
        self.message.repaint()
        self.message.setText(run_call_command(self.call_command.text(), "test", self._profile.name))

    def _save(self) -> None:
        profile, before = self._profile, self._profile.settings
        chosen = {key: box.currentData() for key, box in self.boxes.items()}
        chosen["call_command"] = self.call_command.text().strip()
        changes = {key: value for key, value in chosen.items() if value != getattr(before, key)}
        if (phrases := _lines(self.phrases)) != self._shown_phrases:
            changes["phrases"] = phrases
        if (answers := _lines(self.answers)) != self._shown_answers:
            changes["answers"] = answers or None
        try:
            before.model_copy(update=changes).boards()
            check_voice(chosen["voice"])
            self._keep_picture(is_needed=chosen["flash"] == PICTURE)
            split_command(chosen["call_command"])
            if self.words.toPlainText() != profile.words:
                profile.write_words(self.words.toPlainText())
            profile.learn_in(None)  # while it is still the same way of choosing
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


def _lines(field: QPlainTextEdit) -> tuple[str, ...]:
    lines = (" ".join(line.split()) for line in field.toPlainText().splitlines())
    return tuple(dict.fromkeys(filter(None, lines)))


def _box(choices: dict[Any, str], current: Any) -> QComboBox:
    """A value that was set elsewhere is on offer too."""
    box, offered = QComboBox(), choices | {current: choices.get(current, str(current))}
    for value, label in offered.items():
        box.addItem(label, value)
    box.setCurrentIndex(list(offered).index(current))
    return box
