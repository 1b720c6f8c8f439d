"""Time and memory of `radiomap reconstruct` on a long log, beside pandas reading the same file."""

import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from radiomap import RadiomapError

RATE_HZ = 100
SITE_M = 500.0
LANES = 20
THINNING = 100
COMMAND = "from radiomap.cli import main; main()"
PEER = "import pandas, sys; pandas.read_csv(sys.argv[1], parse_dates=['time'])"
REPORT_PEAK = "import atexit, benchmarks.speed.memory as m; atexit.register(lambda: print(m.peak_bytes()))"


def ingest(rows: int = 1_000_000) -> dict[str, float]:
    """Seconds and peak MB of whole processes: the command on a flight and on every hundredth row of it, and the peer.

    The command reads, cleans, reconstructs and writes every result; the peer only reads. `ratio` is what the other
    rows cost the command, over the peer's time.
    """
    if find_spec("pandas") is None:
        raise RadiomapError("the benchmark compares with pandas; run `pip install pandas`")
    with TemporaryDirectory() as name:
        folder = Path(name)
        log = _write_log(folder / "whole.csv", rows)
        header, *lines = log.read_text().splitlines(keepends=True)
        thinned = folder / "thinned.csv"
        thinned.write_text(header + "".join(lines[THINNING // 2 :: THINNING]))
        thinned_s, thinned_mb = _run(COMMAND, "reconstruct", thinned, "--out", folder / "a")
        seconds, peak_mb = _run(COMMAND, "reconstruct", log, "--out", folder / "b")
        peer_s, peer_mb = _run(PEER, log)
    return {
        "rows": rows,
        "seconds": seconds,
        "peak_mb": peak_mb,
        "thinned_seconds": thinned_s,
        "thinned_peak_mb": thinned_mb,
        "pandas_seconds": peer_s,
        "pandas_peak_mb": peer_mb,
        "ratio": (seconds - thinned_s) / peer_s,
    }


def _write_log(path: Path, rows: int) -> Path:
    """A lawnmower flight as a modem logger writes it: ISO times, degrees, a cell, and 1 % of the levels missing."""
    rng = np.random.default_rng(0)
    lane, along = np.divmod(np.arange(rows) * LANES / rows, 1)
    x_m, y_m = SITE_M * np.where(lane % 2, 1 - along, along), SITE_M * lane / LANES
    level_db = -20 * np.log10(np.hypot(np.hypot(x_m - 180, y_m - 300), 50)) - 40 + rng.normal(0, 2, rows)
    times = np.datetime64("2025-06-01T10:00:00") + np.arange(rows) * np.timedelta64(1000 // RATE_HZ, "ms")
    columns = (times.astype(str), 47.4 + y_m / 111_000, 8.5 + x_m / 75_000, rng.normal(50, 0.3, rows), level_db)
    with path.open("w") as file:
        file.write("time,latitude,longitude,altitude,cell_id,rsrp\n")
        for row, (when, latitude, longitude, altitude_m, level) in enumerate(zip(*columns, strict=True)):
            reading = f"{level:.1f}" if row % 100 else "n/a"
            file.write(f"{when}Z,{latitude:.7f},{longitude:.7f},{altitude_m:.2f},40691,{reading}\n")
    return path


def _run(code: str, *arguments: object) -> tuple[float, float]:
    started = time.perf_counter()
    command = [sys.executable, "-c", f"{REPORT_PEAK}; {code}", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RadiomapError(f"the ingest benchmark failed: {done.stderr.strip()[-400:]}")
    return time.perf_counter() - started, int(done.stdout.split()[-1]) / 1e6
