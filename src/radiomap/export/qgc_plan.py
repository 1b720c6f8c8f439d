"""QGroundControl's .plan format."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from radiomap_core.geo.area import Zone
from radiomap_core.geo.geodesy import Anchor

MAX_ITEMS = 500
MAX_CORNERS = MAX_ITEMS - 3  # the speed and the return are items too, and ArduPilot counts home as one
TAKE_OFF = 22
WAYPOINT = 16
RETURN = 20
CHANGE_SPEED = 178
NO_POSITION = 2
ABOVE_HOME = 3
GROUND_SPEED = 1
SAME_THROTTLE = -1
PX4 = 12
QUADROTOR = 2
DECIMALS = 9  # of a degree: a tenth of a millimetre


def plan_text(
    anchor: Anchor, tour_m: np.ndarray, speed_mps: float, heading_deg: float, geofence: Sequence[Zone]
) -> str:
    """A take-off to the first of the (n, 3) corners, the others as waypoints, and a return.

    The tour spells out the way home, since an autopilot's return flies straight, across any no-fly zone.
    Each zone of the geofence is one ring, or a circle with its centre.
    """
    places = anchor.to_geographic(tour_m[:, :2]).round(DECIMALS).tolist()
    items: list[dict[str, Any]] = [
        {"command": WAYPOINT if number else TAKE_OFF, "frame": ABOVE_HOME}
        | {"Altitude": z_m, "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
        | {"params": [0, 0, 0, heading_deg, *place, z_m]}
        for number, (place, z_m) in enumerate(zip(places, tour_m[:, 2].round(4).tolist(), strict=True))
    ]
    speed = [GROUND_SPEED, speed_mps, SAME_THROTTLE, 0, 0, 0, 0]
    items.insert(1, {"command": CHANGE_SPEED, "frame": NO_POSITION, "params": speed})
    items.append({"command": RETURN, "frame": NO_POSITION, "params": [0] * 7})
    mission = {
        "version": 2,
        "firmwareType": PX4,
        "vehicleType": QUADROTOR,
        "cruiseSpeed": 15,
        "hoverSpeed": speed_mps,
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
        "geoFence": _geofence(geofence),
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, indent=2, allow_nan=False) + "\n"


def _geofence(zones: Sequence[Zone]) -> dict[str, Any]:
    polygons = []
    circles = []
    for zone in zones:
        head = {"version": 1, "inclusion": zone.role == "fence"}
        if zone.centre:
            centre = [zone.centre.latitude, zone.centre.longitude]
            circles.append(head | {"circle": {"center": centre, "radius": zone.radius_m}})
        else:
            (ring,) = zone.rings
            corners = ring[:-1] if np.array_equal(ring[0], ring[-1]) else ring
            polygons.append(head | {"polygon": corners.round(DECIMALS).tolist()})
    return {"version": 2, "polygons": polygons, "circles": circles}
