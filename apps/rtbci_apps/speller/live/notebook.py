"""All that a person has typed, which outlasts runs, restarts and crashes."""

import time
from dataclasses import dataclass
from pathlib import Path

from rtbci.errors import RtbciError
from rtbci.files.atomic import write_watched_text
from rtbci.limits import MAX_TABLE_BYTES
from rtbci.speller.text import on_screen
from rtbci.streams.publisher import with_line_end
from rtbci.streams.run_folder import encodable
from rtbci_apps.speller.people.salvage import keep_aside, salvage_text

_RETRY_S = 2.0


@dataclass(frozen=True)
class _File:
    """It holds `head`, and then the text from `start` on."""

    path: Path
    head: str = ""
    start: int = 0


class Notebook:
    """Goes on from the person's `own` file, or without one, below what `text_file` holds.

    With both, `text_file` gets what is typed from now on, below what it holds. `damage` says what
    was wrong with them at the start, and `problem` why the text is not on the disk.
    """

    def __init__(self, own: Path | None = None, text_file: Path | None = None) -> None:
        self.text = self.problem = self.damage = ""
        self._files: list[_File] = []
        self._tried_s = 0.0
        if text_file and text_file.suffix.lower() != ".txt":
            raise RtbciError(f"The text file {text_file} must end in .txt. Give it such a name.")
        if own and (held := self._read(own)) is not None:
            self.text = held
            self._files.append(_File(own))
        is_other = text_file and not (own and own.resolve() == text_file.resolve())
        if text_file and is_other and (held := self._read(text_file)) is not None:
            line = self.text.rpartition("\n")[2]
            if own:
                is_known = line and f"\n{held}".endswith(f"\n{line}")
                head = held.removesuffix(line) if is_known else with_line_end(held)
                self._files.append(_File(text_file, head, len(self.text) - len(line)))
            else:
                self.text = with_line_end(held)
                self._files.append(_File(text_file))
        self._begun = self.text.rfind("\n") + 1
        self.write(self.text)

    @property
    def new_text(self) -> str:
        """The text from the line on that was open at the start."""
        return self.text[self._begun :]

    @property
    def on_screen(self) -> str:
        """What has not been cleared."""
        return on_screen(self.text)

    def write(self, text: str) -> None:
        """Replace the text, on the disk too."""
        self.text, self.problem, self._tried_s = text, "", time.monotonic()
        for file in self._files:
            try:
                write_watched_text(file.path, encodable(file.head + text[file.start :]))
            except RtbciError as error:
                self.problem = f"The text is not being saved. {error}"

    def catch_up(self, *, at_once: bool = False) -> None:
        """Try again to write what could not be written."""
        if self.problem and (at_once or time.monotonic() - self._tried_s > _RETRY_S):
            self.write(self.text)

    def _read(self, path: Path) -> str | None:
        """None for a file that cannot be read, and so must not be written over."""
        try:
            text, damage = salvage_text(path, MAX_TABLE_BYTES)
        except OSError as error:
            self.damage += f"{path} cannot be read ({error.strerror}), so no text is added to it. "
            return None
        if damage:
            keep_aside(path)
            self.damage += f"{damage} "
        return text
