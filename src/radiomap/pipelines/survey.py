"""A simulated survey without ROS, on the reconstructor, planner and motion model that the nodes run."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from radiomap.pipelines.truth_errors import truth_errors
from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.files.truth import Truth
from radiomap_core.geo.trajectory import PLAN_LEAD_S, Timetable, distances_along
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.layers import most_transmitters
from radiomap_core.samples import FLIGHT, INITIAL, Samples
from radiomap_core.settings import SurveySettings
from radiomap_core.site import take_off_cell
from radiomap_reconstructor.reconstructor import Reconstructor
from uav_sim_bridge.receivers.simulated import SimulatedReceiver
from uncertainty_planner.planners import Planner
from uncertainty_planner.request import PathRequest

MAX_ROWS = 10_000_000  # of the log


class Survey:
    """Map, plan, fly, and again. The flight begins in the air, and its way home is not counted.

    With `time_s` or `sample_rate_hz` set, each path is planned `PLAN_LEAD_S` before the vehicle reaches its start, as
    in the bridge. With neither, this is the paper's experiment: the vehicle keeps to the cells, and plans in no time.
    """

    def __init__(
        self,
        truth: Truth,
        reconstructor: Reconstructor,
        planner: Planner,
        settings: SurveySettings,
        transmitters_m: Mapping[str, tuple[float, float, float]] | None = None,
        receiver: SimulatedReceiver | None = None,
    ) -> None:
        """`transmitters_m` are the known positions by name. The receiver is by default the one of the settings."""
        self.truth, self.settings, self._transmitters_m = truth, settings, transmitters_m
        self.volume = _volume(truth, settings)
        self.in_buildings = np.array([truth.blocked(0, z_m) for z_m in self.volume.altitudes_m])  # [altitude, iy, ix]
        self.flown_m = self.time_s = 0.0
        self.stop_reason = ""
        self.curve: list[dict[str, float]] = []
        self._reconstructor, self._planner = reconstructor, planner
        self._clocked = bool(settings.time_s or settings.sample_rate_hz)
        self._timings_s = {"reconstruct": 0.0, "plan": 0.0, "longest_plan": 0.0}
        self._receiver = receiver or SimulatedReceiver(
            truth, settings.noise_db, settings.floor_db, np.random.default_rng(settings.seed)
        )
        lowest = int((~self.volume.blocked).any((1, 2)).argmax())
        start_m = truth.grid.centres_m(np.array(take_off_cell(self.volume.blocked[lowest])))
        self._firm_m = np.array([[*start_m, self.volume.altitudes_m[lowest]]])  # from the start of the flight on
        self._parts = [self._receiver.initial(settings.initial, self.volume.altitudes_m)]
        self._parts.append(self._receiver.sample(np.zeros(1), self._firm_m))
        self._map()

    @property
    def flown(self) -> float:
        """In cells."""
        return self.flown_m / self.truth.grid.resolution_m

    @property
    def samples(self) -> Samples:
        return Samples.join(self._parts)

    @property
    def estimate(self) -> Estimate:
        """The main layer of `layers`."""
        return self.layers.layer(*self.layers.main_layer)

    def fly(self) -> Iterator[dict[str, float]]:
        """Fly until the planner stops, yielding the steps, time and errors after each new map."""
        for _ in self._paths():
            self._map()
            yield self.curve[-1]

    def fly_unmapped(self) -> Samples:
        """The samples of a whole flight that is planned on the first map alone, as a lawnmower's is."""
        list(self._paths())
        return self.samples

    def metrics(self) -> dict[str, Any]:
        """What metrics.json holds."""
        records = (self.settings, self._reconstructor.settings, self._planner.settings)
        source = self.samples.source
        return {
            "settings": {key: value for record in records for key, value in record.model_dump().items()},
            "counts": {
                "initial": int(np.sum(source == INITIAL)),
                "flight": int(np.sum(source == FLIGHT)),
                "measured_cells": int(np.count_nonzero(self.layers.count.any(0))),
                "reconstructions": len(self.curve),
            },
            "timings_s": {name: round(seconds, 3) for name, seconds in self._timings_s.items()},
            "stop_reason": self.stop_reason,
            "expected_error_db": self.layers.expected_error_db(self.volume.blocked),
            **self.curve[-1],
            "curve": self.curve,
        }

    def _paths(self) -> Iterator[None]:
        """Plan and fly, pausing wherever a new map is due."""
        table = Timetable(self._firm_m, self.settings)
        while not self.stop_reason:
            started_s = time.perf_counter()
            path = self._planner.plan_path(self.layers, self._request(table))
            took_s = time.perf_counter() - started_s
            self._timings_s["plan"] += took_s
            self._timings_s["longest_plan"] = max(self._timings_s["longest_plan"], took_s)
            self.stop_reason = path.reason
            table = Timetable(np.vstack([self._firm_m, path.points_m[1:]]), self.settings)
            self._firm_m = np.vstack([self._firm_m, path.points_m[1 : path.firm]])
            until_m = float(distances_along(self._firm_m)[-1])
            if self._clocked and not path.reason:
                until_m = float(table.along_m(table.times_s(until_m) - PLAN_LEAD_S))
            if until_m > self.flown_m + 1e-6:
                self._fly_to(until_m, table)
                yield

    def _request(self, table: Timetable) -> PathRequest:
        settings, firm_m = self.settings, float(distances_along(self._firm_m)[-1])
        arrival_s = self.time_s + float(table.times_s(firm_m) - table.times_s(self.flown_m))
        return PathRequest(
            self.volume,
            settings,
            self._firm_m[-1],
            table.directions(firm_m) * table.speeds_mps(firm_m),
            time_s=settings.time_s - arrival_s if settings.time_s else math.inf,
            distance_m=math.inf if settings.time_s else settings.steps * self.truth.grid.resolution_m - firm_m,
            sample_rate_hz=settings.sample_rate_hz,
            straighten_cells=1.0 if self._clocked else 0.0,
        )

    def _fly_to(self, until_m: float, table: Timetable) -> None:
        ahead_s = self.time_s - float(table.times_s(self.flown_m))  # of the survey's clock, against the table's
        until_s = min(float(table.times_s(until_m)) + ahead_s, self.settings.time_s or math.inf)
        until_m = min(until_m, float(table.along_m(until_s - ahead_s)) + 1e-9)
        if rate_hz := self.settings.sample_rate_hz:
            times_s = np.arange(math.floor(self.time_s * rate_hz) + 1, math.floor(until_s * rate_hz) + 1) / rate_hz
            along_m = table.along_m(times_s - ahead_s)
        else:
            along_m = _past_centres_m(self.truth.grid, self._firm_m, self.flown_m, until_m)
            times_s = table.times_s(along_m) + ahead_s
        self._parts.append(self._receiver.sample(times_s, table.points_m(along_m)))
        self.flown_m, self.time_s = until_m, until_s

    def _map(self) -> None:
        truth, altitudes_m, started_s = self.truth, self.volume.altitudes_m, time.perf_counter()
        layers = self._reconstructor.map_layers(
            self.samples, truth.grid, altitudes_m, self.settings.floor_db, self._transmitters_m
        )
        self._timings_s["reconstruct"] += time.perf_counter() - started_s
        self.layers = replace(layers, anchor=truth.anchor)
        flown = {"steps": round(self.flown, 2), "time_s": round(self.time_s, 2)}
        self.curve.append(flown | truth_errors(truth, self.layers))


