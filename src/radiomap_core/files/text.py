"""Reading text files however an editor, a spreadsheet or a shell saved them."""

import codecs
import math
import re
from collections.abc import Iterable
from pathlib import Path

from radiomap_core.errors import RadiomapError

MAX_TEXT_BYTES = 64 * 2**20
HEAD_BYTES = 4096
MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# A table has too few letters to tell every code page apart: among them all, "Länge" is taken for Urdu.
USUAL_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
OTHER_ENCODINGS = ["cp1251", "cp932", "cp949", "gb18030", "cp1252", "latin_1"]
END_OF_FILE = "\x00\x1a"  # the padding that a power cut leaves, and DOS's Ctrl-Z
CONTROLS = re.compile("[\x01-\x08\x0e-\x19]")


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES, encoding: str | None = None, first_bytes: int = -1) -> str:
    """The file's text with "\\n" line ends and no byte-order mark; with `first_bytes`, only its start.

    A mark decides the encoding, then `encoding`, then the content.
    """
    data = _read_bytes(path, max_bytes, first_bytes)
    text = _as_named(data, path, encoding) if encoding and not data.startswith(MARKS) else _as_found(data)
    text = text.lstrip("\ufeff").rstrip(END_OF_FILE)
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


def _as_named(data: bytes, path: Path, encoding: str) -> str:
    try:
        "".encode(encoding)  # refuses the codecs that are not for text, such as zlib
        # An incremental decoder holds back a character that was cut off at the end, instead of failing on it.
        return codecs.getincrementaldecoder(encoding)().decode(data)
    except LookupError as error:
        raise RadiomapError(f"there is no encoding {encoding}; give one such as utf-8, cp1251 or shift_jis") from error
    except UnicodeError as error:
        raise RadiomapError(f"{path} is not valid {encoding} ({error}); save it again as UTF-8") from error


def _as_found(data: bytes) -> str:
    """UTF-8 is never left to a guess, even with a few damaged bytes: a name must come back as it was written."""
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd") - data.count("\ufffd".encode()) if "\ufffd" in text else 0
    mostly_sound = not damaged or 2 * damaged <= len(text) - len(text.encode("ascii", "ignore"))
    wide = b"\x00" in data[:8].strip(b"\x00")
    if mostly_sound and not wide:
        return text
    from charset_normalizer import from_bytes

    usual = from_bytes(data, cp_isolation=USUAL_ENCODINGS, threshold=1).best()
    return str(usual or from_bytes(data, cp_isolation=OTHER_ENCODINGS, threshold=math.inf).best())


def printable(text: str) -> str:
    """The text without control characters, which a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def listing(names: Iterable[str], most: int = 8) -> str:
    """Some names from a user's file, short enough for a message."""
    names = [printable(name if len(name) <= 60 else name[:57] + "...") for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
