"""Putting a route into a map's frame. Heights are compared only where it is known what both count from."""

import numpy as np

from radiomap.pipelines.route.stretches import HEIGHT_TOLERANCE_M
from radiomap.pipelines.route.waypoints import Waypoints
from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap_core.errors import RadiomapError
from radiomap_core.settings.route import RouteSettings

ROUND_M = 5.0
ON_THE_GROUND_M = 1.0
FARTHEST_M = 1e8
DOUBTS_NAMED = 4


def map_heights(survey: SavedSurvey, waypoints: Waypoints, settings: RouteSettings) -> tuple[np.ndarray, str]:
    """The layers' altitudes above take-off, and what forbids a pass: a guess at those, or at the route's course."""
    altitudes_m, doubt = _map_altitudes(survey, waypoints, settings)
    doubts = [doubt] if doubt else []
    level_ground = settings.altitude_m or settings.altitude_reference == "home"
    if (waypoints.reference == "terrain").any() and not level_ground:
        doubts.append(
            "the mission follows the terrain, which the map does not know; if the ground is level with the "
            "take-off, give --altitude-reference home"
        )
    doubts += waypoints.doubts[:DOUBTS_NAMED]
    if len(waypoints.doubts) > DOUBTS_NAMED:
        doubts.append(f"so may {len(waypoints.doubts) - DOUBTS_NAMED} more items")
    return altitudes_m, "; ".join(doubts)


def _map_altitudes(survey: SavedSurvey, waypoints: Waypoints, settings: RouteSettings) -> tuple[np.ndarray, str]:
    altitudes_m = survey.layers.altitudes_m
    if settings.map_altitude_m is not None:
        if survey.layers.above_home:
            raise RadiomapError("the map's altitudes already count from take-off; remove --map-altitude-m")
        return np.nan_to_num(altitudes_m - altitudes_m[0]) + settings.map_altitude_m, ""
    same_frame = (waypoints.reference == "map").all() and np.isfinite(altitudes_m).all() and not settings.altitude_m
    if survey.layers.above_home or same_frame:
        return altitudes_m, ""
    return altitudes_m, f"{survey.height_doubt}; give its lowest altitude above take-off as --map-altitude-m"


def place_route(
    waypoints: Waypoints, survey: SavedSurvey, altitudes_m: np.ndarray, settings: RouteSettings, notes: list[str]
) -> np.ndarray:
    """The (n, 3) points in metres east, north and above take-off. What was assumed is added to `notes`."""
    xy_m = waypoints.position
    if waypoints.geographic:
        xy_m = survey.anchor(settings.anchor, "the route is in").to_local(*waypoints.position.T)
    notes += waypoints.notes
    if settings.altitude_m:
        notes.append(f"the route is flown level at {settings.altitude_m:g} m, by --altitude-m")
        z_m = np.full(len(xy_m), settings.altitude_m)
    else:
        z_m = _above_home(waypoints, altitudes_m, settings, notes)
    points_m = np.c_[xy_m, z_m]
    if not (np.abs(points_m) < FARTHEST_M).all():
        raise RadiomapError(f"{waypoints.source} has a coordinate that is no place on Earth; correct it")
    if len(np.unique(points_m, axis=0)) < 2:
        raise RadiomapError(f"{waypoints.source} has fewer than two different points; give the whole route")
    return points_m


def _above_home(waypoints: Waypoints, altitudes_m: np.ndarray, settings: RouteSettings, notes: list[str]) -> np.ndarray:
    z_m, reference, source = waypoints.height_m, waypoints.reference.astype("U9"), waypoints.source
    if missing := int(np.isnan(z_m).sum()):
        lacking = "no heights" if missing == len(z_m) else f"no height at {missing} of its {len(z_m)} points"
        raise RadiomapError(f"{source} has {lacking}; add them, or give --altitude-m to check it flown level")
    if (reference == "ellipsoid").any():
        raise RadiomapError(
            f"the heights of {source} count from the WGS 84 ellipsoid, which lies up to 100 m from sea level; "
            "export it with heights above take-off, or give --altitude-m to check it flown level"
        )
    if settings.altitude_reference == "home":
        reference[reference == "terrain"] = "home"
    unstated = reference == "unstated"
    if settings.altitude_reference != "auto":
        if not unstated.any() and (reference != settings.altitude_reference).all():
            notes.append(f"--altitude-reference is not used, since {source} says what its heights count from")
        reference[unstated] = settings.altitude_reference
    elif settings.home_elevation_m is not None:
        reference[unstated] = "sea"
    elif unstated.any():
        notes.append(
            f"the heights are taken as above take-off, since {_sign_of_home(z_m[unstated], altitudes_m, source)}"
        )
    if np.isin(reference, ("ground", "terrain")).any():
        notes.append("heights above the ground are taken as above take-off; the map knows no terrain")
    if not (from_sea := reference == "sea").any():
        return z_m
    elevation_m = waypoints.home_elevation_m if settings.home_elevation_m is None else settings.home_elevation_m
    if elevation_m is None:
        raise RadiomapError(
            f"the heights of {source} count from sea level, and the map's from take-off; "
            "give the survey's take-off above sea level as --home-elevation-m"
        )
    notes.append(f"heights count from sea level, with take-off at {elevation_m:g} m")
    return z_m - from_sea * elevation_m


def _sign_of_home(z_m: np.ndarray, altitudes_m: np.ndarray, source: str) -> str:
    """What shows that heights count from take-off, though their file does not say. Refuses where nothing does."""
    if abs(z_m[0]) <= ON_THE_GROUND_M:
        return "they begin at zero"
    mapped = (z_m >= altitudes_m[0] - HEIGHT_TOLERANCE_M) & (z_m <= altitudes_m[-1] + HEIGHT_TOLERANCE_M)
    if (mapped & (z_m % ROUND_M == 0)).all():  # the ground's elevation would not leave them round
        return "all are round figures within the mapped altitudes; if they are not, give --home-elevation-m"
    raise RadiomapError(
        f"it cannot be told whether the heights of {source}, {z_m.min():g} to {z_m.max():g} m, count from take-off or "
        "from sea level; give --altitude-reference home, or the take-off's elevation as --home-elevation-m"
    )
