"""The folder that holds one survey's results."""

import os
from pathlib import Path

from radiomap_core.errors import RadiomapError

LAYERS, MAP, SAMPLES, METRICS = "layers.npz", "map.npz", "samples.csv", "metrics.json"
PICTURE, REPORT, GEOTIFF, KMZ = "map.png", "report.html", "map.tif", "map.kmz"
HOLES = "holes.geojson"
RESULTS = (LAYERS, MAP, SAMPLES, METRICS, PICTURE, REPORT, GEOTIFF, KMZ, HOLES)
COLUMNS, GEOGRAPHIC_COLUMNS = ("time_s", "x_m", "y_m", "z_m", "rss_dbm", "source"), ("latitude", "longitude")
LATER_COLUMNS = ("transmitter", "heading_deg", "flight", "sinr_db", "rsrq_db", "serving")  # older logs lack some
HEADERS = tuple(
    (",".join(COLUMNS + degrees + later) + "\n").encode()
    for later in (LATER_COLUMNS, LATER_COLUMNS[:3], ())
    for degrees in ((), GEOGRAPHIC_COLUMNS)
)


def claim(out: Path) -> None:
    """Create the folder, and refuse one that already holds results."""
    _remove_unused_log(out / SAMPLES)
    held = [name for name in RESULTS if (out / name).exists()]
    if held:
        raise RadiomapError(f"{out} already holds a survey ({', '.join(held)}); choose another --out, or move it away")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RadiomapError(f"cannot create the folder {out} ({error.strerror}); choose another --out") from error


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


def _remove_unused_log(path: Path) -> None:
    """A bridge that was killed before take-off leaves a log without a row, which must not block the next start."""
    if path.is_file() and path.stat().st_size <= len(log_header(True)):
        with path.open("rb") as file:
            unused = file.read() in (b"", *HEADERS) and lock(file.fileno())
        if unused:
            path.unlink()
