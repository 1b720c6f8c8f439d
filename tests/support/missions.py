"""Planning a mission, and reading it back with geodesics."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import Geod
from support.drawings import HOME

from radiomap.pipelines.plan import write_next_flight
from radiomap.settings.plan import PlanSettings
from radiomap_core.estimate import Estimate
from radiomap_core.files.map import save_map
from radiomap_core.files.sample_log import write_samples
from radiomap_core.grid import Grid
from radiomap_core.samples import Samples
from radiomap_core.settings import LayerSettings, MotionSettings
from uncertainty_planner.settings import PlannerSettings

GRID = Grid((40, 60), 4.0, (-100.0, -60.0))


def metres(places):
    """(n, 2) metres east and north of HOME."""
    latitude, longitude = np.array(places).T
    ones = np.ones(len(latitude))
    bearing, _, range_m = Geod(ellps="WGS84").inv(HOME.longitude * ones, HOME.latitude * ones, longitude, latitude)
    return range_m[:, None] * np.c_[np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]


class Mission:
    def __init__(self, path, said=()):
        self.document = json.loads(path.read_text(), parse_constant=lambda name: pytest.fail(f"{name} in a plan"))
        self.items, self.said = self.document["mission"]["items"], "\n".join(said)
        self.params = np.array([item["params"] for item in self.items if item["command"] in (16, 22)])
        self.xy_m, self.z_m = metres(self.params[:, 4:6]), self.params[:, 6]
        self.line, self.altitudes_m = shapely.LineString(self.xy_m), set(self.z_m)
        self.length_m = self.line.length

    def share_in(self, region):
        return (self.line & region).length / shapely.union_all(self.line).length


def make_mission(folder, area="", planner=None, **settings):
    if area:
        (folder / "area").write_text(area)
    values, said = settings | {"area": area and str(folder / "area")}, []
    records = [record.pick(values) for record in (PlanSettings, LayerSettings, MotionSettings)]
    assert all(any(key in type(record).model_fields for record in records) for key in values)
    write_next_flight(folder, folder / "next.plan", *records, PlannerSettings(**planner or {}), said.append)
    return Mission(folder / "next.plan", said)


def save(folder, **changes):
    """A map that is known west of x = 60 m, from a flight that began at (-80, 10)."""
    known = GRID.centres_m()[..., 0] < 60
    count = (known & (np.indices(GRID.shape)[0] % 4 == 0)).astype(int)
    estimate = Estimate(GRID, np.full(GRID.shape, -70.0), np.where(known, 0.5, 6.0), 1.0, count, HOME, 42.0)
    estimate = replace(estimate, **changes)
    save_map(folder / "map.npz", estimate)
    xy_m = np.r_[[[0, 0], [-80, 10]], estimate.grid.centres_m()[estimate.count > 0]]
    rows = len(xy_m)
    source = np.where(np.arange(rows), "flight", "initial")
    samples = Samples(np.arange(rows, dtype=float), np.c_[xy_m, np.full(rows, 42)], np.full(rows, -70.0), source)
    write_samples(folder / "samples.csv", samples)
