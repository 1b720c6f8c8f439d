"""Logs in zip, gzip, bzip2, xz and tar files."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from radiomap.logs.formats.log import MAX_BINARY_BYTES, MAX_TEXT_BYTES, Source
from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import SAMPLES

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
STREAMS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
MAX_MEMBERS = 1000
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
            with next(opener for mark, opener in STREAMS.items() if source.head.startswith(mark))(
                source.path
            ) as stream:
                _copy(source, stream, folder / name, allowance)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError) as error:
        raise RadiomapError(
            f"{source.path} is damaged or locked, or there is no room to unpack it ({error}); unpack it yourself"
        ) from error
    return _logs_in(folder)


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


def _logs_in(folder: Path) -> list[Path]:
    if (folder / SAMPLES).is_file() or (folder / "metadata.yaml").is_file():
        return [folder]
    return [log for path in sorted(folder.iterdir()) for log in (_logs_in(path) if path.is_dir() else [path])]
