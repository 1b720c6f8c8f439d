"""A simulated survey without ROS, on the reconstructor, planner and motion model that the nodes run."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from radiomap.pipelines.simulated_flight import SimulatedFlight
from radiomap.pipelines.truth_errors import truth_errors
from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.files.truth import Truth
from radiomap_core.geo.volume import Volume
from radiomap_core.layers import most_transmitters
from radiomap_core.samples import FLIGHT, INITIAL, Samples
from radiomap_core.settings import SurveySettings
from radiomap_reconstructor.live import LiveMap
from radiomap_reconstructor.reconstructor import Reconstructor
from uav_sim_bridge.receivers.simulated import SimulatedReceiver
from uncertainty_planner.planners import PathPlanner
from uncertainty_planner.request import FlightPath

MAX_ROWS = 10_000_000  # of the log


class Survey:
    """Map, plan, fly, and again."""

    def __init__(
        self,
        truth: Truth,
        reconstructor: Reconstructor,
        planner: PathPlanner,
        settings: SurveySettings,
        transmitters_m: Mapping[str, tuple[float, float, float]] | None = None,
        receiver: SimulatedReceiver | None = None,
        fence: BaseGeometry | None = None,
        buildings_m: np.ndarray | None = None,
    ) -> None:
        """The maps may use `transmitters_m` by name, and `buildings_m`. The receiver is by default the settings'."""
        planner.settings.check_hunt(truth.transmitter_names)
        self.truth = truth
        self.settings = settings
        self.volume = _volume(truth, settings, fence)
        self.in_buildings = np.array([truth.blocked(0, z_m) for z_m in self.volume.altitudes_m])  # [altitude, iy, ix]
        self.stop_reason = ""
        self.curve: list[dict[str, float]] = []
        self._transmitters_m = transmitters_m
        self._buildings_m = buildings_m
        self._reconstructor = reconstructor
        self._planner = planner
        self._live = LiveMap()
        self._timings_s = {"reconstruct": 0.0, "plan": 0.0, "longest_plan": 0.0}
        rng = np.random.default_rng(settings.seed)
        receiver = receiver or SimulatedReceiver(truth, settings.noise_db, settings.floor_db, rng)
        self._flight = self._take_off(receiver)
        self._map()
        self._score()

    @property
    def flown(self) -> float:
        """In cells."""
        return self._flight.flown_m / self.truth.grid.resolution_m

    @property
    def time_s(self) -> float:
        return self._flight.time_s

    @property
    def samples(self) -> Samples:
        return self._flight.samples

    @property
    def estimate(self) -> Estimate:
        """The main layer of `layers`."""
        return self.layers.layer(*self.layers.main_layer)

    def fly(self) -> Iterator[dict[str, float]]:
        """Fly until the planner stops, yielding the steps, time and errors after each new map."""
        while not self.stop_reason:
            moved = self._fly_on()
            if moved or self.stop_reason:
                self._map()
            if moved:
                self._score()
                yield self.curve[-1]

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

    def _take_off(self, receiver: SimulatedReceiver) -> SimulatedFlight:
        return SimulatedFlight(self.volume, receiver, self.settings)

    def _fly_on(self) -> bool:
        """Until the next map, with `stop_reason` set if that is the last. Returns whether the vehicle moved."""
        path = self._plan()
        self.stop_reason = path.reason
        return self._flight.follow(path)

    def _plan(self) -> FlightPath:
        started_s = time.perf_counter()
        path = self._planner.plan_path(self.layers, self._flight.request())
        took_s = time.perf_counter() - started_s
        self._timings_s["plan"] += took_s
        self._timings_s["longest_plan"] = max(self._timings_s["longest_plan"], took_s)
        return path

    def _map(self) -> None:
        """Only the last map is drawn from."""
        truth = self.truth
        altitudes_m = self.volume.altitudes_m
        live = None if self.stop_reason else self._live
        started_s = time.perf_counter()
        layers = self._reconstructor.map_layers(
            self.samples, truth.grid, altitudes_m, self.settings.floor_db, self._transmitters_m,
            live=live, buildings_m=self._buildings_m,
        )  # fmt: skip
        self._timings_s["reconstruct"] += time.perf_counter() - started_s
        self.layers = replace(layers, anchor=truth.anchor, height_m=self._buildings_m)

    def _score(self) -> None:
        flown = {"steps": round(self.flown, 2), "time_s": round(self.time_s, 2)}
        self.curve.append(flown | truth_errors(self.truth, self.layers))


def _volume(truth: Truth, settings: SurveySettings, fence: BaseGeometry | None) -> Volume:
    """Where the survey flies. Refuses settings that the truth or the limits do not allow."""
    altitudes_m = np.unique(settings.layer_m or truth.altitudes_m)
    (lowest_m, highest_m) = truth.altitudes_m[[0, -1]]
    if altitudes_m[0] < lowest_m or altitudes_m[-1] > highest_m:
        raise RadiomapError(f"the map holds levels from {lowest_m:g} to {highest_m:g} m; give a --layer-m within that")
    if len(truth.transmitter_names) > most_transmitters(truth.grid, altitudes_m):
        raise RadiomapError("the map has more layers than can be estimated at once; give fewer --layer-m")
    time_s = settings.time_s or settings.steps * truth.grid.resolution_m / settings.speed_mps
    if time_s * (settings.sample_rate_hz or 0) * len(truth.transmitter_names) > MAX_ROWS:
        raise RadiomapError(f"the flight would log more than {MAX_ROWS:,} rows; lower --sample-rate-hz or shorten it")
    volume = Volume.over(truth.grid, altitudes_m, truth.height_m, settings.clearance_m, fence)
    if fence and not fence.intersects(shapely.box(*truth.grid.bounds_m)):
        raise RadiomapError("the area does not overlap the map; check it, and --anchor")
    if volume.blocked.all():
        raise RadiomapError("every cell has a building within clearance_m of the altitude; lower --clearance-m")
    return volume
