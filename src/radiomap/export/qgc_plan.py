"""QGroundControl's .plan format."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from radiomap.export.mission import ABOVE_HOME, DECIMALS, Item
from radiomap_core.geo.area import Zone

PX4 = 12
QUADROTOR = 2


def plan_text(items: list[Item], speed_mps: float, geofence: Sequence[Zone]) -> str:
    """Each zone of the geofence is one ring, or a circle with its centre."""
    mission = {
        "version": 2,
        "firmwareType": PX4,
        "vehicleType": QUADROTOR,
        "cruiseSpeed": 15,
        "hoverSpeed": speed_mps,
        "globalPlanAltitudeMode": 1,
        "plannedHomePosition": [*items[0].parameters[4:6], 0],
        "items": [_simple_item(item, number) for number, item in enumerate(items, 1)],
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


def _simple_item(item: Item, number: int) -> dict[str, Any]:
    height = {"Altitude": item.parameters[-1], "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
    head = {
        "type": "SimpleItem",
        "autoContinue": True,
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
    }
    return head | (height if item.frame == ABOVE_HOME else {}) | {"params": item.parameters}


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
