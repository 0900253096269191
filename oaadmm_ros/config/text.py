"""The one place where a user's bytes become text."""

import codecs
import io
import logging
import re
from pathlib import Path

from oaadmm_ros.errors import InputError

MAX_BYTES = 8 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from error
    if len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 2**20} MB")
    text = _decode(data, path)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; save it as text")
    # Word processors and web pages leave no-break and zero-width spaces; DOS tools an end-of-file mark.
    text = text.translate({0xFEFF: None, 0x200B: None, 0x1A: None, 0xA0: " ", 0x202F: " "})
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def relative_path(given: str, folder: Path) -> Path:
    """Paths start at the file that names them, and may have been typed on Windows."""
    path = folder / given.strip()
    try:
        return path if path.exists() else folder / given.strip().replace("\\", "/")
    except (OSError, ValueError):
        return path


def is_markup(path: Path) -> bool:
    """Whether it begins as XML does, in any encoding."""
    try:
        with open(path, "rb") if path.is_file() else io.BytesIO() as file:
            return re.match(rb"[\s\xef\xbb\xbf\xfe\xff]*<[?!a-zA-Z]", file.read(4096).replace(b"\0", b"")) is not None
    except (OSError, ValueError):
        return False  # reading it will name the cause


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: the file begins as {encoding} but is not, at byte {error.start}") from error
        line = data.count(b"\n", 0, error.start) + 1
    if b"\0" not in data:
        advice = "%s: line %d is not UTF-8, so the file is read as Windows-1252; save it as UTF-8 if names look wrong"
        logging.getLogger("oaadmm").warning(advice, path, line)
    return data.decode("cp1252", errors="replace")
