"""Every measurement of speed, one after another."""

import json
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.settings import SpeedSettings
from benchmarks.speed import timings
from benchmarks.speed.ingest import ingest
from benchmarks.speed.replanning import replanning
from benchmarks.speed.soak import soak
from radiomap_core.files.atomic import write_text
from radiomap_core.files.truth import Truth, load_truth
from radiomap_core.resources import shipped

SITE = "models/sites/etoile.npz"


def run_speed(settings: SpeedSettings, out: Path) -> None:
    """Print each part's figures as they come, and keep them in speed.json."""
    out.mkdir(parents=True, exist_ok=True)
    repeats = 1 if settings.quick else 5
    threads = settings.threads
    flight_s = 60 if settings.quick else 900
    site, places_m = _site(transmitters=1 if settings.quick else 4)
    parts: dict[str, Callable[[], dict[str, float]]] = {
        "reconstruction": lambda: timings.reconstruction(repeats, threads),
        "layers": lambda: timings.layers(site, flight_s, threads),
        "stages": timings.stages,
        "network": lambda: timings.network(repeats, threads),
        "planning": lambda: timings.planning(3 if settings.quick else 10, repeats, threads),
        "replanning": lambda: replanning(site, places_m, flight_s),
        "scaling": lambda: timings.scaling((256,) if settings.quick else (512, 1024), min(repeats, 3), threads),
        "start_up": lambda: timings.start_up(repeats),
    }
    if not settings.quick:
        parts["ingest"] = ingest
        if find_spec("rclpy"):
            parts["nodes"] = soak
        else:
            print("nodes: not measured, since ROS 2 is not installed")
    results: dict[str, object] = {"hardware": timings.hardware(threads)}
    for name, measure in parts.items():
        results[name] = figures = measure()
        print(f"{name}:", "  ".join(f"{key}={value:.4g}" for key, value in figures.items()), flush=True)
        write_text(out / "speed.json", json.dumps(results, indent=2))


def _site(transmitters: int) -> tuple[Truth, np.ndarray]:
    """The shipped site with its first few transmitters, and their (n, 3) positions."""
    whole = load_truth(shipped(SITE))
    site = replace(
        whole, rss_dbm=whole.rss_dbm[:transmitters], transmitter_names=whole.transmitter_names[:transmitters]
    )
    with np.load(shipped(SITE)) as stored:
        return site, stored["transmitters_m"][:transmitters]
