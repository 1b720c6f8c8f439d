"""A tour as MAVLink mission items, which each ground station's format then spells in its own way."""

from dataclasses import dataclass

import numpy as np

from radiomap_core.geo.geodesy import Anchor

MAX_ITEMS = 500
MAX_CORNERS = MAX_ITEMS - 3  # the speed and the return are items too, and ArduPilot counts home as one
TAKE_OFF = 22
WAYPOINT = 16
RETURN = 20
CHANGE_SPEED = 178
ABOVE_SEA = 0
NO_POSITION = 2
ABOVE_HOME = 3
GROUND_SPEED = 1
SAME_THROTTLE = -1
DECIMALS = 9  # of a degree: a tenth of a millimetre
NOT_ZERO_M = 0.02  # ArduPilot reads a height of 0 cm as the present height


@dataclass(frozen=True)
class Item:
    """The last three of its seven parameters are latitude, longitude and height."""

    command: int
    frame: int
    parameters: list[float]


def mission_items(anchor: Anchor, tour_m: np.ndarray, speed_mps: float, heading_deg: float) -> list[Item]:
    """A take-off to the first of the (n, 3) corners, the speed, the other corners as waypoints, and a return.

    The tour spells out the way home, since an autopilot's return flies straight, across any no-fly zone.
    """
    heights_m = np.where(np.abs(tour_m[:, 2]) < NOT_ZERO_M, NOT_ZERO_M, tour_m[:, 2].round(4))
    places = np.column_stack([anchor.to_geographic(tour_m[:, :2]).round(DECIMALS), heights_m]).tolist()
    return [
        Item(TAKE_OFF, ABOVE_HOME, [0, 0, 0, heading_deg, *places[0]]),
        Item(CHANGE_SPEED, NO_POSITION, [GROUND_SPEED, speed_mps, SAME_THROTTLE, 0, 0, 0, 0]),
        *(Item(WAYPOINT, ABOVE_HOME, [0, 0, 0, heading_deg, *place]) for place in places[1:]),
        Item(RETURN, NO_POSITION, [0] * 7),
    ]


def waypoints_text(items: list[Item]) -> str:
    """Mission Planner's text format. Its first row is home, which the autopilot replaces with where it arms."""
    home = Item(WAYPOINT, ABOVE_SEA, [0, 0, 0, 0, *items[0].parameters[4:6], 0])
    rows = [
        [number, int(number == 0), item.frame, item.command, *(f"{value:.{DECIMALS}f}" for value in item.parameters), 1]
        for number, item in enumerate([home, *items])
    ]
    return "QGC WPL 110\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows)
