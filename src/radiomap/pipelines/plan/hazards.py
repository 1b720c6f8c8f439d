"""What the pilot must know before flying a mission: a leg within the margin, or a Return that would not be safe."""

import math
from itertools import pairwise

import numpy as np
import shapely

from radiomap.pipelines.plan.inputs import PlanInputs
from radiomap_core.geo.area import open_ground
from radiomap_core.geo.straight_return import Obstacles


def find_warnings(inputs: PlanInputs, tour_m: np.ndarray) -> list[str]:
    """For the (n, 3) tour and a Return from anywhere on it, judged against the fence that the mission carries."""
    fences, no_fly = (
        [zone.shape(inputs.anchor, None) for zone in inputs.geofence if zone.role == role]
        for role in ("fence", "no-fly")
    )
    volume, (x, y, _) = inputs.volume, inputs.start_m.tolist()
    allowed = open_ground(shapely.intersection_all(fences) if fences else None, no_fly)
    fence, buildings = (
        Obstacles(allowed, volume.margin_m),
        Obstacles(None, volume.margin_m, volume.grid, volume.roofs_m),
    )
    lowest_m = float(tour_m[:, 2].min())
    # Leg by leg, since the fence's check widens what is flown, which is very slow for a line that often crosses itself.
    legs = (shapely.LineString(leg) for leg in pairwise(tour_m[:, :2]) if (leg[0] != leg[1]).any())
    crossing_m = next(filter(None, (fence.of_return(leg, lowest_m, (x, y)).crossing_m for leg in legs)), None)
    hazards = buildings.of_return(shapely.LineString(tour_m[:, :2]), lowest_m, (x, y))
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
    if math.isinf(hazards.altitude_m):
        warnings.append(
            "Return flies straight home, and could meet a building of unknown height. "
            f"Set RTL_RETURN_ALT above the tallest one. Or: {hold}"
        )
    elif hazards.altitude_m:
        warnings.append(
            "Return flies straight home, and could meet a building. "
            f"Set RTL_RETURN_ALT to at least {math.ceil(hazards.altitude_m)} m, any GF_MAX_VER_DIST above that, "
            "and RTL_CONE_ANG to 0"
        )
    return warnings
