"""From logs to a folder of results: the work of `radiomap reconstruct`."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from radiomap.export import write_results
from radiomap.logs import Measurements, read_logs
from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.files import folder
from radiomap_core.files.sample_log import write_samples
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers
from radiomap_core.samples import CellMeans, Samples
from radiomap_core.scoring import rms
from radiomap_core.settings import ReconstructorSettings
from radiomap_core.settings.logs import LogSettings, MapSettings
from radiomap_reconstructor.reconstructor import Reconstructor

CELLS_ACROSS, FEWEST_CELLS, MARGIN_CELLS = 128, 16, 2
ROUND_SIZES = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
LEGS, HIDE_EVERY = 20, 4
FEWEST_HELD_OUT = 5


def map_logs(
    paths: list[Path],
    out: Path,
    log_settings: LogSettings,
    map_settings: MapSettings,
    settings: ReconstructorSettings,
    say: Callable[[str], None],
) -> None:
    # What can be refused without the logs is refused before a long read.
    if map_settings.bounds and map_settings.resolution:
        Grid.covering(map_settings.bounds, map_settings.resolution)
    if out.exists():
        folder.claim(out)
    started = time.perf_counter()
    measured = read_logs(paths, log_settings, bounded=map_settings.bounds is not None)
    grid = choose_grid(measured.samples.position_m[:, :2], map_settings, measured.anchor is not None)
    samples = _on_grid(measured, grid)
    read = time.perf_counter()
    reconstructor = Reconstructor(settings)
    folder.claim(out)
    for line in measured.report.lines():
        say(line)

    altitude_m = _altitude_m(grid, samples) if measured.above_home else None
    estimate = replace(_reconstruct(reconstructor, grid, samples), anchor=measured.anchor, altitude_m=altitude_m)
    reconstructed = time.perf_counter()
    wanted = map_settings.held_out and not estimate.check  # the flow method's check is such a run already
    held_out = held_out_error(reconstructor, settings, grid, samples) if wanted else None
    metrics = {
        "settings": {**log_settings.model_dump(), **map_settings.model_dump(), **settings.model_dump()},
        "counts": {
            "readings": len(samples),
            "dropped": sum(measured.report.dropped.values()),
            "measured_cells": np.count_nonzero(estimate.count),
        },
        "timings_s": {
            "read": read - started,
            "reconstruct": reconstructed - read,
            "held_out": time.perf_counter() - reconstructed,
        },
        "held_out": held_out,
        **measured.report.as_metrics(),
    }
    write_results(out, Layers.of(estimate), samples, metrics, threshold_db=map_settings.threshold_db)
    write_samples(out / folder.SAMPLES, samples, measured.anchor)
    for line in _summary(estimate, held_out):
        say(line)
    say(f"open {out / folder.REPORT}")


def choose_grid(xy_m: np.ndarray, settings: MapSettings, geographic: bool) -> Grid:
    """By default a round cell size that gives about 128 cells across, and bounds just clear of the readings."""
    low, high = xy_m.min(0), xy_m.max(0)
    if settings.bounds:
        Grid.covering(settings.bounds, max(1.0, *map(abs, settings.bounds)))  # only to check that they hold an area
        low, high = np.reshape(settings.bounds, (2, 2))
    cell_m = settings.resolution or _round_size(float((high - low).max()), geographic)
    if settings.bounds:
        return Grid.covering(settings.bounds, cell_m)
    first, last = np.floor(low / cell_m), np.floor(high / cell_m) + 1
    margin = np.maximum(MARGIN_CELLS, np.ceil((FEWEST_CELLS - (last - first)) / 2))
    (xmin, ymin), (xmax, ymax) = (first - margin) * cell_m, (last + margin) * cell_m
    return Grid.covering((xmin, ymin, xmax, ymax), cell_m)


def _round_size(extent_m: float, geographic: bool) -> float:
    # Below a metre a cell shows fading and position error, not coverage; only a room-sized site needs smaller ones.
    finest_m = 1.0 if geographic or extent_m < 0.1 else min(1.0, extent_m / FEWEST_CELLS)
    wanted_m = max(extent_m / CELLS_ACROSS, finest_m)
    decade = 10.0 ** math.floor(math.log10(wanted_m))
    return next(round(size * decade, 9) for size in ROUND_SIZES if size * decade >= wanted_m * (1 - 1e-9))


def _on_grid(measured: Measurements, grid: Grid) -> Samples:
    xy_m = measured.samples.position_m[:, :2]
    inside = grid.contains(xy_m)
    if not inside.any():
        extent = " ".join(f"{edge:.0f}" for edge in (*np.floor(xy_m.min(0)), *np.ceil(xy_m.max(0))))
        raise RadiomapError(f"no reading lies within --bounds, which are in metres; the readings span {extent}")
    measured.report.count(int((~inside).sum()), "outside --bounds")
    return measured.samples if inside.all() else measured.samples[inside]


def _altitude_m(grid: Grid, samples: Samples) -> float | None:
    """The median over cells, not rows, of which most may be from the wait before take-off."""
    position_m = samples.position_m[np.isfinite(samples.position_m[:, 2])]
    _, rows = np.unique(grid.cells_at(position_m[:, :2]) @ [grid.shape[1], 1], return_index=True)
    return float(np.median(position_m[rows, 2])) if len(rows) else None


def _cell_means(grid: Grid, samples: Samples) -> CellMeans:
    means = CellMeans(grid)
    means.add(samples)
    return means


def _reconstruct(reconstructor: Reconstructor, grid: Grid, samples: Samples) -> Estimate:
    means = _cell_means(grid, samples)
    return reconstructor.reconstruct(grid, means.observed_db, means.count)


def held_out_error(
    reconstructor: Reconstructor, settings: ReconstructorSettings, grid: Grid, samples: Samples
) -> dict[str, Any] | None:
    """The method's error and kriging's on measured cells that neither was shown; None with too few of them."""
    # Legs are equal in new cells visited, not in rows, or a long hover would be most of them.
    cells = grid.cells_at(samples.position_m[:, :2]) @ [grid.shape[1], 1]
    _, first_rows, cell_of_row = np.unique(cells, return_index=True, return_inverse=True)
    legs = np.argsort(np.argsort(first_rows)) * LEGS // len(first_rows)
    hidden = (legs % HIDE_EVERY == HIDE_EVERY // 2)[cell_of_row]
    measured_db = _cell_means(grid, samples[hidden]).observed_db
    scored = np.isfinite(measured_db)
    if scored.sum() < FEWEST_HELD_OUT:
        return None

    def error_db(method: Reconstructor) -> float:
        return rms((_reconstruct(method, grid, samples[~hidden]).rss_dbm - measured_db)[scored])

    own_db = error_db(reconstructor)
    kriging = settings.model_copy(update={"method": "kriging"})
    kriging_db = own_db if settings.method == "kriging" else error_db(Reconstructor(kriging))
    return {"method": settings.method, "cells": int(scored.sum()), "rmse_db": own_db, "kriging_rmse_db": kriging_db}


def _summary(estimate: Estimate, held_out: dict[str, Any] | None) -> list[str]:
    grid, anchor = estimate.grid, estimate.anchor
    lines = [
        f"mapped {estimate.count.sum():,} readings in {np.count_nonzero(estimate.count):,} of "
        f"{grid.shape[1]} x {grid.shape[0]} cells of {grid.resolution_m:g} m, "
        f"bounds {' '.join(f'{edge:.10g}' for edge in grid.bounds_m)}"
        + (f" from {anchor.latitude:.7f}, {anchor.longitude:.7f}" if anchor else "")
    ]
    if estimate.check:
        lines.append(estimate.check.describe())
    elif held_out:
        beside = "" if held_out["method"] == "kriging" else f", against kriging's {held_out['kriging_rmse_db']:.2f} dB"
        lines.append(f"error on {held_out['cells']:,} held-out cells: {held_out['rmse_db']:.2f} dB{beside}")
    return lines
