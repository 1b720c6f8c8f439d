"""Every measurement of speed, one after another."""

import json
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from benchmarks.settings import SpeedSettings
from benchmarks.speed import timings
from benchmarks.speed.ingest import ingest
from benchmarks.speed.replanning import replanning
from benchmarks.speed.soak import soak
from radiomap_core.files.atomic import write_text


def run_speed(settings: SpeedSettings, out: Path) -> None:
    """Print each part's figures as they come, and keep them in speed.json."""
    out.mkdir(parents=True, exist_ok=True)
    repeats = 1 if settings.quick else 5
    threads = settings.threads
    parts: dict[str, Callable[[], dict[str, float]]] = {
        "reconstruction": lambda: timings.reconstruction(repeats, threads),
        "layers": lambda: timings.layers(settings.quick, threads),
        "stages": timings.stages,
        "network": lambda: timings.network(repeats, threads),
        "planning": lambda: timings.planning(repeats, threads),
        "replanning": lambda: replanning(settings.quick),
        "scaling": lambda: timings.scaling((256,) if settings.quick else (512, 1024), threads),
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
