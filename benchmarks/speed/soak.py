"""The three nodes over a long flight: are samples lost, and do memory or the time of an update grow?"""

import json
import os
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from radiomap import RadiomapError
from radiomap.pipelines.node_parameters import prepare_survey
from radiomap_core.files.folder import MAP, METRICS, SAMPLES
from radiomap_core.files.map import load_map
from radiomap_core.files.sample_log import read_samples
from radiomap_core.ros.discovery import require_ros
from radiomap_core.samples import TRANSIT
from radiomap_core.settings.node import BRIDGE, RECONSTRUCTOR

if TYPE_CHECKING:
    from radiomap.pipelines.bringup import NodeProcess
    from radiomap_core.ros.observer import Observer

RATE_HZ = 50.0
RESERVE = 0.05
OVERHEAD_S = 150.0  # the budget allows more for the way home and the landing than the simulator takes


def soak(samples: int = 180_000) -> dict[str, float]:
    """Fly the shipped map until at least this many readings at 50 Hz have passed through real DDS.

    Simulated time runs as fast as the nodes allow. Memory is the sum of their processes' resident sets. "Early" is the
    second quarter of the flight, after everything has warmed up, and "late" is the last.
    """
    require_ros()
    import psutil

    from radiomap.pipelines.bringup import fly

    rows: list[tuple[float, float, float]] = []  # samples so far, memory in MB, seconds of the latest update
    peak_mb = 0.0

    def watch(observer: "Observer", nodes: "dict[str, NodeProcess]") -> None:
        nonlocal peak_mb
        running = [psutil.Process(node.process.pid) for node in nodes.values() if node.process.returncode is None]
        try:
            memory_mb = sum(part.memory_info().rss for node in running for part in (node, *node.children())) / 1e6
        except psutil.NoSuchProcess:
            return
        peak_mb = max(peak_mb, memory_mb)
        so_far = float(observer.value(RECONSTRUCTOR, "samples") or 0)
        if observer.value(BRIDGE, "phase") == "surveying" and so_far > (rows[-1][0] if rows else 0):
            rows.append((so_far, memory_mb, float(observer.value(RECONSTRUCTOR, "update_s"))))

    with tempfile.TemporaryDirectory(prefix="radiomap-soak-") as scratch:
        out = Path(scratch)
        began_s = time.monotonic()
        flight = {"out": scratch, "steps": 1_000_000, "initial": 0, "noise_db": 1, "sample_rate_hz": RATE_HZ}
        budget = {"reserve": RESERVE, "max_time_s": (samples / RATE_HZ + OVERHEAD_S) / (1 - RESERVE)}
        if not fly(prepare_survey(None, flight | budget), f"soak_{os.getpid()}", watch):
            raise RadiomapError("a fault cut the long flight short; see the nodes' messages above")
        took_s = time.monotonic() - began_s
        logged = read_samples(out / SAMPLES)
        mapped = int(load_map(out / MAP).count.sum())
        counts = json.loads((out / METRICS).read_text())["counts"]

    # The readings are evenly spaced in time, so the log's own span says how many there were.
    taken = round((logged.time_s.max() - logged.time_s.min()) * RATE_HZ) + 1
    not_mapped = int(np.sum(logged.source != TRANSIT)) - counts["outside"] - mapped
    rows = rows or [(np.nan, np.nan, np.nan)]  # a short flight can end between two diagnoses
    quarters = np.array_split(np.array(rows), 4)
    early, late = (np.median(quarters[i] if len(rows) >= 4 else rows, 0).tolist() for i in (1, 3))
    return {
        "samples": float(taken),
        "lost": float(taken - len(logged) + max(not_mapped, len(logged) - counts["samples"])),
        "peak_memory_mb": peak_mb,
        "early_memory_mb": early[1],
        "late_memory_mb": late[1],
        "early_update_s": early[2],
        "late_update_s": late[2],
        "seconds": took_s,
    }
