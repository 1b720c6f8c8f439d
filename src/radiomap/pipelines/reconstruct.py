"""From logs to a folder of results: the work of `radiomap reconstruct`."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from radiomap.export import check_report, write_results
from radiomap.logs import Measurements, read_logs
from radiomap.logs.dead_spots import describe_unheard
from radiomap.pipelines.map_grid import choose_grid
from radiomap.pipelines.saved_survey import stored_area
from radiomap.settings.logs import LogSettings, MapSettings
from radiomap.settings.verdict import VerdictSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.evidence.pauses import silent_places_m
from radiomap_core.evidence.scans import Scans
from radiomap_core.files import folder
from radiomap_core.files.areas import read_outline
from radiomap_core.files.buildings import buildings_on, traced_buildings
from radiomap_core.files.ground import read_site_ground
from radiomap_core.files.sample_log import write_samples
from radiomap_core.files.terrain import above_edge
from radiomap_core.files.text import listing
from radiomap_core.files.transmitters import read_transmitters
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.layers import MAX_TRANSMITTERS, Layers, keep_best_heard, most_transmitters, nearest_altitude
from radiomap_core.samples import Samples
from radiomap_core.settings.layers import LayerSettings
from radiomap_core.settings.report import ReportSettings
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings

FILE_SETTINGS = ("transmitters", "weights", "area", "corridor", "terrain", "buildings")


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
        asked: VerdictSettings | None = None,
        logs: Sequence[Path] = (),
    ) -> None:
        """With no area among what is `asked`, it is that of the surveys among the `logs`."""
        asked = asked or VerdictSettings()
        if asked.terrain and not measured.above_ground:
            raise RadiomapError("terrain is for logs, which say what their heights count from; use map_logs")
        self.area, self._line = _asked_area(asked, logs, measured.anchor)
        grid = _grid(measured, map_settings, self.area)
        # The readings' own terrain has been checked. A cell with an unknown building would drop out of the verdict.
        flown = (
            shapely.multipoints(_measured_centres_m(measured, grid)).convex_hull
            if asked.buildings
            else shapely.Polygon()
        )
        needed = self.area or flown
        scene = traced_buildings(asked.buildings)
        if scene and measured.anchor and not scene.anchor:
            raise RadiomapError(f"{asked.buildings} does not say where on Earth it lies; give footprints or a GeoTIFF")
        traced_m = buildings_on(grid, measured.anchor, scene) if scene else None
        ground = read_site_ground(asked, measured.anchor, grid, traced_m, needed)
        measured.report.notes += ground.account
        if measured.above_home and not measured.above_ground:
            measured.report.notes.append(
                "heights count from take-off, and level ground is assumed; --terrain follows it"
            )
        self.grid = ground.grid
        self._height_m = ground.height_m
        self.samples, self.left_out = _best_heard(_on_grid(measured, self.grid), self.grid, measured)
        if floor_db is None and (warning := describe_unheard(self.samples, measured.anchor)):
            measured.report.warnings.append(warning)
        self._measured = measured
        self._floor_db = floor_db
        self._transmitters_m = above_edge(transmitters_m or {}, asked.terrain, measured.anchor, self.grid)
        self._held_out = settings.check_prior and map_settings.held_out
        self._reconstructor = Reconstructor(settings.model_copy(update={"check_prior": self._held_out}))

    def run(self) -> Layers:
        """Every transmitter at every altitude."""
        measured = self._measured
        levels = self._measured.levels
        layers = self._reconstructor.map_layers(
            levels.place(self.samples),
            self.grid,
            levels.altitudes_m,
            self._floor_db,
            self._transmitters_m,
            self._held_out,
            measured.above_home,
            buildings_m=self._height_m,
        )
        layers = replace(layers, area=self.area, line=self._line, height_m=self._height_m)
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
    verdict_settings: VerdictSettings | None = None,
) -> None:
    """Map every transmitter of the logs at every altitude, write the results to `out`, and `say` what was done."""
    wanted = layer_settings or LayerSettings()
    report_options = report_settings or ReportSettings()
    asked = verdict_settings or VerdictSettings()
    records = (log_settings, map_settings, wanted, settings, asked)
    request = ([path.resolve() for path in paths], report_options, records)
    _refuse_early(map_settings, wanted, report_options, asked)
    folder.check_free(out, request)
    started = time.perf_counter()
    measured = read_logs(
        paths, log_settings, wanted.layer_m, bounded=map_settings.bounds_m is not None, terrain=asked.terrain
    )
    report = measured.report
    names = measured.samples.transmitter_names
    known_m = read_transmitters(wanted.transmitters, measured.anchor, names) if wanted.transmitters else {}
    mapping = MapJob(measured, map_settings, settings, wanted.floor_db, known_m, asked, paths)
    samples = mapping.samples
    read = time.perf_counter()
    with folder.writing(out, request) as writer:
        for line in report.lines():
            say(line)
        layers = mapping.run()
        metrics = {
            "settings": _without_folders({name: value for record in records for name, value in record}),
            "counts": _counts(samples, layers, sum(report.dropped.values())),
            "timings_s": {"read": read - started, "reconstruct": time.perf_counter() - read},
            "held_out": None,  # write_results fills it from the layers' checks
            "signal_kind": measured.signal_kind,
            "altitude_source": measured.altitude_source,
            "above_ground": measured.above_ground,
            "relief_m": round(measured.relief_m, 1),
            "unmapped_transmitters": mapping.left_out,
            **report.as_metrics(),
        }
        main = _main_layer(layers, samples, measured.levels.main_m)
        write_samples(out / folder.SAMPLES, samples, measured.anchor)
        written = write_results(
            out, layers, samples, metrics, None, map_settings.threshold_db, settings.draws,
            report=report_options, fence=mapping.area, main_layer=main, min_sinr_db=asked.min_sinr_db,
            blocked=None if layers.height_m is None else layers.height_m > layers.altitudes_m[:, None, None],
        )  # fmt: skip
        writer.whole = not written.failures
    for line in _summary(layers, main, settings.method) + written.summary:
        say(line)
    if (out / folder.REPORT).exists():
        say(f"open {out / folder.REPORT}")


def _counts(samples: Samples, layers: Layers, dropped: int) -> dict[str, int]:
    return {
        "readings": len(samples),
        "not_heard": int(np.isnan(samples.rss_dbm).sum()),
        "dropped": dropped,
        "measured_cells": int(np.count_nonzero(layers.count.any((0, 1)))),
        "transmitters": len(layers.transmitter_names),
        "altitudes": len(layers.altitudes_m),
    }


def _refuse_early(
    map_settings: MapSettings, wanted: LayerSettings, report_options: ReportSettings, asked: VerdictSettings
) -> None:
    """What can be refused without the logs is refused before a long read."""
    stated = map_settings.bounds_m and map_settings.resolution_m
    most_transmitters(choose_grid(np.zeros((1, 2)), map_settings if stated else MapSettings(), True), wanted.layer_m)
    for name, value in (*wanted, *asked):
        for path in np.ravel(value) if name in FILE_SETTINGS else ():
            if path and not Path(path).exists():
                raise RadiomapError(f"there is no file {path}; check the path after --{name}")
    check_report(report_options)


def _asked_area(
    asked: VerdictSettings, logs: Sequence[Path], anchor: Anchor | None
) -> tuple[BaseGeometry | None, BaseGeometry | None]:
    """The site to judge, in metres, and a corridor's line: the files', or else the area of the surveys mapped again."""
    if not asked.outline_files:
        stored = [area for log in logs if (area := stored_area(log, anchor)) is not None]
        return shapely.union_all(stored) if stored else None, None
    if anchor is None:
        raise RadiomapError("the log is in local metres, and --area in degrees; say where x = y = 0 is with --anchor")
    area = read_outline(asked, anchor)
    return area.polygon, area.line


def _grid(measured: Measurements, settings: MapSettings, area: BaseGeometry | None) -> Grid:
    """It holds the ground where the log was silent too."""
    samples = measured.samples
    scans = Scans.of(measured.samples)
    xy_m = np.vstack([scans.position_m, silent_places_m(scans)])[:, :2]
    layers = min(len(samples.transmitter_names), MAX_TRANSMITTERS) * len(measured.levels.altitudes_m)
    area_m = None if area is None else area.bounds
    return choose_grid(xy_m, settings, measured.anchor is not None, scans.spacing_m, layers, area_m)


def _measured_centres_m(measured: Measurements, grid: Grid) -> np.ndarray:
    visited = np.zeros(grid.shape, bool)
    visited[tuple(grid.cells_at(measured.samples.position_m[:, :2]).T)] = True
    return grid.centres_m(np.argwhere(visited))


def _on_grid(measured: Measurements, grid: Grid) -> Samples:
    xy_m = measured.samples.position_m[:, :2]
    inside = grid.contains(xy_m)
    if not inside.any():
        extent = " ".join(f"{edge:.0f}" for edge in (*np.floor(xy_m.min(0)), *np.ceil(xy_m.max(0))))
        raise RadiomapError(f"no reading lies within --bounds-m; the readings span {extent}")
    measured.report.count(int((~inside).sum()), "outside --bounds-m")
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
    return settings | {name: ", ".join(Path(path).name for path in np.ravel(settings[name])) for name in FILE_SETTINGS}


def _summary(layers: Layers, main: tuple[int, int], method: str) -> list[str]:
    grid = layers.grid
    anchor = layers.anchor
    names = layers.transmitter_names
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
