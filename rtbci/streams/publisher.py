"""Handing what is typed to other programs."""

import warnings
from pathlib import Path
from typing import Self

from rtbci.decoding.linked.route import LinkedRoute
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.files.atomic import write_watched_text
from rtbci.files.text import read_text
from rtbci.limits import MAX_TABLE_BYTES
from rtbci.session import Scored, Selection
from rtbci.streams.outlets import FmriOutlet, SelectionOutlet
from rtbci.streams.run_folder import encodable


class TextFile:
    """A text file that other programs may watch. `earlier` is what it held when it was opened."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() != ".txt":
            raise RtbciError(f"The text file {path} must end in .txt. Give it such a name.")
        has_text = path.exists() and path.stat().st_size
        self._path, self.earlier = path, read_text(path, MAX_TABLE_BYTES) if has_text else ""
        self.write(self.earlier)

    def write(self, text: str) -> None:
        """Replace it whole, since backspace shortens it."""
        write_watched_text(self._path, encodable(text))


def with_line_end(text: str) -> str:
    """`text`, such that what follows it begins a line."""
    return text if text.endswith("\n") or not text else f"{text}\n"


class Publisher:
    """Sends each selection as an LSL stream, and keeps the text below what `text_file` held."""

    def __init__(self, text_file: Path | None = None, name: str = "rtbci-selections") -> None:
        self._text_file = TextFile(text_file) if text_file else None
        self._outlet = SelectionOutlet(name)
        self._fmri: FmriOutlet | None = None

    def predict_with(self, route: LinkedRoute | None) -> None:
        """Open the stream of predicted fMRI, if there is a linkage and it is not open yet."""
        if route and not self._fmri:
            self._fmri = FmriOutlet(route.series)

    def send_prediction(self, scored: Scored) -> None:
        """Publish a flash's predicted fMRI, if it has any."""
        if self._fmri and scored.latent is not None:
            self._fmri.send(scored.latent, scored.flash.onset_s)

    def send(self, selection: Selection, text: str) -> None:
        """Publish a selection and the whole text after it."""
        self._outlet.send(selection, text)

    def write(self, text: str) -> None:
        """Keep the text file up with the text, which a correction changes too."""
        if self._text_file is not None:
            try:
                self._text_file.write(with_line_end(self._text_file.earlier) + text)
            except RtbciError as error:
                warnings.warn(f"{error} Spelling goes on.", RtbciWarning, stacklevel=2)

    def close(self) -> None:
        """Take the streams away."""
        self._outlet.close()
        if self._fmri:
            self._fmri.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
