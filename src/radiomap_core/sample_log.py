"""samples.csv: written whole, or appended to in flight so that a crash or a full disk costs as little as possible."""

import os
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from radiomap_core.atomic import replacing
from radiomap_core.errors import RadiomapError
from radiomap_core.geodesy import Anchor
from radiomap_core.samples import FLIGHT, INITIAL, TRANSIT, Samples

COLUMNS = ("time_s", "x_m", "y_m", "z_m", "rss_dbm", "source")
GEOGRAPHIC_COLUMNS = ("latitude", "longitude")
SYNC_EVERY_S = 0.25
ROWS_AT_ONCE = 20_000
MAX_BYTES = 2**30


def write_samples(path: Path, samples: Samples, anchor: Anchor | None = None) -> None:
    """Write the file whole or not at all. With an anchor it has latitude and longitude too."""
    with replacing(path) as file:
        file.write(_header(bool(anchor)))
        for start in range(0, len(samples), ROWS_AT_ONCE):
            file.write(_rows(samples[start : start + ROWS_AT_ONCE], anchor))


def read_samples(path: Path) -> Samples:
    """Read a file that this module wrote, without the last line if that was cut off."""
    if not path.is_file():
        raise RadiomapError(f"there is no sample log {path}; give the folder of an earlier survey")
    if path.stat().st_size > MAX_BYTES:
        raise RadiomapError(f"{path} is larger than {MAX_BYTES >> 20} MiB, the limit for a sample log; split it")
    with path.open("rb") as file:
        header = file.readline().rstrip(b"\0").replace(b"\r\n", b"\n")
        if not any(whole.startswith(header) for whole in (_header(False), _header(True))):
            raise _altered(path, 1)
        rows = (_parse(path, number, line) for number, line in enumerate(file, 2) if _is_whole(line))
        return Samples.join(list(_batches(rows)))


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
        self._file = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        self._size = _whole_length(self._file)
        os.ftruncate(self._file, self._size)
        self._unwritten = bytearray() if self._size else bytearray(_header(bool(anchor)))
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
            self._unwritten += _rows(Samples.join(parts), self._anchor)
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


def _header(geographic: bool) -> bytes:
    return (",".join(COLUMNS + (GEOGRAPHIC_COLUMNS if geographic else ())) + "\n").encode()


def _rows(samples: Samples, anchor: Anchor | None) -> bytes:
    columns = [samples.time_s, *samples.position_m.T, samples.rss_dbm, samples.source]
    row = "%.3f,%.3f,%.3f,%.3f,%.4f,%s"
    if anchor and len(samples):
        columns += list(anchor.to_geographic(samples.position_m[:, :2]).T)
        row += ",%.8f,%.8f"
    return "".join(row % values + "\n" for values in zip(*(c.tolist() for c in columns), strict=True)).encode()


def _whole_length(file: int) -> int:
    """The length of the file up to its last line end."""
    end = os.fstat(file).st_size
    while end:
        start = max(0, end - 4096)
        if (last := os.pread(file, end - start, start).rfind(b"\n")) >= 0:
            return start + last + 1
        end = start
    return 0


def _is_whole(line: bytes) -> bool:
    # After a power cut some file systems show zeros where the last writes should have been.
    return line.endswith(b"\n") and b"\0" not in line and not line.isspace()


def _parse(path: Path, number: int, line: bytes) -> tuple[list[float], str]:
    fields = line.decode("latin-1").strip().split(",")
    if len(fields) < 6 or fields[5] not in (INITIAL, FLIGHT, TRANSIT):
        raise _altered(path, number)
    try:
        return [float(field) for field in fields[:5]], fields[5]
    except ValueError:
        raise _altered(path, number) from None


def _batches(rows: Iterator[tuple[list[float], str]]) -> Iterator[Samples]:
    while batch := list(islice(rows, ROWS_AT_ONCE)):
        numbers = np.array([row[0] for row in batch])
        yield Samples(numbers[:, 0], numbers[:, 1:4], numbers[:, 4], np.array([row[1] for row in batch], "U7"))


def _altered(path: Path, line: int) -> RadiomapError:
    return RadiomapError(
        f"line {line} of {path} is not as radiomap wrote it ({','.join(COLUMNS)}); "
        "restore the file, or map it with `radiomap reconstruct`, which reads any table"
    )
