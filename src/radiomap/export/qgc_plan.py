"""QGroundControl's .plan format."""

import json
from typing import Any

import numpy as np
import shapely

from radiomap.pipelines.plan.inputs import PlanInputs
from radiomap_core.geo.area import Zone

MAX_ITEMS = 500
MAX_CORNERS = MAX_ITEMS - 2  # the return is an item too, and ArduPilot counts home as one
TAKE_OFF, WAYPOINT, RETURN = 22, 16, 20
NO_POSITION, ABOVE_HOME = 2, 3
PX4, QUADROTOR = 12, 2
DECIMALS = 9  # of a degree: a tenth of a millimetre


def plan_text(tour_m: np.ndarray, inputs: PlanInputs) -> str:
    """The way home is spelt out as waypoints, since an autopilot's return flies straight, across any no-fly zone."""
    places = inputs.anchor.to_geographic(tour_m).round(DECIMALS).tolist()
    height = {"Altitude": inputs.altitude_m, "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
    items = [
        {"command": WAYPOINT if number else TAKE_OFF, "frame": ABOVE_HOME, **height}
        | {"params": [0, 0, 0, None, *place, inputs.altitude_m]}
        for number, place in enumerate(places)
    ]
    items.append({"command": RETURN, "frame": NO_POSITION, "params": [0] * 7})
    mission = {
        "version": 2,
        "firmwareType": PX4,
        "vehicleType": QUADROTOR,
        "cruiseSpeed": 15,
        "hoverSpeed": 5,
        "globalPlanAltitudeMode": 1,
        "plannedHomePosition": [*places[0], 0],
        "items": [
            {"type": "SimpleItem", "autoContinue": True, "doJumpId": number, **item}
            for number, item in enumerate(items, 1)
        ],
    }
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "mission": mission,
        "geoFence": _geofence(_limits(inputs), places[0]),
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, indent=2, allow_nan=False) + "\n"


def _limits(inputs: PlanInputs) -> tuple[Zone, ...]:
    """Uploading a plan replaces the vehicle's fence, so the plan carries the one that it was made for."""
    if inputs.area is None:
        return ()
    if inputs.area.limits is not None:
        return inputs.area.limits
    part = min(shapely.get_parts(inputs.area.polygon), key=shapely.Point(inputs.home_m).distance)
    return (Zone("fence", [inputs.anchor.to_geographic(ring.coords) for ring in shapely.get_rings(part)]),)


def _geofence(zones: tuple[Zone, ...], home: list[float]) -> dict[str, Any]:
    polygons, circles = [], []
    for zone in zones:
        inclusion = zone.role == "fence"
        if not zone.rings:
            centre = [zone.centre.latitude, zone.centre.longitude] if zone.centre else home
            circles.append(
                {"version": 1, "inclusion": inclusion, "circle": {"center": centre, "radius": zone.radius_m}}
            )
        for number, ring in enumerate(zone.rings):
            corners = (ring[:-1] if np.array_equal(ring[0], ring[-1]) else ring).round(DECIMALS).tolist()
            polygons.append({"version": 1, "inclusion": inclusion and number == 0, "polygon": corners})
    return {"version": 2, "polygons": polygons, "circles": circles}
