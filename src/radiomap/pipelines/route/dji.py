"""DJI's waypoint missions: WPML, alone or in a KMZ."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from radiomap.pipelines.route.waypoints import NO_WAY_HOME, Reference, Waypoints
from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings.zones import degrees
from radiomap_core.geo.geodesy import Anchor

FLOWN_FILE = "waylines.wpml"  # what the aircraft runs; template.kml is what the app edits
HEIGHT_MODES: dict[str, Reference] = {
    "relativeToStartPoint": "home",
    "EGM96": "sea",
    "WGS84": "ellipsoid",
    "aboveGroundLevel": "terrain",
    "realTimeFollowSurface": "terrain",
}
STOPS_AT_THE_POINT = "toPointAndStop"
CORNER_STEPS = 8


@dataclass(frozen=True)
class _Waypoint:
    place: tuple[float, float]  # latitude and longitude
    height_m: float
    reference: Reference
    speed_mps: float
    early_m: float  # how far before the point the aircraft begins its turn
    curved: bool  # whether the legs beside it are DJI's own curves


def is_mission(root: Element) -> bool:
    return root.find(".//missionConfig") is not None


def from_wpml(flown: Element, template: Element, source: str) -> Waypoints:
    """`flown` is waylines.wpml, or the template where there is none."""
    waypoints = [_waypoint(mark, folder) for folder in flown.iter("Folder") for mark in folder.iter("Placemark")]
    if not waypoints:
        raise RadiomapError("its DJI mission has no waypoints; give a plan with a flight in it")
    anchor = Anchor(*degrees([waypoints[0].place])[0])
    points_m = np.c_[anchor.to_local(*degrees([each.place for each in waypoints]).T), [w.height_m for w in waypoints]]
    reference = waypoints[0].reference
    if any(each.reference != reference for each in waypoints):
        raise RadiomapError("its waylines count their heights from different levels; check them one at a time")
    course_m = list(_with_corners_cut(points_m, [each.early_m for each in waypoints]))

    notes = ["the climb from the ground and the landing are left out"]
    finish = flown.findtext(".//finishAction", "").strip()
    if finish == "gotoFirstWaypoint":
        course_m.append(course_m[0])
    if take_off := flown.findtext(".//takeOffRefPoint") or template.findtext(".//takeOffRefPoint"):
        latitude, longitude, ellipsoid_m = map(float, take_off.split(","))
        home_m = anchor.to_local(*degrees([(latitude, longitude)])[0])
        if reference == "ellipsoid":
            course_m = [point - [0, 0, ellipsoid_m] for point in course_m]
            reference = "home"
        course_m.insert(0, np.r_[home_m, course_m[0][2]])
        if finish == "goHome":
            course_m.append(np.r_[home_m, course_m[-1][2]])
            notes.append("Return is taken as a straight line home, at the last waypoint's height")
        elif finish != "autoLand":
            notes.append(f"the mission ends in the air, so {NO_WAY_HOME}")
    else:
        notes.append(f"the file does not say where the aircraft takes off, so {NO_WAY_HOME}, nor the way out")

    doubts = []
    if any(each.curved for each in waypoints) and len(waypoints) > 2:
        doubts.append("the mission flies curves whose shape DJI does not publish; set its waypoints to straight lines")
    course = np.array(course_m)
    return Waypoints(
        source,
        anchor.to_geographic(course[:, :2]),
        True,
        course[:, 2],
        np.full(len(course), reference),
        speed_mps=min((each.speed_mps for each in waypoints if each.speed_mps > 0), default=None),
        notes=tuple(notes),
        doubts=tuple(doubts),
    )


def _waypoint(mark: Element, folder: Element) -> _Waypoint:
    def setting(own: str, switch: str, shared: str) -> str:
        """A template's waypoint has a switch for taking its wayline's value instead of its own."""
        text = None if mark.findtext(switch, "").strip() == "1" else mark.findtext(f".//{own}")
        return (text or folder.findtext(shared, "")).strip()

    if not (coordinates := mark.findtext("Point/coordinates")):
        raise RadiomapError(f"it is a DJI template of an area, without waypoints; give the KMZ with its {FLOWN_FILE}")
    longitude, latitude = map(float, coordinates.split(",")[:2])
    mode = (folder.findtext("executeHeightMode") or folder.findtext(".//heightMode", "")).strip()
    if mode not in HEIGHT_MODES:
        raise RadiomapError(f"its height mode {mode!r} is none of {', '.join(HEIGHT_MODES)}; export it again")
    height_m = float(mark.findtext("executeHeight") or setting("height", "useGlobalHeight", "globalHeight") or "nan")
    turn = setting("waypointTurnMode", "useGlobalTurnParam", "globalWaypointTurnMode")
    straight = setting("useStraightLine", "useGlobalTurnParam", "globalUseStraightLine") == "1"
    early_m = 0.0 if turn.startswith(STOPS_AT_THE_POINT) else float(mark.findtext(".//waypointTurnDampingDist") or 0)
    speed_mps = float(setting("waypointSpeed", "useGlobalSpeed", "autoFlightSpeed") or 0)
    curved = turn.endswith("WithContinuityCurvature") and not straight
    return _Waypoint((latitude, longitude), height_m, HEIGHT_MODES[mode], speed_mps, early_m, curved)


def _with_corners_cut(points_m: np.ndarray, early_m: list[float]) -> np.ndarray:
    """(n, 3) metres, with a curve in place of each corner at which the turn begins early."""
    parts = [points_m[:1]]
    share = np.linspace(0, 1, CORNER_STEPS + 1)[:, None]
    for at in range(1, len(points_m) - 1):
        legs_m = points_m[[at - 1, at + 1]] - points_m[at]
        lengths_m = np.linalg.norm(legs_m, axis=1)
        if (cut_m := min(early_m[at], lengths_m.min() / 2)) > 0:
            back_m, onward_m = legs_m * (cut_m / lengths_m)[:, None]
            parts.append(points_m[at] + (1 - share) ** 2 * back_m + share**2 * onward_m)
        else:
            parts.append(points_m[at : at + 1])
    return np.concatenate([*parts, points_m[1:][-1:]])
