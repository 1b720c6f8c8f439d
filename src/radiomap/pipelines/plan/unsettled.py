"""The places that an undecided or unknown answer asks to have flown."""

import json
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from radiomap.pipelines.plan.altitudes import LOWEST_ALTITUDE_M
from radiomap.pipelines.route.stretches import BUILDING, HEIGHT_TOLERANCE_M
from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap_core.errors import RadiomapError
from radiomap_core.evidence.verdict import SiteCheck
from radiomap_core.files.folder import ROUTE_JSON
from radiomap_core.files.text import read_text
from radiomap_core.layers import Layers, nearest_altitude
from uncertainty_planner.settings import PlannerSettings

# What the planner is told, so that only the unsettled places count.
UNKNOWN_STD_DB = 10.0
SETTLED_STD_DB = 0.01
MOST_POINTS = 20_000  # on the part of an area that is off the map
MAIN_HEIGHT_SHARE = 0.2  # of a route's unknown part


@dataclass(frozen=True)
class Unsettled:
    points_m: np.ndarray  # (n, 3), and at least one
    radius_m: float  # around each
    reach_m: float  # how near a flight must come to settle one
    source: str  # the answer, in words
    altitudes_m: tuple[float, ...] = ()  # where they are not the map's

    def outline(self) -> BaseGeometry:
        """Ground that holds them all."""
        return shapely.multipoints(self.points_m[:, :2]).convex_hull.buffer(self.radius_m)

    def focus(self, layers: Layers) -> Layers:
        """The layers to plan on: uncertain at these places, and nowhere else."""
        wanted = np.zeros(layers.rss_dbm.shape[1:], bool)
        altitude = nearest_altitude(self.points_m[:, 2], layers.altitudes_m)
        radius_m = max(self.radius_m, layers.grid.resolution_m)
        for each in np.unique(altitude):
            tree = KDTree(self.points_m[altitude == each, :2])
            wanted[each] = np.isfinite(tree.query(layers.grid.centres_m(), distance_upper_bound=radius_m)[0])
        std_db = np.broadcast_to(np.where(wanted, UNKNOWN_STD_DB, SETTLED_STD_DB), layers.rss_dbm.shape)
        return replace(layers, std_db=std_db, tails=None, unheard=None, floor_db=None)

    def share_passed(self, tours_m: list[np.ndarray]) -> float:
        """Of the places: those within reach of the (n, 3) flights."""
        flown = shapely.MultiLineString([tour_m[:, :2] for tour_m in tours_m]).buffer(self.reach_m)
        return float(shapely.intersects_xy(flown, self.points_m[:, :2]).mean())


def open_folder(folder: Path | None, planner: PlannerSettings) -> tuple[SavedSurvey | None, Unsettled | None]:
    """The survey in a folder, or the one that a route's check in it was made on, and what its answer left open."""
    if folder and (folder / ROUTE_JSON).exists():
        try:
            check = json.loads(read_text(folder / ROUTE_JSON))
            survey = SavedSurvey.open(folder if SavedSurvey.exists(folder) else folder / check["survey"])
            return survey, _of_route(check, survey) or _of_site(survey, planner)
        except (ValueError, TypeError, KeyError) as error:
            raise RadiomapError(f"{folder / ROUTE_JSON} cannot be planned on; check the route again") from error
    if not (folder and SavedSurvey.exists(folder)):
        return None, None
    survey = SavedSurvey.open(folder)
    return survey, _of_site(survey, planner)


def _of_site(survey: SavedSurvey, planner: PlannerSettings) -> Unsettled | None:
    layers = survey.layers
    grid = survey.layers.grid
    asked = survey.metrics.get("coverage")
    if not isinstance(asked, dict):
        return None
    threshold_db = asked.get("threshold_db") if planner.threshold_db is None else planner.threshold_db
    if planner.min_sinr_db is not None:
        layers = replace(layers, min_sinr_db=planner.min_sinr_db)
    check = SiteCheck(layers, threshold_db, asked.get("required_share"), layers.area, survey.blocked)
    if check.verdict != "undecided":
        return None
    cells = np.argwhere(check.unsettled)
    points_m = [np.c_[grid.centres_m(cells[:, 1:]), layers.altitudes_m[cells[:, 0]]]]
    step_m = grid.resolution_m
    if not check.off_the_map.is_empty:
        west, south, east, north = check.off_the_map.bounds
        step_m = max(step_m, ((east - west) * (north - south) / MOST_POINTS) ** 0.5)
        xy_m = np.mgrid[west:east:step_m, south:north:step_m].reshape(2, -1).T + step_m / 2
        xy_m = xy_m[shapely.intersects_xy(check.off_the_map, xy_m)]
        points_m += [np.c_[xy_m, np.full(len(xy_m), z_m)] for z_m in layers.altitudes_m]
    if not len(found_m := np.vstack(points_m)):
        return None
    return Unsettled(found_m, step_m, check.reach_m, "the ground that keeps the site's verdict undecided")


def _of_route(check: dict, survey: SavedSurvey) -> Unsettled | None:
    layers = survey.layers
    edges_m = [0.0, *check["profile"]["to_m"]]
    assert layers.evidence
    if check["verdict"] != "unknown":
        return None
    spans = [span for span in check["unknown"] if span["reason"] != BUILDING]
    if not spans:
        return None
    step_m = max(layers.grid.resolution_m, check["unknown_m"] / MOST_POINTS)
    along_m = np.concatenate([np.arange(span["from_m"], span["to_m"], step_m) for span in spans])
    points_m = np.column_stack([np.interp(along_m, edges_m, axis) for axis in np.transpose(check["corners_m"])])
    reach_m = layers.evidence.reach_m
    source = "the unknown parts of the route"
    return Unsettled(points_m, max(step_m, reach_m / 3), reach_m, source, _main_heights_m(points_m[:, 2], layers))


def _main_heights_m(z_m: np.ndarray, layers: Layers) -> tuple[float, ...]:
    """Those at which most of a route's unknown part lies. One near a mapped altitude is that altitude."""
    if not layers.above_home:
        return ()
    mapped_m = layers.altitudes_m[nearest_altitude(z_m, layers.altitudes_m)]
    z_m = np.where(np.abs(z_m - mapped_m) <= HEIGHT_TOLERANCE_M, mapped_m, z_m.round())
    counts = Counter(z_m[z_m >= LOWEST_ALTITUDE_M].tolist())
    return tuple(sorted(height_m for height_m, count in counts.items() if count >= MAIN_HEIGHT_SHARE * len(z_m)))
