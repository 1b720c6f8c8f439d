import json
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from radiomap.cli.progress import progress
from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import write_text
from radiomap_core.settings.benchmark import BenchmarkSettings

QUICK_FLIGHTS = 36


def benchmark(
    settings: BenchmarkSettings,
    out: Annotated[Path, typer.Option(help="folder for the results")] = Path("out/benchmark"),
) -> None:
    """Measure accuracy or speed beside the peers, or safety under faults. Run it again to resume.

    Examples:
      radiomap benchmark --field
      radiomap benchmark --quick
      radiomap benchmark --speed --out out/speed
      radiomap benchmark --safety --flights 200
    """
    kinds = {"field": _field, "speed": _speed, "safety": _safety}
    next((run for name, run in kinds.items() if getattr(settings, name)), _accuracy)(settings, out)
    print(f"results in {out}")


def _field(settings: BenchmarkSettings, out: Path) -> None:
    if not find_spec("sklearn"):
        raise RadiomapError("the field benchmark needs its peer; install it with: pip install scikit-learn")
    from radiomap.benchmark.experiment import claim_folder
    from radiomap.benchmark.field import run_field

    claim_folder(settings, out)
    with progress("sites", 1 if settings.quick else settings.sites) as show:
        table = run_field(settings, out, show)
    print(table)


def _safety(settings: BenchmarkSettings, out: Path) -> None:
    from radiomap.benchmark.safety import safety_table

    flights = min(settings.flights, QUICK_FLIGHTS) if settings.quick else settings.flights
    table, clean = safety_table(flights, out, partial(typer.echo, err=True))
    print(table)
    if not clean:
        print(f"some flights broke a limit; results in {out}")
        raise typer.Exit(1)


def _accuracy(settings: BenchmarkSettings, out: Path) -> None:
    from radiomap.benchmark import experiment, summary

    experiment.claim_folder(settings, out)
    results: summary.Results = {name: [] for name in experiment.CONTENDERS}
    with progress("maps", 1 if settings.quick else settings.maps) as show:
        for index, truth in enumerate(experiment.truths(settings, out)):
            for name, runs in results.items():
                show(index, name)
                runs.append(experiment.result(name, truth, index, settings, out))
    rows = summary.summarise(results)
    noise = None if settings.quick else experiment.tracing_noise(settings, out)
    write_text(out / "results.json", json.dumps({"contenders": rows, "tracing_noise": noise}, indent=2))
    write_text(out / "table.md", summary.table(rows))
    summary.draw_figures(results, next(experiment.truths(settings, out)), out)
    print(summary.table(rows))
    if noise:
        print(f"tracing noise: NMSE {noise['nmse']:.5f}, {noise['rmse_db']:.2f} dB")


def _speed(settings: BenchmarkSettings, out: Path) -> None:
    if not (find_spec("sklearn") and find_spec("networkx")):
        raise RadiomapError("the speed benchmark needs its peers; install them with: pip install scikit-learn networkx")
    from radiomap.benchmark import speed
    from radiomap.benchmark.ingest import ingest
    from radiomap.benchmark.replanning import replanning
    from radiomap.benchmark.soak import soak

    out.mkdir(parents=True, exist_ok=True)
    repeats, threads = 1 if settings.quick else 5, settings.threads
    parts: dict[str, Callable[[], dict[str, float]]] = {
        "reconstruction": lambda: speed.reconstruction(repeats, threads),
        "layers": lambda: speed.layers(settings.quick, threads),
        "stages": speed.stages,
        "network": lambda: speed.network(repeats, threads),
        "planning": lambda: speed.planning(repeats, threads),
        "replanning": lambda: replanning(settings.quick),
        "scaling": lambda: speed.scaling((256,) if settings.quick else (512, 1024), threads),
        "start_up": lambda: speed.start_up(repeats),
    }
    if not settings.quick:
        parts["ingest"] = ingest
        if find_spec("rclpy"):
            parts["nodes"] = soak
        else:
            print("nodes: not measured, since ROS 2 is not installed")
    results: dict[str, object] = {"hardware": speed.hardware(threads)}
    for name, measure in parts.items():
        results[name] = figures = measure()
        print(f"{name}:", "  ".join(f"{key}={value:.4g}" for key, value in figures.items()), flush=True)
        write_text(out / "speed.json", json.dumps(results, indent=2))
