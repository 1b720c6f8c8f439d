"""What a format's reader is given, and what it returns."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Table
from radiomap_core.files.text import read_text

MAX_TEXT_BYTES = 512 * 2**20
MAX_BINARY_BYTES = 2**30
HEAD_BYTES = 512
OPENING_LETTERS = 8192
PREVIEW_BYTES = 4 * 2**20
# Heights in these columns have a certain unit and reference.
ABOVE_TAKE_OFF = "height above take-off (m)"
ABOVE_GROUND = "height above ground (m)"
ABOVE_SEA = "altitude above sea level (m)"
ABOVE_ELLIPSOID = "altitude above the ellipsoid (m)"


@dataclass
class Source:
    """A file or folder to read. Its text is decoded once, so it may be a pipe."""

    path: Path
    settings: LogSettings
    preview: bool = False  # whether the first lines of a long text will do
    shortened: bool = False  # whether `text` is only those

    @cached_property
    def head(self) -> bytes:
        """The first bytes of a regular file."""
        if not self.path.is_file():
            return b""
        try:
            with self.path.open("rb") as file:
                return file.read(HEAD_BYTES)
        except OSError as error:
            raise RadiomapError(f"cannot read {self.path} ({error.strerror}); check its permissions") from error

    @cached_property
    def text(self) -> str:
        if not (self.preview and PREVIEW_BYTES < self.path.stat().st_size <= MAX_TEXT_BYTES):
            return self.whole_text()
        self.shortened = True
        text = read_text(self.path, MAX_TEXT_BYTES, self.settings.encoding or None, first_bytes=PREVIEW_BYTES)
        return text[: text.rfind("\n") + 1] or text

    @property
    def opening(self) -> str:
        """The first letters of the text that are not blank."""
        return self.text[:OPENING_LETTERS].lstrip()

    def whole_text(self) -> str:
        self.shortened = False
        return read_text(self.path, MAX_TEXT_BYTES, self.settings.encoding or None)

    def check_size(self) -> None:
        """Refuse a binary log past the limit."""
        if self.path.stat().st_size > MAX_BINARY_BYTES:
            raise RadiomapError(f"{self.path} is larger than the limit of {MAX_BINARY_BYTES >> 20:,} MiB; cut it first")


@dataclass(frozen=True)
class Landed:
    """An autopilot's reports of whether it is on the ground. Its log may have none."""

    time_s: np.ndarray
    flags: np.ndarray


@dataclass
class Log:
    """A file as plain tables. What their columns mean is decided in `fields`."""

    format: str
    table: Table | None  # None for an autopilot's log without a signal
    positions: Table | None = None  # where they come on a clock of their own, as an autopilot's do
    level: str = ""  # the column to map, where the format itself says which
    lacks: str = ""  # why there is no table, and what to do
    note: str = ""  # what to tell a user who maps the table
    start_s: float | None = None  # when the log begins, on the clock of its times
    boot_s: float | None = None  # when the autopilot started, likewise
    above_home: bool | None = None  # what a survey's other files say of its heights
    relief_m: float | None = None  # of the ground, where they say that its heights count from there
    signal_kind: str | None = None  # where the format tells it
    landed: Landed | None = None  # in an autopilot's log
    name: str = ""  # without its folder
