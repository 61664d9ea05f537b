"""Reading text files in the encodings and line ends that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from sparsebeam.errors import InputError

UNREADABLE = "\N{REPLACEMENT CHARACTER}"


def require_file(path: Path, most_bytes: int) -> None:
    """Raise InputError if the file is missing, unreadable, empty or too large."""
    try:
        if not path.is_file():
            raise InputError(f"There is no file at {path}. Check the path.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if size == 0:
        raise InputError(f"{path} is empty.")
    if size > most_bytes:
        raise InputError(
            f"{path} has {size / 2**20:,.1f} MiB, and the limit for this kind of file is "
            f"{most_bytes // 2**20} MiB. Check that it is the right file, or save less."
        )


def read_text(path: Path, most_bytes: int) -> str:
    """Return the text, with \\n for line ends. Bytes of an unknown code page become UNREADABLE."""
    require_file(path, most_bytes)
    data = path.read_bytes()
    text = data.decode(_encoding(data), errors="replace")
    return re.sub("\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
