"""Reading text in whatever encoding an editor or a spreadsheet saved it."""

import codecs
import re
import unicodedata
import warnings
from pathlib import Path

from rtbci.errors import RtbciError, RtbciWarning

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Bytes that Western text in Windows-1252 hardly holds, and whole words of non-ASCII letters.
_NOT_WESTERN = re.compile(rb"[\x81-\x83\x86-\x89\x8d\x8f\x90\x98\x9d]|[\x80-\xff]{4}")
_MOST_WESTERN_LETTERS = 24


def is_printable(text: str) -> bool:
    """As `str.isprintable`, but the joiners that Persian and Indic spelling need are letters."""
    return (
        text.replace("\N{ZERO WIDTH JOINER}", "")
        .replace("\N{ZERO WIDTH NON-JOINER}", "")
        .isprintable()
    )


def file_size(path: Path) -> int:
    """The size in bytes of an ordinary file that is not empty."""
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        raise RtbciError(f"{path} {cause}. Check the path.")
    if not (size := path.stat().st_size):
        raise RtbciError(f"{path} is empty. Copy or save it again.")
    return size


def read_text(path: Path, max_bytes: int) -> str:
    """A file's text, composed (NFC), with `\\n` for line ends and no byte-order mark."""
    if (size := file_size(path)) > max_bytes:
        raise RtbciError(
            f"{path} holds {size:,} bytes, and the limit for such a file is {max_bytes:,}. "
            "Check that it is the right file, or split it."
        )
    text = _decode(path.read_bytes(), path).replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise RtbciError(f"{path} is not a text file. Save it as plain text in UTF-8.")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _decode(data: bytes, path: Path) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or _unmarked_encoding(data[:1024])
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or b"\x00" in data:
            raise RtbciError(
                f"{path} is cut short or is not a text file. Save it as plain text in UTF-8."
            ) from error
        return _decode_code_page(data, path, line=data.count(b"\n", 0, error.start) + 1)


def _unmarked_encoding(start: bytes) -> str:
    """UTF-16 shows itself by the zero byte that goes with each ASCII character."""
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else "utf-8"


def _decode_code_page(data: bytes, path: Path, line: int) -> str:
    """No file names its code page: take the Western one aloud, or refuse what is unlike it."""
    unusual = bytes(sorted(byte for byte in set(data) if byte >= 0x80))
    mixed = not data.decode("utf-8", "ignore").isascii()
    if mixed or _NOT_WESTERN.search(data) or len(unusual) > _MOST_WESTERN_LETTERS:
        raise RtbciError(
            f"{path}, line {line}, is in a legacy code page, and the file does not say which. "
            "Save it as UTF-8."
        )
    warnings.warn(
        f"{path} is not UTF-8 (line {line}). It was read as Windows-1252, which gives "
        f"{' '.join(unusual.decode('cp1252'))}. If that is wrong, save it as UTF-8.",
        RtbciWarning,
        stacklevel=2,
    )
    return data.decode("cp1252")
