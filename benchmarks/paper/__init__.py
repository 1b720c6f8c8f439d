"""The experiment of Sun, Liu, Yu and Sun: one layer, no noise, and a flight that is counted in cells."""

import json
from pathlib import Path

from benchmarks.paper import experiment, summary
from benchmarks.settings import PaperSettings, claim_folder
from radiomap.cli.progress import progress
from radiomap_core.files.atomic import write_text


def run_paper(settings: PaperSettings, out: Path) -> str:
    """Run every contender on every map, and write the figures. Returns the table."""
    claim_folder(settings, out)
    results: summary.Results = {name: [] for name in experiment.CONTENDERS}
    with progress("maps", 1 if settings.quick else settings.maps) as show:
        for index, truth in enumerate(experiment.truths(settings, out)):
            for name, runs in results.items():
                show(index, name)
                runs.append(experiment.result(name, truth, index, settings, out))
    rows = summary.summarise(results)
    table = summary.table(rows)
    noise = None if settings.quick else experiment.tracing_noise(settings, out)
    write_text(out / "results.json", json.dumps({"contenders": rows, "tracing_noise": noise}, indent=2))
    write_text(out / "table.md", table)
    summary.draw_figures(results, next(experiment.truths(settings, out)), out)
    return f"{table}\ntracing noise: NMSE {noise['nmse']:.5f}, {noise['rmse_db']:.2f} dB" if noise else table
