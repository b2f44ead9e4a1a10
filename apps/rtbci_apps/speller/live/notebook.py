"""All that a person has typed, which outlasts runs, restarts and crashes."""

from pathlib import Path

from rtbci.errors import RtbciError
from rtbci.speller.text import on_screen
from rtbci.streams.publisher import TextFile, with_line_end


class Notebook:
    """Goes on from the person's `own` file, or without one, below what `text_file` holds.

    With both, `text_file` gets what is typed from now on, below what it holds.
    """

    def __init__(self, own: Path | None = None, text_file: Path | None = None) -> None:
        self.text = self.problem = ""
        self._files: list[tuple[TextFile, str, int]] = []  # each with its head, and where it joins
        if own:
            self.text = (file := TextFile(own)).earlier
            self._files.append((file, "", 0))
        if text_file and not (own and own.resolve() == text_file.resolve()):
            held, line = (file := TextFile(text_file)).earlier, self.text.rpartition("\n")[2]
            if own:
                is_known = line and f"\n{held}".endswith(f"\n{line}")
                head = held.removesuffix(line) if is_known else with_line_end(held)
                self._files.append((file, head, len(self.text) - len(line)))
            else:
                self.text = with_line_end(held)
                self._files.append((file, "", 0))
        self._begun = self.text.rfind("\n") + 1

    @property
    def new_text(self) -> str:
        """The text from the line on that was open at the start."""
        return self.text[self._begun :]

    @property
    def on_screen(self) -> str:
        """What has not been cleared."""
        return on_screen(self.text)

    def write(self, text: str) -> None:
        """Replace the text, on the disk too. What cannot be written now is written next time."""
        self.text, self.problem = text, ""
        for file, head, start in self._files:
            try:
                file.write(head + text[start:])
            except RtbciError as error:
                self.problem = f"The text is not being saved. {error}"
