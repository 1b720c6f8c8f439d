"""From logs to a folder of results: the work of `radiomap reconstruct`."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from radiomap.export import check_report, write_results
from radiomap.logs import Measurements, read_logs
from radiomap.logs.dead_spots import describe_unheard
from radiomap_core.errors import RadiomapError
from radiomap_core.files import folder
from radiomap_core.files.sample_log import write_samples
from radiomap_core.files.text import listing
from radiomap_core.files.transmitters import read_transmitters
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers, keep_best_heard, most_transmitters, nearest_altitude
from radiomap_core.listed import confine_to_where_listed
from radiomap_core.samples import Samples
from radiomap_core.settings import ReconstructorSettings
from radiomap_core.settings.layers import LayerSettings
from radiomap_core.settings.logs import LogSettings, MapSettings
from radiomap_core.settings.report import ReportSettings
from radiomap_reconstructor.reconstructor import Reconstructor

CELLS_ACROSS, FEWEST_CELLS, MARGIN_CELLS = 128, 16, 2
ROUND_SIZES = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


class MapJob:
    """Measurements on their grid, ready to be estimated. Whatever can be refused is refused on construction.

    What is left out, and why, is added to the measurements' report.
    """

    def __init__(
        self,
        measured: Measurements,
        map_settings: MapSettings,
        settings: ReconstructorSettings,
        floor_db: float | None = None,
        transmitters_m: Mapping[str, tuple[float, float, float]] | None = None,
    ) -> None:
        self.grid = choose_grid(measured.samples.position_m[:, :2], map_settings, measured.anchor is not None)
        self.samples, self.left_out = _best_heard(_on_grid(measured, self.grid), self.grid, measured)
        if floor_db is None and (warning := describe_unheard(self.samples, measured.anchor)):
            measured.report.warnings.append(warning)
        self._measured, self._floor_db, self._transmitters_m = measured, floor_db, transmitters_m
        self._held_out = settings.check_prior and map_settings.held_out
        self._reconstructor = Reconstructor(settings.model_copy(update={"check_prior": self._held_out}))

    def run(self) -> Layers:
        """Every transmitter at every altitude."""
        measured, levels = self._measured, self._measured.levels
        layers = self._reconstructor.map_layers(
            levels.place(self.samples),
            self.grid,
            levels.altitudes_m,
            self._floor_db,
            self._transmitters_m,
            self._held_out,
        )
        layers = confine_to_where_listed(layers, self.samples)
        return replace(layers, anchor=measured.anchor, above_home=measured.above_home)


def map_logs(
    paths: list[Path],
    out: Path,
    log_settings: LogSettings,
    map_settings: MapSettings,
    settings: ReconstructorSettings,
    say: Callable[[str], None],
    layer_settings: LayerSettings | None = None,
    report_settings: ReportSettings | None = None,
) -> None:
    """Map every transmitter of the logs at every altitude, write the results to `out`, and `say` what was done."""
    wanted, shown = layer_settings or LayerSettings(), report_settings or ReportSettings()
    _refuse_early(out, map_settings, wanted, shown)
    started = time.perf_counter()
    measured = read_logs(paths, log_settings, wanted.layer_m, bounded=map_settings.bounds is not None)
    report, names = measured.report, measured.samples.transmitter_names
    known_m = read_transmitters(wanted.transmitters, measured.anchor, names) if wanted.transmitters else {}
    mapping = MapJob(measured, map_settings, settings, wanted.floor_db, known_m)
    samples, read = mapping.samples, time.perf_counter()
    folder.claim(out)
    for line in report.lines():
        say(line)

    layers = mapping.run()
    records = (log_settings, map_settings, wanted, settings)
    metrics = {
        "settings": _without_folders({name: value for record in records for name, value in record}),
        "counts": {
            "readings": len(samples),
            "not_heard": np.isnan(samples.rss_dbm).sum(),
            "dropped": sum(report.dropped.values()),
            "measured_cells": np.count_nonzero(layers.count.any((0, 1))),
            "transmitters": len(layers.transmitter_names),
            "altitudes": len(layers.altitudes_m),
        },
        "timings_s": {"read": read - started, "reconstruct": time.perf_counter() - read},
        "held_out": None,  # write_results fills it from the layers' checks
        "signal_kind": measured.signal_kind,
        "altitude_source": measured.altitude_source,
        "unmapped_transmitters": mapping.left_out,
        **report.as_metrics(),
    }
    main = _main_layer(layers, samples, measured.levels.main_m)
    write_samples(out / folder.SAMPLES, samples, measured.anchor)
    written = write_results(
        out, layers, samples, metrics, None, map_settings.threshold_db, settings.draws, report=shown, main_layer=main
    )
    for line in _summary(layers, main, settings.method) + written.summary:
        say(line)
    if (out / folder.REPORT).exists():
        say(f"open {out / folder.REPORT}")


def _refuse_early(out: Path, map_settings: MapSettings, wanted: LayerSettings, shown: ReportSettings) -> None:
    """What can be refused without the logs is refused before a long read."""
    stated = map_settings.bounds and map_settings.resolution
    most_transmitters(choose_grid(np.zeros((1, 2)), map_settings if stated else MapSettings(), True), wanted.layer_m)
    if wanted.transmitters and not Path(wanted.transmitters).exists():
        raise RadiomapError(f"there is no file {wanted.transmitters}; check the path after --transmitters")
    check_report(shown)
    if out.exists():
        folder.claim(out)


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
        raise RadiomapError(f"no reading lies within --bounds-m; the readings span {extent}")
    measured.report.count(int((~inside).sum()), "outside --bounds")
    return measured.samples if inside.all() else measured.samples[inside]


def _best_heard(samples: Samples, grid: Grid, measured: Measurements) -> tuple[Samples, list[str]]:
    """The samples of as many transmitters as the limits allow, and the names of the others."""
    present = samples.of([samples.transmitter_names[index] for index in np.unique(samples.transmitter)])
    most = most_transmitters(grid, measured.levels.altitudes_m)
    kept, left_out = keep_best_heard(present, most)
    if left_out:
        measured.report.count(len(present) - len(kept), f"not among the {most:,} best-heard transmitters")
        measured.report.warnings.append(
            f"only the {most:,} best-heard of {most + len(left_out):,} transmitters fit the limits. Left out: "
            f"{listing(left_out)}; metrics.json lists them all. Choose with --where, or give larger cells"
        )
    return kept, left_out


def _main_layer(layers: Layers, samples: Samples, altitude_m: float) -> tuple[int, int]:
    """The transmitter that was heard most often, at the altitude nearest to this one."""
    heard = np.bincount(samples.transmitter[np.isfinite(samples.rss_dbm)], minlength=1)
    return int(heard.argmax()), int(nearest_altitude(altitude_m, layers.altitudes_m))


def _without_folders(settings: dict[str, Any]) -> dict[str, Any]:
    """Results get passed on, and should not show how the user's disk is laid out."""
    return settings | {name: Path(settings[name]).name for name in ("transmitters", "weights")}


