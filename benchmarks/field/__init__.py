"""Field conditions: nothing known at take-off, a noisy receiver with a floor, and a battery counted in seconds."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.field.flights import CASES, QUICK_CASES, Figures, SiteFlights
from benchmarks.field.summary import draw_figure, summarise, table
from benchmarks.settings import TEST_SEED, FieldSettings, claim_folder
from radiomap.cli.progress import progress
from radiomap_core.files.atomic import write_text
from radiomap_core.resources import shipped
from radiomap_reconstructor.settings import ReconstructorSettings
from uav_sim_bridge.settings.trace import TraceSettings
from uav_sim_bridge.simulation import tracing

SITES = TraceSettings(
    scene=["etoile", "munich", "florence"],
    transmitters=4,
    cells=64,
    resolution_m=8.0,
    layer_m=[40.0, 60.0, 80.0, 100.0],
)
TIME_S = 900.0
QUICK_TIME_S = 300.0


def run_field(settings: FieldSettings, out: Path) -> str:
    """Fly every case over every site, keeping each result so that a run can resume. Returns the table."""
    claim_folder(settings, out)
    estimator = ReconstructorSettings(threads=settings.threads)
    cases = QUICK_CASES if settings.quick else tuple(CASES)
    results: dict[str, list[dict[str, Figures]]] = {name: [] for name in cases}
    with progress("sites", 1 if settings.quick else settings.sites) as show:
        for index, path in enumerate(traced_sites(settings, out, TEST_SEED)):
            site = SiteFlights(path, QUICK_TIME_S if settings.quick else TIME_S, index, estimator)
            for name in cases:
                show(index, name)
                stored = out / "runs" / f"field_{name}_{index:04d}.json"
                if not stored.exists():
                    write_text(stored, json.dumps(site.compare(CASES[name]), indent=2))
                results[name].append(json.loads(stored.read_text()))
    rows = {name: summarise(runs, CASES[name].measure) for name, runs in results.items()}
    write_text(out / "field.json", json.dumps(rows, indent=2))
    write_text(out / "field.md", table(rows))
    draw_figure(rows, out / "batteries.png")
    return table(rows)


def traced_sites(settings: FieldSettings, out: Path, seed: int) -> Iterator[Path]:
    """Each as soon as it is traced. A quick run takes a shipped one."""
    if settings.quick:
        return iter(sorted(shipped("models/sites").glob("*.npz"))[:1])
    return tracing.trace(
        SITES.model_copy(update={"maps": settings.sites, "rays": settings.rays, "seed": seed}), out / "sites"
    )
