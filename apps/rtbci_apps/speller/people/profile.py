"""A person's folder: their settings, model, words, text and runs."""

import os
import re
import shutil
import time
import unicodedata
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from rtbci.decoding.model import Model
from rtbci.decoding.names import IMAGERY
from rtbci.errors import RtbciError
from rtbci.files.atomic import write_text
from rtbci.files.text import is_printable
from rtbci.files.toml import dump_toml, load_toml
from rtbci.limits import MAX_OWN_TEXT_BYTES, MAX_TABLE_BYTES
from rtbci.paradigm.preset import load_preset
from rtbci_apps.speller.people.diary import Diary
from rtbci_apps.speller.people.models import MODEL, Models
from rtbci_apps.speller.people.salvage import keep_aside, salvage_text
from rtbci_apps.speller.people.settings import MAX_NAME_CHARACTERS, Settings

SETTINGS, WORDS, TEXT, PICTURE = "profile.toml", "words.txt", "text.txt", "picture.png"
MESSAGES, DIARY, TRANSLATION = "messages.txt", "diary.jsonl", "translation.toml"
FILES = (SETTINGS, WORDS, TEXT, PICTURE, MESSAGES, DIARY, TRANSLATION)
WAYS = "ways"
"""Holds a folder of models for each way of choosing but the grid."""

_SPARE_SETTINGS = "profile-copy.toml"
_RECALLED_CHARACTERS = 100_000
_RETRY_S = 5.0


class NameTaken(RtbciError):
    """There is somebody of that name already."""