def _summary(layers: Layers, main: tuple[int, int], method: str) -> list[str]:
    grid, anchor, names = layers.grid, layers.anchor, layers.transmitter_names
    lines = [
        f"mapped {layers.count.sum():,} readings in {np.count_nonzero(layers.count.any((0, 1))):,} of "
        f"{grid.shape[1]} x {grid.shape[0]} cells of {grid.resolution_m:g} m, "
        f"bounds {' '.join(f'{edge:.10g}' for edge in grid.bounds_m)}"
        + (f" from {anchor.latitude:.7f}, {anchor.longitude:.7f}" if anchor else "")
    ]
    if (count := len(names) * len(layers.altitudes_m)) > 1:
        at = f" at {layers.altitudes_m[main[1]]:.4g} m" if len(layers.altitudes_m) > 1 else ""
        lines.append(f"{folder.LAYERS} has {count:,} layers; {folder.MAP} is {listing([names[main[0]]])}{at}")
    if check := layers.layer(*main).check:
        beside = "" if method == "kriging" else f", against kriging's {check.kriging_rmse_db:.2f} dB"
        error = f"error on {check.cells:,} held-out cells: {check.prior_rmse_db:.2f} dB{beside}"
        lines.append(check.describe() if method == "flow" else error)
    return lines
