"""A simulated survey on a user's own ground, and planned missions flown over its truth."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from radiomap.pipelines.mission_time import arrivals_s, landing_s
from radiomap.pipelines.route.files import read_route
from radiomap.pipelines.route.ground import RouteGround
from radiomap.pipelines.survey import Survey
from radiomap.settings.plan import MissionMotion
from radiomap.settings.rehearsal import RehearsalSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.areas import read_outline
from radiomap_core.files.buildings import buildings_on, traced_buildings
from radiomap_core.files.ground import read_site_ground
from radiomap_core.files.truth import Truth
from radiomap_core.geo.area import Area
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.polyline import distances_along, points_at
from radiomap_core.geo.terrain import HEADROOM_M, Terrain
from radiomap_core.samples import FLIGHT, TRANSIT, Samples
from radiomap_core.settings import SurveySettings
from radiomap_core.settings.route import RouteSettings
from uav_sim_bridge.receivers.simulated import SimulatedReceiver


def placed(truth: Truth, settings: RehearsalSettings) -> tuple[Truth, Area | None, list[str]]:
    """The truth over the terrain and among the buildings of the settings, their area, and what was assumed."""
    if settings.anchor and truth.anchor:
        raise RadiomapError("the map already has its place on Earth; remove --anchor")
    anchor = Anchor(*settings.anchor) if settings.anchor else truth.anchor
    if anchor is None and (settings.outline_files or settings.mission):
        raise RadiomapError("the map is in local metres; say where x = y = 0 is with --anchor LATITUDE LONGITUDE")
    height_m = truth.height_m
    if scene := traced_buildings(settings.buildings):
        height_m = np.maximum(buildings_on(truth.grid, anchor, scene), 0 if height_m is None else height_m)
    area = read_outline(settings, anchor) if settings.outline_files else None
    ground = read_site_ground(settings, anchor, truth.grid, height_m)
    return replace(truth, grid=ground.grid, height_m=ground.height_m, anchor=anchor), area, ground.account


class FlownMissions:
    """A vehicle that flies each mission's legs exactly, in the time that an autopilot takes."""

    def __init__(
        self, truth: Truth, altitudes_m: np.ndarray, receiver: SimulatedReceiver, settings: SurveySettings
    ) -> None:
        self.flown_m = 0.0
        self.time_s = 0.0
        self._truth = truth
        self._altitudes_m = altitudes_m
        self._receiver = receiver
        self._settings = settings
        self._parts = [receiver.initial(settings.initial, altitudes_m)]

    @property
    def samples(self) -> Samples:
        return Samples.join(self._parts)

    def fly(self, path: Path) -> None:
        """Refuses a mission that meets the ground or a building, or whose course its file does not settle."""
        truth = self._truth
        assert truth.anchor
        route = read_route(path, RouteSettings())
        if route.doubts or not (route.geographic and np.isin(route.reference, ("home", "terrain", "sea")).all()):
            raise RadiomapError(f"{path} cannot be flown: {route.doubts[0] if route.doubts else 'it is no mission'}")
        if (route.reference == "sea").any() and route.home_elevation_m is None:
            raise RadiomapError(f"{path} counts from sea level, and does not say how high home is; save it with that")
        xy_m = truth.anchor.to_local(*route.position.T)
        if not truth.grid.contains(xy_m).all():
            raise RadiomapError(f"{path} leaves the map; plan it within the map, and with the same --anchor")
        ground = RouteGround.of([], truth.grid.terrain or Terrain.level(truth.grid), None, xy_m[0])
        true_m = ground.in_true_space(np.c_[xy_m, route.height_m], route.reference, route)
        track_m = ground.above(true_m)
        roofs_m = 0 if truth.height_m is None else truth.height_m[tuple(truth.grid.cells_at(track_m[:, :2]).T)]
        if (met := track_m[:, 2] <= roofs_m).any():
            x_m, y_m, _ = track_m[met.argmax()]
            raise RadiomapError(
                f"{path} meets the ground or a building at x = {x_m:.0f} m, y = {y_m:.0f} m; plan it again"
            )

        corners_m = _corners(true_m - (0, 0, ground.home_z_m))
        at_s = arrivals_s(corners_m, MissionMotion(speed_mps=min(route.speed_mps or self._settings.speed_mps, 20)))
        along_m = distances_along(corners_m)
        if rate_hz := self._settings.sample_rate_hz:
            times_s = np.arange(at_s[0], at_s[-1], 1 / rate_hz)
        else:
            times_s = np.interp(np.arange(0, along_m[-1], truth.grid.resolution_m), along_m, at_s)
        read_m = np.interp(times_s, at_s, along_m)
        places_m = points_at(read_m, distances_along(true_m), track_m)
        samples = self._receiver.sample(self.time_s + times_s, places_m)
        z_m = samples.position_m[:, 2]
        mapped = np.abs(z_m - z_m.clip(self._altitudes_m[0], self._altitudes_m[-1])) <= HEADROOM_M
        if not mapped.any():
            raise RadiomapError(f"{path} flies at none of the map's altitudes; plan it with the map's --layer-m")
        flight = np.full(len(samples), len(self._parts) - 1, np.int32)
        self._parts.append(replace(samples, source=np.where(mapped, FLIGHT, TRANSIT), flight=flight))
        self.flown_m += float(along_m[-1])
        self.time_s += float(at_s[-1]) + landing_s(corners_m[-1, 2])


def _corners(points_m: np.ndarray) -> np.ndarray:
    """An (n, 3) polyline without the points that lie on a straight leg."""
    points_m = points_m[np.r_[True, np.linalg.norm(np.diff(points_m, axis=0), axis=1) > 1e-6]]
    legs_m = np.diff(points_m, axis=0)
    turns = np.linalg.norm(np.diff(legs_m / np.linalg.norm(legs_m, axis=1, keepdims=True), axis=0), axis=1) > 1e-6
    return points_m[np.r_[True, turns, True]] if len(legs_m) else points_m


class Rehearsal(Survey):
    """Given missions in place of the planner, with a map after each."""

    def __init__(self, missions: Sequence[str], *arguments: Any, **keywords: Any) -> None:
        """The other arguments are a `Survey`'s."""
        self._missions = list(missions)  # those still to fly
        super().__init__(*arguments, **keywords)

    def _fly_on(self) -> bool:
        self._vehicle.fly(Path(self._missions.pop(0)))
        if not self._missions:
            self.stop_reason = "every mission is flown"
        return True

    def _take_off(self, receiver: SimulatedReceiver) -> Any:
        self._vehicle = FlownMissions(self.truth, self.volume.altitudes_m, receiver, self.settings)
        return self._vehicle
