"""The folder that holds one survey's results."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from radiomap_core.errors import RadiomapError
from radiomap_core.quantities import QUANTITIES

LAYERS = "layers.npz"
MAP = "map.npz"
SAMPLES = "samples.csv"
METRICS = "metrics.json"
PICTURE = "map.png"
REPORT = "report.html"
GEOTIFF = "map.tif"
KMZ = "map.kmz"
HOLES = "holes.geojson"
LOCATED = "located.geojson"
RESULTS = (LAYERS, MAP, SAMPLES, METRICS, PICTURE, REPORT, GEOTIFF, KMZ, HOLES, LOCATED)
ROUTE_PAGE, ROUTE_TEXT, ROUTE_JSON, ROUTE_PLOT = ROUTE_RESULTS = ("route.html", "route.txt", "route.json", "route.png")
COLUMNS = ("time_s", "x_m", "y_m", "z_m", "rss_dbm", "source")
GEOGRAPHIC_COLUMNS = ("latitude", "longitude")
LATER_COLUMNS = ("transmitter", "heading_deg", "flight", *QUANTITIES)  # older logs lack some
HEADERS = tuple(
    (",".join(COLUMNS + degrees + LATER_COLUMNS[:later]) + "\n").encode()
    for later in range(len(LATER_COLUMNS), -1, -1)
    for degrees in ((), GEOGRAPHIC_COLUMNS)
)


class Writer:
    """Holds a folder. Set `whole` to False if a file is left out that another try could write."""

    whole = True


def claim(out: Path) -> None:
    """Create the folder, and refuse one that holds results or that a command is writing."""
    with _alone(out):
        _refuse_held(out, RESULTS, "a survey")


@contextmanager
def writing(out: Path, request: object, names: Sequence[str] = RESULTS, what: str = "a survey") -> Iterator[Writer]:
    """Claim the folder for the files `names`, and keep other writers out until they are written.

    If that fails or is killed, the same `request` may write them again, and no other.
    """
    unfinished = _mark(out, names, request)
    with _alone(out):
        if unfinished.exists():
            for name in names:
                for path in (out / name, *out.glob(f".{name}.*.part")):
                    path.unlink(missing_ok=True)
        _refuse_held(out, names, what)
        unfinished.touch()
        writer = Writer()
        ended = False
        try:
            yield writer
            ended = writer.whole
        finally:
            if ended or not any((out / name).exists() for name in names):
                unfinished.unlink()


def check_free(out: Path, request: object, names: Sequence[str] = RESULTS, what: str = "a survey") -> None:
    """Refuse what `writing` would, before a long wait and without making the folder."""
    if out.exists():
        with _alone(out):
            if not _mark(out, names, request).exists():
                _refuse_held(out, names, what)


def log_header(geographic: bool) -> bytes:
    """The first line of samples.csv, with or without latitude and longitude."""
    return HEADERS[geographic]


def lock(file: int) -> bool:
    """Take an open file for this process until it is closed. False if it is taken; true where nothing can be locked."""
    if os.name != "posix":
        return True
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


@contextmanager
def _alone(out: Path) -> Iterator[None]:
    if out.is_file():
        raise RadiomapError(f"{out} is a file; give a folder as --out")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RadiomapError(f"cannot create the folder {out} ({error.strerror}); choose another --out") from error
    with ExitStack() as held:
        if os.name == "posix":
            handle = os.open(out, os.O_RDONLY)
            held.callback(os.close, handle)
            if not lock(handle):
                raise RadiomapError(f"another command is writing {out}; wait for it, or choose another --out")
        yield


def _refuse_held(out: Path, names: Sequence[str], what: str) -> None:
    if SAMPLES in names:
        _remove_unused_log(out / SAMPLES)
    if held := [name for name in names if (out / name).exists()]:
        raise RadiomapError(f"{out} already holds {what} ({', '.join(held)}); choose another --out, or move it away")
    for stale in out.glob(f".{names[0]}.*.unfinished"):  # or its command could later replace another's results
        stale.unlink()


def _mark(out: Path, names: Sequence[str], request: object) -> Path:
    """An empty file, which a full disk still has room for."""
    return out / f".{names[0]}.{hashlib.sha256(ascii(request).encode()).hexdigest()[:16]}.unfinished"


def _remove_unused_log(path: Path) -> None:
    """A bridge that was killed before take-off leaves a log without a row, which must not block the next start."""
    if path.is_file() and path.stat().st_size <= len(log_header(True)):
        with path.open("rb") as file:
            unused = file.read() in (b"", *HEADERS) and lock(file.fileno())
        if unused:
            path.unlink()