def _volume(truth: Truth, settings: SurveySettings) -> Volume:
    """Where the survey flies. Refuses settings that the truth or the limits do not allow."""
    altitudes_m, (lowest_m, highest_m) = np.unique(settings.layer_m or truth.altitudes_m), truth.altitudes_m[[0, -1]]
    if altitudes_m[0] < lowest_m or altitudes_m[-1] > highest_m:
        raise RadiomapError(f"the map holds levels from {lowest_m:g} to {highest_m:g} m; give a --layer-m within that")
    if len(truth.transmitter_names) > most_transmitters(truth.grid, altitudes_m):
        raise RadiomapError("the map has more layers than can be estimated at once; give fewer --layer-m")
    time_s = settings.time_s or settings.steps * truth.grid.resolution_m / settings.speed_mps
    if time_s * (settings.sample_rate_hz or 0) * len(truth.transmitter_names) > MAX_ROWS:
        raise RadiomapError(f"the flight would log more than {MAX_ROWS:,} rows; lower --sample-rate-hz or shorten it")
    volume = Volume(truth.grid, altitudes_m, None if truth.height_m is None else truth.height_m + settings.clearance_m)
    if volume.blocked.all():
        raise RadiomapError("every cell has a building within clearance_m of the altitude; lower --clearance-m")
    return volume


def _past_centres_m(grid: Grid, points_m: np.ndarray, after_m: float, until_m: float) -> np.ndarray:
    """The distances along an (n, 3) polyline at which it passes nearest to the centre of each cell that it crosses."""
    at_m = distances_along(points_m)
    legs = np.flatnonzero((at_m[1:] > after_m - grid.resolution_m) & (at_m[:-1] < until_m))
    # Quarters of a cell, so that a leg from centre to centre is tried exactly at each centre.
    pieces = 4 * np.ceil(np.abs(np.diff(points_m, axis=0)[legs]).max(1) / grid.resolution_m - 1e-6).clip(1).astype(int)
    tried_m = np.concatenate([np.linspace(at_m[i], at_m[i + 1], n + 1) for i, n in zip(legs, pieces, strict=True)])
    xy_m = np.column_stack([np.interp(tried_m, at_m, axis) for axis in points_m.T[:2]])
    cells = grid.cells_at(xy_m)
    off_m = np.hypot(*(xy_m - grid.centres_m(cells)).T)
    visit = np.r_[0, np.diff(cells, axis=0).any(1).cumsum()]
    order = np.lexsort((off_m, visit))
    nearest = order[np.r_[True, np.diff(visit[order]) > 0]]
    along_m = tried_m[nearest[off_m[nearest] <= 0.501 * grid.resolution_m]]
    return along_m[(along_m > after_m + 1e-6) & (along_m <= until_m + 1e-6)]
