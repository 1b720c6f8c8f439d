"""Putting a route into a map's frame. Heights are compared only where it is known what both count from."""

from dataclasses import replace

import numpy as np

from radiomap.pipelines.route.ground import RouteGround
from radiomap.pipelines.route.stretches import HEIGHT_TOLERANCE_M
from radiomap.pipelines.route.waypoints import Waypoints
from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.polyline import distances_along
from radiomap_core.settings.area import LEVEL_WITHIN_M
from radiomap_core.settings.route import RouteSettings

ROUND_M = 5.0
ON_THE_GROUND_M = 1.0
ON_FOOT_M = 5.0  # a map and a route this low are walked or driven
FARTHEST_M = 1e8
DOUBTS_NAMED = 4


def map_heights(survey: SavedSurvey, waypoints: Waypoints, settings: RouteSettings) -> tuple[np.ndarray, str]:
    """The layers' altitudes above take-off, and what forbids a pass: a guess at those, or at the route's course."""
    altitudes_m, doubt = _map_altitudes(survey, waypoints, settings)
    doubts = [doubt] if doubt else []
    level_ground = settings.altitude_m or settings.altitude_reference == "home"
    has_terrain = bool(settings.terrain or survey.layers.grid.terrain)
    from_ground = np.isin(waypoints.reference, ("ground", "terrain"))
    other_frame = ~from_ground if survey.follows_ground else from_ground
    if (
        not (has_terrain or settings.altitude_m)
        and survey.relief_m > LEVEL_WITHIN_M
        and (other_frame & (waypoints.reference != "map")).any()
    ):
        doubts.append(
            f"the survey's ground rises and falls by {survey.relief_m:.0f} m, so the route's heights cannot be "
            "compared with the map's; give --terrain"
        )
    elif (waypoints.reference == "terrain").any() and not (level_ground or has_terrain):
        doubts.append(
            "the mission follows the terrain, which the map does not know; give --terrain, or if the ground is "
            "level with the take-off, --altitude-reference home"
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
) -> tuple[np.ndarray, list[tuple[float, float]]]:
    """The (n, 3) points in the map's frame, and between which distances along them the route is in the ground.

    What was assumed is added to `notes`.
    """
    xy_m = waypoints.position
    if waypoints.geographic:
        xy_m = survey.anchor(settings.anchor, "the route is in").to_local(*waypoints.position.T)
    notes += waypoints.notes
    has_terrain = bool(settings.terrain or survey.layers.grid.terrain)
    if settings.altitude_m:
        notes.append(f"the route is flown level at {settings.altitude_m:g} m, by --altitude-m")
        z_m = np.full(len(xy_m), settings.altitude_m)
        reference = np.full(len(xy_m), "map")
    else:
        reference = _references(waypoints, altitudes_m, settings, has_terrain, notes)
        z_m = waypoints.height_m if has_terrain else _above_home(waypoints, reference, settings, notes)
    points_m = np.c_[xy_m, z_m]
    if not (np.abs(points_m) < FARTHEST_M).all():
        raise RadiomapError(f"{waypoints.source} has a coordinate that is no place on Earth; correct it")
    if len(np.unique(points_m, axis=0)) < 2:
        raise RadiomapError(f"{waypoints.source} has fewer than two different points; give the whole route")
    if has_terrain:
        return _over_terrain(points_m, reference, waypoints, survey, settings, notes)
    return points_m, []


def _over_terrain(
    points_m: np.ndarray,
    reference: np.ndarray,
    waypoints: Waypoints,
    survey: SavedSurvey,
    settings: RouteSettings,
    notes: list[str],
) -> tuple[np.ndarray, list[tuple[float, float]]]:
    """A map's layers follow the ground, or are level at their heights above the survey's take-off."""
    on_earth = settings.terrain or settings.home
    anchor = survey.anchor(settings.anchor, "--terrain and --home are in") if on_earth else None
    home_m = anchor.to_local(*settings.home) if anchor and settings.home else points_m[0, :2]
    ground = RouteGround.of(settings.terrain, survey.layers.grid.terrain, anchor, home_m)
    if (reference == "home").any():
        take_off = "--home" if settings.home else "the route's first point"
        notes.append(f"heights above take-off count from the terrain model's own value at {take_off}")
    if (reference == "sea").any() and waypoints.home_elevation_m is None:
        notes.append("the route's sea level is taken to be the terrain model's")
    if settings.altitude_m:
        waypoints = replace(waypoints, ends_in_return=False)  # its Return is at that height too
    if survey.follows_ground:
        true_m = ground.in_true_space(points_m, reference, waypoints)
        placed_m = ground.above(true_m)
    else:
        level_m = ground.at(np.array([survey.site.home_m])).item() if survey.site else ground.home_z_m
        if not survey.site:
            notes.append(
                "the map was made without terrain, so the survey is taken to have taken off where the route does"
            )
        in_map = reference == "map"
        points_m = points_m + np.outer(in_map, (0, 0, level_m - ground.home_z_m))
        true_m = ground.in_true_space(points_m, np.where(in_map, "home", reference), waypoints)
        placed_m = true_m - (0, 0, level_m)
    on_foot = survey.layers.altitudes_m[0] < ON_FOOT_M and np.median(ground.above(true_m)[:, 2]) < ON_FOOT_M
    return placed_m, [] if on_foot else ground.met(true_m, distances_along(placed_m))


def _references(
    waypoints: Waypoints, altitudes_m: np.ndarray, settings: RouteSettings, has_terrain: bool, notes: list[str]
) -> np.ndarray:
    """What each height counts from, where the flags or the heights themselves settle that."""
    z_m = waypoints.height_m
    reference = waypoints.reference.astype("U9")
    source = waypoints.source
    if missing := int(np.isnan(z_m).sum()):
        lacking = "no heights" if missing == len(z_m) else f"no height at {missing} of its {len(z_m)} points"
        raise RadiomapError(f"{source} has {lacking}; add them, or give --altitude-m to check it flown level")
    if (reference == "ellipsoid").any():
        raise RadiomapError(
            f"the heights of {source} count from the WGS 84 ellipsoid, which lies up to 100 m from sea level; "
            "export it with heights above take-off, or give --altitude-m to check it flown level"
        )
    if settings.altitude_reference == "home" and not has_terrain:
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
    return reference


def _above_home(waypoints: Waypoints, reference: np.ndarray, settings: RouteSettings, notes: list[str]) -> np.ndarray:
    """On level ground."""
    z_m = waypoints.height_m
    source = waypoints.source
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
