"""What the pilot must know before flying a mission: a leg within the margin, or a Return that would not be safe."""

import math
from itertools import pairwise

import shapely

from radiomap.pipelines.plan.flight import Flight
from radiomap_core.geo.area import open_ground
from radiomap_core.geo.straight_return import Obstacles

LOWEST_BUILDING_M = 2.0


def find_warnings(flight: Flight) -> list[str]:
    """For the flight and a Return from anywhere on it, judged against the fence that the mission carries."""
    inputs = flight.inputs
    tour_m = flight.tour_m
    fences, no_fly = (
        [zone.shape(inputs.anchor, None) for zone in inputs.geofence if zone.role == role]
        for role in ("fence", "no-fly")
    )
    volume = inputs.volume
    (x, y, _) = inputs.start_m.tolist()
    allowed = open_ground(shapely.intersection_all(fences) if fences else None, no_fly)
    fence = Obstacles(allowed, volume.margin_m)
    lowest_m = float(flight.corners_m[:, 2].min())
    # Leg by leg, since the fence's check widens what is flown, which is very slow for a line that often crosses itself.
    legs = (shapely.LineString(leg) for leg in pairwise(tour_m[:, :2]) if (leg[0] != leg[1]).any())
    crossing_m = next(filter(None, (fence.of_return(leg, lowest_m, (x, y)).crossing_m for leg in legs)), None)
    return_m = _return_altitude_m(flight)
    what = "the ground or a building" if inputs.ground.files else "a building"
    hold = (
        "Make the failsafes hold instead (NAV_RCL_ACT 1, NAV_DLL_ACT 1, GF_ACTION 2) or land (COM_LOW_BAT_ACT 2) "
        "and do not press Return, or take off where every way home is clear"
    )
    warnings = []
    if (nearest_m := allowed.boundary.distance(shapely.LineString(tour_m[:, :2]))) < 0.9 * volume.margin_m:
        warnings.append(
            f"the way from or to home passes {nearest_m:.1f} m from the fence or a no-fly zone, within the margin of "
            f"{volume.margin_m:g} m. Take off further from it, with --home"
        )
    if crossing_m:
        latitude, longitude = inputs.anchor.to_geographic(crossing_m)
        warnings.append(
            "Return flies straight home, and could cross a no-fly zone or the fence near "
            f"{latitude:.6f} {longitude:.6f}. {hold}"
        )
    if math.isinf(return_m):
        warnings.append(
            f"Return flies straight home, and could meet {what} of unknown height. "
            f"Set RTL_RETURN_ALT above the highest. Or: {hold}"
        )
    elif return_m:
        warnings.append(
            f"Return flies straight home, and could meet {what}. "
            f"Set RTL_RETURN_ALT to at least {math.ceil(return_m)} m, any GF_MAX_VER_DIST above that, "
            "and RTL_CONE_ANG to 0"
        )
    highest_m = flight.corners_m[:, 2].max()
    if math.isfinite(return_m):
        highest_m = max(highest_m, return_m)
    if inputs.ground.files and (over_m := highest_m - flight.ground_m.min()) > (inputs.ceiling_m or math.inf):
        warnings.append(
            f"Return keeps its height, so a failsafe could fly up to {over_m:.0f} m above the lowest ground"
        )
    room_m = inputs.ground.room_m
    built_m = 0 if room_m is None else room_m[volume.grid.cell_at(x, y)] - inputs.ground.clearance_m
    if built_m > LOWEST_BUILDING_M:
        warnings.append(
            f"home is on or beside a building {built_m:.0f} m tall. The heights are for a take-off from the ground, "
            "and the climb must clear it"
        )
    return warnings


def _return_altitude_m(flight: Flight) -> float:
    """Above home, the least that is safe from anywhere on the flight; 0 where the flown heights are."""
    ground = flight.inputs.ground
    volume = flight.inputs.volume
    if ground.room_m is None:
        return 0.0
    floor_m = ground.terrain.return_floor_m(ground.room_m, volume.lowest_m) - flight.request.home_z_m
    obstacles = Obstacles(None, volume.margin_m, volume.grid, floor_m)
    x, y, _ = flight.corners_m[0].tolist()
    lowest_m = float(flight.corners_m[:, 2].min())
    return obstacles.of_return(shapely.LineString(flight.tour_m[:, :2]), lowest_m, (x, y)).altitude_m
