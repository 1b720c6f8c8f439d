"""Reading text files however an editor, a spreadsheet or a shell saved them."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from radiomap_core.errors import RadiomapError

MAX_TEXT_BYTES = 64 * 2**20
HEAD_BYTES = 4096
# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
END_OF_FILE = "\x00\x1a"  # the padding that a power cut leaves, and DOS's Ctrl-Z
CONTROLS = re.compile("[\x01-\x08\x0e-\x19]")
# Where surrogateescape puts each byte that is not UTF-8, and that byte's letter in Windows-1252.
STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES, encoding: str | None = None, first_bytes: int = -1) -> str:
    """The file's text with "\\n" line ends and no byte-order mark; with `first_bytes`, only its start.

    A mark decides the encoding, then `encoding`. Failing both it is UTF-16 or UTF-8, with Windows-1252 for the
    bytes that are neither: digits and ASCII names read the same in every legacy code page.
    """
    text = _decode(_read_bytes(path, max_bytes, first_bytes), path, encoding).lstrip("\ufeff").rstrip(END_OF_FILE)
    head = text[:HEAD_BYTES]
    if "\x00" in head and len(CONTROLS.findall(head)) > len(head) / 50:
        raise RadiomapError(f"{path} holds binary data, not text; export it as text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _read_bytes(path: Path, max_bytes: int, first_bytes: int) -> bytes:
    too_large = RadiomapError(f"{path} is larger than the limit of {max_bytes / 2**20:,.4g} MiB; give a smaller file")
    try:
        if path.stat().st_size > max_bytes:
            raise too_large
        with path.open("rb") as file:
            data = file.read(first_bytes if first_bytes >= 0 else max_bytes + 1)  # a pipe has no size
    except OSError as error:
        raise RadiomapError(f"cannot read {path} ({error.strerror}); check the path") from error
    if len(data) > max_bytes:
        raise too_large
    return data


def _decode(data: bytes, path: Path, encoding: str | None) -> str:
    marked = next((name for mark, name in MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data[:HEAD_BYTES])
    try:
        if known:
            "".encode(known)  # refuses the codecs that are not for text, such as zlib
        # An incremental decoder holds back a character that was cut off at the end, instead of failing on it.
        return codecs.getincrementaldecoder(known or "utf-8")().decode(data)
    except LookupError as error:
        raise RadiomapError(f"there is no encoding {known}; give one such as utf-8, cp1251 or shift_jis") from error
    except UnicodeError as error:
        if known:
            raise RadiomapError(f"{path} is not valid {known} ({error}); save it again as UTF-8") from error
        return data.decode("utf-8", "surrogateescape").translate(STRAY_BYTES)


def _unmarked_utf16(head: bytes) -> str | None:
    """Mostly-ASCII text in UTF-16 has a zero in every other byte."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) // 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def printable(text: str) -> str:
    """The text without control characters, which a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def listing(names: Iterable[str], most: int = 8) -> str:
    """Some names from a user's file, short enough for a message."""
    names = [printable(name if len(name) <= 60 else name[:57] + "...") for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
