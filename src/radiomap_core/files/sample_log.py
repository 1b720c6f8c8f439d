"""samples.csv: written whole, or appended to in flight so that a crash or a full disk costs as little as possible."""

import os
import threading
from collections import deque
from contextlib import suppress
from itertools import count
from pathlib import Path

from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import replacing
from radiomap_core.files.folder import lock, log_header
from radiomap_core.files.sample_rows import format_rows, parse_log
from radiomap_core.files.text import read_text
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import Samples

SYNC_EVERY_S = 0.25
ROWS_AT_ONCE = 20_000
MAX_BYTES = 2**29


def write_samples(path: Path, samples: Samples, anchor: Anchor | None = None) -> None:
    """Write the file whole or not at all. With an anchor it has latitude and longitude too."""
    with replacing(path) as file:
        file.write(log_header(bool(anchor)))
        for start in range(0, len(samples), ROWS_AT_ONCE):
            file.write(format_rows(samples[start : start + ROWS_AT_ONCE], anchor))


def read_samples(path: Path) -> Samples:
    """Read a log as this module wrote it or as a spreadsheet saved it again, without what a power cut tore."""
    if not path.is_file():
        raise RadiomapError(f"there is no sample log {path}; give the folder of an earlier survey")
    return parse_log(read_text(path, MAX_BYTES), path)


def restore_log(path: Path, samples: Samples, anchor: Anchor | None) -> None:
    """Make a log that holds these samples fit to be appended to. One that has to be rewritten is kept as a copy."""
    with open(_open_alone(path), "rb") as stored:
        data = stored.read()
    if data.startswith(log_header(bool(anchor))) and data.count(b"\n") == len(samples) + 1:
        return
    copies = (path.with_name(f"{path.stem}.saved{number}.csv") for number in count(1))
    with replacing(next(copy for copy in copies if not copy.exists())) as file:
        file.write(data)
    write_samples(path, samples, anchor)


class SampleLog:
    """Appends to samples.csv from a thread of its own, so that a slow or full disk never delays the caller.

    Rows that the disk refuses wait in memory and are tried again. The file holds whole rows only, except after a
    power cut, and opening it again removes that cut-off row.
    """

    def __init__(self, path: Path, anchor: Anchor | None = None) -> None:
        self.path = path
        self.fault = ""  # why rows are waiting, while they are
        self._anchor = anchor
        self._waiting: deque[Samples] = deque()
        self._file = _open_alone(path)
        self._size = _whole_length(self._file)
        os.ftruncate(self._file, self._size)
        self._unwritten = bytearray() if self._size else bytearray(log_header(bool(anchor)))
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="sample log", daemon=True)
        self._thread.start()

    def append(self, samples: Samples) -> None:
        self._waiting.append(samples)

    def close(self) -> None:
        """Write what is left. `fault` is empty afterwards if every row is on the disk."""
        if not self._closing.is_set():
            self._closing.set()
            self._thread.join()
            self._flush()
            os.close(self._file)

    def _run(self) -> None:
        with suppress(OSError):  # the file's name has to survive a power cut too
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        while not self._closing.wait(SYNC_EVERY_S):
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            parts = [self._waiting.popleft() for _ in range(len(self._waiting))]
            self._unwritten += format_rows(Samples.join(parts), self._anchor)
        if not self._unwritten:
            return
        try:
            written = 0
            while written < len(self._unwritten):
                written += os.pwrite(self._file, self._unwritten[written : written + 2**20], self._size + written)
            os.fsync(self._file)
        except OSError as error:
            self.fault = f"cannot write {self.path} ({error.strerror}); samples wait in memory until there is room"
            with suppress(OSError):
                os.ftruncate(self._file, self._size)
        else:
            self._size += written
            self._unwritten.clear()
            self.fault = ""


def _open_alone(path: Path) -> int:
    file = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    if not lock(file):
        os.close(file)
        raise RadiomapError(f"another flight is writing {path}; stop it, or choose another --out")
    return file


def _whole_length(file: int) -> int:
    """The length of the file up to its last line end."""
    end = os.fstat(file).st_size
    while end:
        start = max(0, end - 4096)
        if (last := os.pread(file, end - start, start).rfind(b"\n")) >= 0:
            return start + last + 1
        end = start
    return 0
