"""A profile as one ZIP file, for a backup or another computer. The EEG recordings stay behind."""

import re
import struct
import zipfile
import zlib
from pathlib import Path

from rtbci.errors import RtbciError
from rtbci.files.atomic import atomic_path, scratch_folder
from rtbci.limits import MAX_MODEL_BYTES
from rtbci_apps.speller.people.models import EARLIER_MODELS
from rtbci_apps.speller.people.profile import (
    FILES,
    SETTINGS,
    WAYS,
    Profile,
    new_folder,
    people_folder,
)

_MODEL = re.compile(rf"({WAYS}/\w+/)?({EARLIER_MODELS}/)?[\w-]+\.rtbci")
_END_RECORD = struct.Struct("<4s6xH")  # a ZIP file's last signature, and its number of members


def export_profile(profile: Profile, path: Path) -> None:
    """Write the settings, models, words, text, messages, diary and picture.

    An earlier export is replaced only by one that has a whole model, if the person has any.
    """
    if path.suffix.lower() != ".zip":
        raise RtbciError(f"The name {path.name} must end in .zip.")
    with profile.in_use(), atomic_path(path) as scratch:
        profile.learn_in(None)
        if path.exists() and profile.model_path and not profile.model():
            raise RtbciError(f"The model is damaged, so {path.name} is kept. Choose another name.")
        with zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(profile.folder.rglob("*")):
                if _belongs(name := file.relative_to(profile.folder).as_posix()):
                    archive.write(file, name)


def import_profile(path: Path, name: str | None = None) -> Profile:
    """Add the person in an exported file, by their own name or this one. Nobody is replaced.

    A command for a call is left behind: a file must not bring a program to run.
    """
    people_folder().mkdir(parents=True, exist_ok=True)
    with scratch_folder(people_folder()) as scratch:
        try:
            _unpack(path, scratch / "person")
        except (
            zipfile.BadZipFile,
            KeyError,
            zlib.error,
            RuntimeError,
            EOFError,
            OSError,
            ValueError,
        ) as error:
            raise RtbciError(f"{path.name} is not an exported person, or is damaged.") from error
        draft = Profile(scratch / "person")
        name, command = " ".join((name or draft.name).split()), draft.settings.call_command
        folder = new_folder(name)
        draft.change(name=name, unfinished_run=None, call_command="")
        draft.model()
        added = Profile(draft.folder.rename(folder))
    added.problems += draft.problems
    if command:
        added.problems.append(f"Set the command for a call again, if you trust it: {command}")
    return added


def _unpack(path: Path, folder: Path) -> None:
    """Every member is checked, also one that is not wanted: a damaged name would hide a file."""
    with zipfile.ZipFile(path) as archive, path.open("rb") as file:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_MODEL_BYTES:
            raise RtbciError(f"{path.name} holds over 1 GB, which no profile does.")
        file.seek(-22 - len(archive.comment), 2)
        if _END_RECORD.unpack(file.read(_END_RECORD.size)) != (b"PK\x05\x06", len(members)):
            raise zipfile.BadZipFile("members are missing")
        if archive.testzip():
            raise zipfile.BadZipFile("a member is damaged")
        archive.getinfo(SETTINGS)
        archive.extractall(folder, [member for member in members if _belongs(member.filename)])


def _belongs(name: str) -> bool:
    return name in FILES or bool(_MODEL.fullmatch(name))
