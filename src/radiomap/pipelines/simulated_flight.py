"""A vehicle that flies each path exactly by the motion model, and reads a simulated receiver on the way."""

import math

import numpy as np

from radiomap_core.geo.polyline import distances_along
from radiomap_core.geo.terrain import terrain_of
from radiomap_core.geo.trajectory import PLAN_LEAD_S, Timetable
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.samples import Samples
from radiomap_core.settings import SurveySettings
from radiomap_core.site import take_off_cell
from uav_sim_bridge.receivers.simulated import SimulatedReceiver
from uncertainty_planner.request import FlightPath, PathRequest


class SimulatedFlight:
    """Begins in the air, and its way home is not counted.

    With `time_s` or `sample_rate_hz` set, it asks for each path `PLAN_LEAD_S` before it reaches its start, as the
    bridge does. With neither, this is the paper's experiment: planning takes no time, and no leg is straightened.
    """

    def __init__(self, volume: Volume, receiver: SimulatedReceiver, settings: SurveySettings) -> None:
        self.flown_m = 0.0
        self.time_s = 0.0
        self._volume = volume
        self._receiver = receiver
        self._settings = settings
        self._clocked = bool(settings.time_s or settings.sample_rate_hz)
        self._readings_left = None if self._clocked else settings.steps  # as in the paper, a step buys one reading
        lowest = int((~volume.blocked).any((1, 2)).argmax())
        start_m = volume.grid.centres_m(np.array(take_off_cell(volume.blocked[lowest])))
        self._firm_m = np.array([[*start_m, volume.altitudes_m[lowest]]])  # from the start of the flight on
        self._table = Timetable(self._firm_m, settings)
        initial = receiver.initial(settings.initial, volume.altitudes_m)
        self._parts = [initial, receiver.sample(np.zeros(1), self._firm_m)]

    @property
    def samples(self) -> Samples:
        return Samples.join(self._parts)

    def request(self) -> PathRequest:
        """For the path that follows the last firm point, with the limits that will be left there."""
        settings = self._settings
        table = self._table
        firm_m = float(distances_along(self._firm_m)[-1])
        arrival_s = self.time_s + float(table.times_s(firm_m) - table.times_s(self.flown_m))
        return PathRequest(
            self._volume,
            settings,
            self._firm_m[-1],
            table.directions(firm_m) * table.speeds_mps(firm_m),
            time_s=settings.time_s - arrival_s if settings.time_s else math.inf,
            distance_m=math.inf if settings.time_s else settings.steps * self._volume.grid.resolution_m - firm_m,
            sample_rate_hz=settings.sample_rate_hz,
            straighten_cells=1.0 if self._clocked else 0.0,
        )

    def follow(self, path: FlightPath) -> bool:
        """Fly until the next path is wanted, or to the end if there is none. Returns whether the vehicle moved."""
        self._table = Timetable(
            np.vstack([self._firm_m, path.points_m[1:]]), self._settings, surface=self._volume.surface
        )
        self._firm_m = np.vstack([self._firm_m, path.points_m[1 : path.firm]])
        until_m = float(distances_along(self._firm_m)[-1])
        if self._clocked and not path.reason:
            until_m = float(self._table.along_m(self._table.times_s(until_m) - PLAN_LEAD_S))
        moves = until_m > self.flown_m + 1e-6
        if moves:
            self._fly_to(until_m)
        return moves

    def _fly_to(self, until_m: float) -> None:
        table = self._table
        ahead_s = self.time_s - float(table.times_s(self.flown_m))  # of the survey's clock, against the table's
        until_s = min(float(table.times_s(until_m)) + ahead_s, self._settings.time_s or math.inf)
        until_m = min(until_m, float(table.along_m(until_s - ahead_s)) + 1e-9)
        if rate_hz := self._settings.sample_rate_hz:
            times_s = np.arange(math.floor(self.time_s * rate_hz) + 1, math.floor(until_s * rate_hz) + 1) / rate_hz
            along_m = table.along_m(times_s - ahead_s)
        else:
            along_m = _past_centres_m(self._volume.grid, self._firm_m, self.flown_m, until_m)[: self._readings_left]
            times_s = table.times_s(along_m) + ahead_s
        if self._readings_left is not None:
            self._readings_left -= len(along_m)
        places_m = terrain_of(self._volume.grid).lowered(self._volume.surface.lifted(table.points_m(along_m)))
        self._parts.append(self._receiver.sample(times_s, places_m))
        self.flown_m = until_m
        self.time_s = until_s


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
