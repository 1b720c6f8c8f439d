"""Logs in folders, and in zip, gzip, bzip2, xz and tar files."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from radiomap.logs.formats.log import MAX_BINARY_BYTES, MAX_TEXT_BYTES, Source
from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import SAMPLES

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
STREAMS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
MAX_MEMBERS = 20_000
BINARY_LOGS = (".tlog", ".ulg", ".bin", ".mcap", ".db3", ".tar", ".zip", ".xlsx")
MAYBE_LOGS = (".txt", ".json", ".xml", "")  # beside other files, these are as often notes
_NEVER_LOGS = re.compile(
    r"(^|/)(\.|__MACOSX/|readme|licen[cs]e)|\.(md|pdf|png|jpe?g|gif|tiff?|html?|docx?|parm|param|ini|py)$",
    re.IGNORECASE,
)


@dataclass
class Allowance:
    """How much more may be unpacked, counted over all the archives within one file."""

    bytes: int


def recognises(source: Source) -> bool:
    if source.path.is_dir():
        return not _is_one_log(source.path)
    return source.head.startswith((*ZIP, *STREAMS)) or _is_tar(source)


def _is_tar(source: Source) -> bool:
    return source.head[257:262] == b"ustar"


def unpack(source: Source, folder: Path, allowance: Allowance) -> list[Path]:
    """Unpack into the empty `folder`, and return the logs there: files, and the folders of bags and surveys."""
    try:
        if source.head.startswith(ZIP):
            with zipfile.ZipFile(source.path) as packed:
                sizes = {member: member.file_size for member in packed.infolist() if not member.is_dir()}
                for member, target in _targets(source, {m: (m.filename, n) for m, n in sizes.items()}, folder):
                    with packed.open(member) as stream:
                        _copy(source, stream, target, allowance)
        elif _is_tar(source):
            with tarfile.open(source.path, "r:") as tar:
                entries = {entry: (entry.name, entry.size) for entry in tar if entry.isfile()}
                for entry, target in _targets(source, entries, folder):
                    _copy(source, tar.extractfile(entry), target, allowance)
        else:
            name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", re.sub(r"(?i)\.tgz$", ".tar", source.path.name)) or "log"
            opener = next(opener for mark, opener in STREAMS.items() if source.head.startswith(mark))
            with opener(source.path) as stream:
                _copy(source, stream, folder / name, allowance)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError) as error:
        raise RadiomapError(
            f"{source.path} is damaged or locked, or there is no room to unpack it ({error}); unpack it yourself"
        ) from error
    return logs_in(folder)


def _targets(source: Source, members: dict[Any, tuple[str, int]], folder: Path) -> list[tuple[Any, Path]]:
    """Where each member that may be a log goes. No name can lead out of the folder."""
    targets = []
    for member, (name, size) in members.items():
        parts = [part for part in re.split(r"[/\\:]", name) if part.strip(".")]
        if parts and not _NEVER_LOGS.search("/".join(parts)):
            targets.append((member, folder.joinpath(*parts)))
            _check(source, size, _limit(targets[-1][1]))
    if len(targets) > MAX_MEMBERS:
        raise RadiomapError(f"{source.path} holds more than the limit of {MAX_MEMBERS:,} files; unpack those you need")
    _check(source, sum(members[member][1] for member, _ in targets), MAX_BINARY_BYTES)
    return targets


def _copy(source: Source, stream: Any, target: Path, allowance: Allowance) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("wb") as file:
        while block := stream.read(2**20):
            allowance.bytes -= len(block)
            _check(source, MAX_BINARY_BYTES - allowance.bytes, MAX_BINARY_BYTES)
            _check(source, file.tell() + len(block), _limit(target))
            file.write(block)


def _limit(target: Path) -> int:
    return MAX_BINARY_BYTES if target.suffix.lower() in BINARY_LOGS else MAX_TEXT_BYTES


def _check(source: Source, size: int, limit: int) -> None:
    if size > limit:
        raise RadiomapError(f"{source.path} unpacks to more than the limit of {limit >> 20:,} MiB; give a smaller log")


def logs_in(folder: Path) -> list[Path]:
    """In the order of their names, with 2 before 10. Beside other logs, a map that was made from logs is left out."""
    try:
        found = list(islice(_walk(folder), MAX_MEMBERS + 1))
    except OSError as error:
        raise RadiomapError(f"cannot read {error.filename} ({error.strerror}); check its permissions") from error
    if len(found) > MAX_MEMBERS:
        raise RadiomapError(f"{folder} holds more than the limit of {MAX_MEMBERS:,} files; give those that you need")
    mapped = list(filter(_is_a_map_of_logs, found))
    if len(mapped) < len(found):
        found = [path for path in found if path not in mapped]
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(24), str(path)))


def _walk(folder: Path) -> Iterator[Path]:
    if _is_one_log(folder):
        yield folder
        return
    for path in folder.iterdir():
        if _NEVER_LOGS.search(path.name) or path.name == "__MACOSX":
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _walk(path)


def _is_a_map_of_logs(path: Path) -> bool:
    if not (path / SAMPLES).is_file():
        return False
    from radiomap_core.site import SITE_FILE  # it brings scipy, which `inspect` should not wait for

    return not (path / SITE_FILE).is_file()


def _is_one_log(folder: Path) -> bool:
    """A survey or a bag."""
    marks = (SAMPLES, "metadata.yaml", "*.mcap", "*.db3")
    return any(any(folder.glob(mark)) for mark in marks)