class Profile:
    """Opens with whatever is good, and lists in `problems` what is not.

    `for_now` holds settings that a command line has changed for one sitting.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.text_path, self.runs = folder, folder / TEXT, folder / "runs"
        self.diary = Diary(folder / DIARY)
        self.problems: list[str] = []
        self.for_now: dict[str, Any] = {}
        self._owed: dict[str, tuple[Callable[[], None], str]] = {}
        self._messages: list[str] | None = None
        self._tried_s = 0.0
        self._stored: Settings
        self._read_settings()
        self.name = self._stored.name or folder.name

    @property
    def settings(self) -> Settings:
        """The settings that hold now."""
        return self._stored.model_copy(update=self.for_now)

    @property
    def models(self) -> Models:
        """Those for the person's way of choosing."""
        way = "grid"
        with suppress(RtbciError):  # the usual preset then holds
            way = load_preset(self.settings.preset).way
        return Models(self.folder if way == "grid" else self.folder / WAYS / way, self.tell)

    @property
    def imagery_path(self) -> Path:
        """Where their model of imagined movement is kept."""
        return self.folder / WAYS / IMAGERY / MODEL

    def is_called(self, name: str) -> bool:
        """Whether this is their name. With the settings lost, only the folder's is left of it."""
        is_like = self._is_damaged and _stem(self.name) == _stem(name)
        return is_like or _plain(self.name) == _plain(name)

    def tell(self, problem: str) -> None:
        """Add to what the carer should know."""
        if problem and problem not in self.problems:
            self.problems.append(problem)

    def change(self, **changes: Any) -> None:
        """Store these settings."""
        self._write_settings(stored := self._stored.model_copy(update=changes))
        self._stored = stored
        self.for_now = {key: value for key, value in self.for_now.items() if key not in changes}

    def note_down(self, **changes: Any) -> None:
        """Store what the program itself keeps, as soon as the disk allows."""
        self._stored = self._stored.model_copy(update=changes)
        self.persist("settings", lambda: self._write_settings(self._stored))

    def persist(self, what: str, write: Callable[[], None]) -> None:
        """Write now, or if that fails, say so and leave it to `catch_up`."""
        if (owed := self._owed.pop(what, None)) and owed[1] in self.problems:
            self.problems.remove(owed[1])
        try:
            write()
        except (RtbciError, OSError):
            self._owed[what] = write, f"The disk is full or read-only: the {what} cannot be saved."
            self._tried_s = time.monotonic()
            self.tell(self._owed[what][1])

    def catch_up(self, *, at_once: bool = False) -> None:
        """Try again to write what could not be written."""
        if at_once or time.monotonic() - self._tried_s > _RETRY_S:
            for what, (write, _) in list(self._owed.items()):
                self.persist(what, write)

    @property
    def words(self) -> str:
        """The names and sentences that a carer has written down."""
        return self._read(WORDS, MAX_OWN_TEXT_BYTES)

    def write_words(self, words: str) -> None:
        """Replace them."""
        if len(words.encode()) > MAX_OWN_TEXT_BYTES:
            raise RtbciError(f"The words are over {MAX_OWN_TEXT_BYTES >> 20} MB. Keep fewer.")
        write_text(self.folder / WORDS, words)

    @property
    def messages(self) -> list[str]:
        """What the person has saved, the oldest first."""
        if self._messages is None:
            lines = self._read(MESSAGES, MAX_OWN_TEXT_BYTES).split("\n")
            self._messages = [line for line in lines if line.strip()]
        return self._messages

    def save_message(self, message: str) -> None:
        """Add one."""
        if message not in (messages := self.messages):
            messages.append(message)
            text = "\n".join(messages) + "\n"
            self.persist("messages", lambda: write_text(self.folder / MESSAGES, text))

    @property
    def own_text(self) -> str:
        """What completions are learnt from: the words, and what the person has typed lately."""
        typed = ""
        with suppress(OSError):  # the notebook says what is wrong with this file
            typed = salvage_text(self.text_path, MAX_TABLE_BYTES)[0].rpartition("\n")[0]
        return f"{self.words}\n{typed[-_RECALLED_CHARACTERS:]}"

    @property
    def model_path(self) -> Path | None:
        """Where the newest model is. After a crash, that is in the folder of the run."""
        learnt = self._learnt_path
        return learnt if learnt and learnt.is_file() else self.models.path

    def model(self) -> Model | None:
        """The model with all that it has learnt of this person, if there is one yet."""
        learnt = self.models.vetted(path) if (path := self._learnt_path) else None
        return learnt or self.models.load()

    def learn_in(self, run: Path | None) -> None:
        """The model goes on learning in this run's folder, or with None, has done so."""
        if (path := self._learnt_path) and (learnt := self.models.vetted(path)):
            self.persist("model", partial(self.models.go_on_with, learnt))
        if run and run.is_relative_to(self.folder):
            self.note_down(unfinished_run=run.relative_to(self.folder).as_posix())
        elif run or "model" not in self._owed:
            self.note_down(unfinished_run=str(run.resolve()) if run else None)

    def replace_model(self, model: Model) -> None:
        """Use this model from now on, and keep the one before it."""
        self.learn_in(None)
        self.persist("model", partial(self.models.replace, model))

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keep other windows from this profile. A lock that a crash has left is taken over."""
        from PyQt5.QtCore import QLockFile

        lock = QLockFile(str(self.folder.with_name(f".{self.folder.name}.lock")))
        lock.setStaleLockTime(0)
        if not lock.tryLock(0) and lock.error() == QLockFile.LockError.LockFailedError:
            raise RtbciError(f"{self.name}'s speller is open already. Close it first.")
        try:
            self._read_settings()
            yield
        finally:
            self.catch_up(at_once=True)
            lock.unlock()

    def delete(self) -> None:
        """Remove all that is kept of the person, their recordings too."""
        with self.in_use():
            shutil.rmtree(self.folder)

    @property
    def _learnt_path(self) -> Path | None:
        run = self._stored.unfinished_run
        return self.folder / run / "learnt.rtbci" if run else None

    def _read(self, name: str, limit_bytes: int) -> str:
        try:
            text, problem = salvage_text(self.folder / name, limit_bytes)
        except OSError as error:
            text, problem = "", f"{name} cannot be read: {error.strerror}."
        self.tell(problem)
        return text

    def _read_settings(self) -> None:
        self._is_damaged = False
        try:
            self._stored = load_toml(self.folder / SETTINGS, Settings)
            return
        except (RtbciError, OSError) as error:
            self._is_damaged, cause = True, str(error)
        try:
            self._stored, instead = load_toml(self.folder / _SPARE_SETTINGS, Settings), "last good"
        except (RtbciError, OSError):
            changed = datetime.fromtimestamp(self.folder.stat().st_mtime).isoformat()
            name = self.folder.name[:-7].replace("-", " ").title()
            self._stored, instead = Settings(name=name, last_used=changed), "usual"
        self.tell(
            f"{self._stored.name}'s settings are damaged, so the {instead} ones hold. {cause}"
        )

    def _write_settings(self, settings: Settings) -> None:
        if self._is_damaged:
            keep_aside(self.folder / SETTINGS)
        dump_toml(self.folder / SETTINGS, settings)
        self._is_damaged = False
        dump_toml(self.folder / _SPARE_SETTINGS, settings)


def people_folder() -> Path:
    """In the system's place for a user's data, or in RTBCI_DATA_DIR."""
    data = os.environ.get("RTBCI_DATA_DIR") or user_data_path("rtbci", appauthor=False)
    return Path(data).absolute() / "people"


def profiles() -> list[Profile]:
    """Everybody, whoever came last first. Somebody whose settings are lost keeps their place."""
    folders = {
        path.parent for name in (SETTINGS, TEXT) for path in people_folder().glob(f"[!.]*/{name}")
    }
    found = map(Profile, sorted(folders))
    return sorted(found, key=lambda profile: profile.settings.last_used, reverse=True)


def find_profile(name: str) -> Profile | None:
    """The person of this name, in any letter case."""
    return next((one for one in profiles() if one.is_called(name)), None)


def add_profile(settings: Settings, name: str) -> Profile:
    """A new person."""
    folder = new_folder(name := " ".join(name.split()))
    dump_toml(folder / SETTINGS, settings)
    Profile(folder).change(name=name, last_used=now())
    return Profile(folder)


def new_folder(name: str) -> Path:
    """Where a new person of this name is to be kept. Any name gives one that every system takes."""
    if not 0 < len(name) <= MAX_NAME_CHARACTERS:
        raise RtbciError(f"Give the person a name of 1 to {MAX_NAME_CHARACTERS} characters.")
    if not is_printable(name):
        raise RtbciError(f"The name {name!r} has a hidden sign. Type it again.")
    if find_profile(name):
        raise NameTaken(f"There is a {name} already. Choose them, or give another name.")
    return people_folder() / f"{_stem(name)}-{uuid.uuid4().hex[:6]}"


def now() -> str:
    """For `last_used`."""
    return datetime.now().isoformat(timespec="milliseconds")


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _stem(name: str) -> str:
    return re.sub(r"\W+", "-", _plain(name))[:30].strip("-") or "person"
