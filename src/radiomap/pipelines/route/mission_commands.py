"""MAVLink's mission commands, and the order in which an autopilot runs a mission's items."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from radiomap_core.errors import RadiomapError

# By MAV_CMD.
WAYPOINT, LOITER_FOREVER, LOITER_TURNS, LOITER_TIME, RETURN, LAND, TAKE_OFF = range(16, 23)
LOITER_TO_HEIGHT = 31
ORBIT = 34
ARC = 36
SPLINE = 82
VTOL_TAKE_OFF = 84
VTOL_LAND = 85
GUIDED = 92
PLACE_PAYLOAD = 94
JUMP = 177
CHANGE_SPEED = 178
LANDING_SEQUENCE = 189
PARACHUTE = 208
TAG = 600
JUMP_TO_TAG = 601
TRANSITION = 3000
LAST_NAVIGATION = 95
# These leave the course as it is. Any command that is neither here nor flown makes the answer unknown.
HARMLESS = {
    *(93, 112, 114, 115, 193),  # waiting, and the heading
    *(80, *range(195, 199), *range(200, 207), 214, 220, 260, *range(521, 535), 1000, 1001),  # cameras and gimbals
    *(*range(2000, 2004), *range(2500, 2506), 2510, 2511, 2800),  # pictures, video and logging
    *(*range(181, 185), 187, 211, 216, 223, 42600),  # relays, servos, a gripper, a sprayer, an engine, a winch
    *(207, 210, 215, 221, 222, 188, LANDING_SEQUENCE, TAG, CHANGE_SPEED),  # settings and markers
    *(*range(5000, 5005), 5100),  # fences and rally points
}
MOST_REPEATS = 20
MOST_ITEMS_RUN = 100_000


@dataclass(frozen=True)
class Item:
    number: int  # as the ground station shows it, and as a jump names it
    command: int
    frame: int  # MAV_FRAME
    params: tuple[float, ...]  # seven, with NaN for unset; the last three are latitude, longitude and height


def in_flying_order(items: Sequence[Item], notes: list[str]) -> list[Item]:
    """The items without their jumps, each as often as it is run."""
    run: list[Item] = []
    taken: Counter[int] = Counter()
    endless: set[tuple[int, int]] = set()
    counted = 0
    at = 0
    for _ in range(MOST_ITEMS_RUN):
        if at >= len(items) or (run and run[-1].command == RETURN):
            return run
        item = items[at]
        if item.command not in (JUMP, JUMP_TO_TAG):
            run.append(item)
            at += 1
            continue
        repeats = item.params[1]
        if repeats < 0:
            if (at, counted) in endless:  # nothing has changed since it was last here
                notes.append(f"item {item.number} repeats the mission for ever; two laps are checked")
                return run
            endless.add((at, counted))
        elif taken[at] < repeats and taken[at] < MOST_REPEATS:
            taken[at] += 1
            counted += 1
        else:
            if repeats > MOST_REPEATS:
                notes.append(f"item {item.number} jumps {repeats:g} times; {MOST_REPEATS} of them are checked")
            at += 1
            continue
        at = _target(items, item)
    raise RadiomapError(f"its jumps make more than the limit of {MOST_ITEMS_RUN:,} items; check one lap")


def _target(items: Sequence[Item], jump: Item) -> int:
    for index, item in enumerate(items):
        tagged = item.command == TAG and item.params[0] == jump.params[0]
        if tagged if jump.command == JUMP_TO_TAG else item.number == jump.params[0]:
            return index
    kind = "tag" if jump.command == JUMP_TO_TAG else "item"
    raise RadiomapError(f"item {jump.number} jumps to {kind} {jump.params[0]:g}, which it does not have; correct it")
