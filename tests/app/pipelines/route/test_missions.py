"""Missions, flown as their autopilots fly them. The expected courses are worked out by hand, in metres."""

import json
import zipfile

import numpy as np
import pytest
import shapely
from support.drawings import kml, place
from support.missions import metres

from radiomap.pipelines.route.files import read_route
from radiomap_core.errors import RadiomapError
from radiomap_core.settings.route import RouteSettings

WING, COPTER, VTOL = 1, 2, 20
ARDUPILOT, PX4 = 3, 12


def item(command, *params, at=None, z=40, frame=3):
    return {
        "command": command,
        "frame": frame,
        "params": [*[*params, 0, 0, 0, 0][:4], *(place(*at) if at else (0, 0)), z],
    }


def to(x, y, z=40):
    return item(16, at=(x, y), z=z)


class Course:
    def __init__(self, path):
        self.route = read_route(path, RouteSettings())
        self.points = np.c_[metres(self.route.position), self.route.height_m]
        self.line = shapely.LineString(self.points[:, :2])
        self.said = "\n".join(self.route.notes)

    def misses_m(self, *places):
        return max(self.line.distance(shapely.Point(each)) for each in places)


@pytest.fixture
def plan(save):
    def fly(*items, vehicle=COPTER, firmware=ARDUPILOT, **more):
        mission = {"items": items, "plannedHomePosition": [*place(0, 0), 488], "hoverSpeed": 5, "cruiseSpeed": 18}
        mission |= {"vehicleType": vehicle, "firmwareType": firmware}
        return Course(save(json.dumps({"fileType": "Plan", "mission": mission} | more), "a.plan"))

    return fly


@pytest.fixture
def text(save):
    def fly(*items):
        rows = [[0, 0, each["frame"], each["command"], *each["params"], 1] for each in (item(16, at=(0, 0)), *items)]
        return Course(save("QGC WPL 110\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows), "a.txt"))

    return fly


@pytest.mark.parametrize(
    ("angle", "middle", "length_m"),
    [(180, (50, 50), 157.08), (-180, (50, -50), 157.08), (90, (50, 20.71), 111.07), (270, (50, 120.71), 333.2)],
)
def test_an_arc_turns_through_its_angle(text, angle, middle, length_m):
    course = text(item(22), item(36, angle, at=(100, 0), z=60))
    assert course.misses_m(middle, (100, 0)) < 0.1
    assert course.line.length == pytest.approx(length_m, rel=1e-3)
    assert course.points[len(course.points) // 2, 2] == pytest.approx(50, abs=1)
    assert not course.route.doubts


def test_a_spline_leaves_and_meets_the_legs_beside_it_without_a_corner(text):
    course = text(item(22), to(100, 0), item(82, at=(100, 100)), to(0, 100))
    assert course.misses_m((125, 50)) < 0.01  # half-way, a Hermite curve is off by an eighth of each tangent
    waiting = text(item(22), item(16, 5, at=(100, 0)), item(82, 5, at=(100, 100)), to(0, 100))
    assert waiting.line.length == pytest.approx(300, abs=0.01)


@pytest.mark.parametrize(("radius_m", "end"), [(30, (100, 30)), (-30, (100, -30))])
def test_a_copter_flies_a_circles_turns_from_its_near_edge(plan, radius_m, end):
    course = plan(item(22), item(18, 1.25, 0, radius_m, at=(100, 0)))
    assert course.line.length == pytest.approx(70 + 1.25 * 2 * np.pi * 30, rel=1e-3)
    assert course.points[-1, :2] == pytest.approx(end, abs=0.01)


@pytest.mark.parametrize("loiter", [(17, 0, 0, 50), (19, 30, 0, 50), (31, 0, 50)])
def test_a_copter_hovers_a_wing_circles_and_an_unknown_vehicle_does_both(plan, text, loiter):
    items = item(22), item(*loiter, at=(200, 0)), to(400, 0)
    circle = [(200, 50), (200, -50), (250, 0)]
    assert plan(*items, firmware=PX4).line.length == pytest.approx(400, abs=0.01)
    wing = plan(*items, vehicle=WING, firmware=PX4)
    assert wing.misses_m(*circle) < 0.1
    assert wing.misses_m((200, 0)) > 49
    leaving = shapely.LineString(wing.points[-2:, :2])
    assert leaving.length == pytest.approx(np.sqrt(200**2 - 50**2), abs=0.01)  # on the tangent
    assert not wing.route.doubts
    assert text(*items).misses_m(*circle, (200, 0)) < 0.1


def test_a_height_of_zero_means_stay_to_arducopter_alone(plan, text):
    items = item(22), to(50, 0, z=0), to(100, 0, z=70)
    assert plan(*items).points[:, 2].tolist() == text(*items).points[:, 2].tolist() == [40, 40, 70]
    assert plan(*items, firmware=PX4).points[:, 2].tolist() == [40, 0, 70]
    assert plan(*items, vehicle=WING).points[:, 2].tolist() == [40, 0, 70]


def test_arducopter_climbs_where_it_stands_and_px4_goes_to_the_take_off_point(plan):
    items = item(22, at=(0, 30)), to(40, 0)
    assert plan(*items).line.length == pytest.approx(40, abs=0.01)
    assert plan(*items, firmware=PX4).line.length == pytest.approx(80, abs=0.01)


def test_a_mission_is_timed_at_the_speed_that_its_vehicle_flies(plan):
    speeds = [
        plan(item(start), to(99, 0), vehicle=kind).route.speed_mps
        for kind, start in ((COPTER, 22), (WING, 22), (VTOL, 84))
    ]
    assert speeds == [5, 18, 18]


@pytest.mark.parametrize(
    ("jumps", "visited"),
    [
        ([item(177, 2, 2)], [0, 10, 20, 30, 10, 20, 30, 10, 20, 30, 99]),
        ([item(177, 2, 0)], [0, 10, 20, 30, 99]),
        ([item(177, 3, -1)], [0, 10, 20, 30, 20, 30]),
        ([item(177, 7, 1), to(50, 0)], [0, 10, 20, 30, 99]),
        ([item(601, 4, 1), to(50, 0), item(600, 4)], [0, 10, 20, 30, 99]),
        ([item(177, 3, 1), item(177, 2, 1)], [0, 10, 20, 30, 20, 30, 10, 20, 30, 99]),
    ],
)
def test_jumps_are_followed(plan, text, jumps, visited):
    for fly in (plan, text):
        assert (
            fly(item(22), to(10, 0), to(20, 0), to(30, 0), *jumps, to(99, 0)).points[:, 0].round().tolist() == visited
        )


def test_a_plans_jump_names_an_items_id(plan):
    items = item(22), to(10, 0) | {"doJumpId": 70}, to(20, 0), item(177, 70, 1)
    assert plan(*items).points[:, 0].round().tolist() == [0, 10, 20, 10, 20]


def test_no_item_is_passed_over_unless_it_leaves_the_course_alone(plan, text):
    for command in (25, 30, 35, 83, 113, 176, 179, 186, 192, 213, 224, 42702, 31010):
        assert f"item 3 (command {command})" in plan(item(22), to(99, 0), item(command, 1)).route.doubts[0]
    assert plan(item(22), to(99, 0), item(92, 1)).route.doubts
    assert plan(item(22), item(18, 1, at=(99, 0)), vehicle=WING).route.doubts
    assert text(item(22, 15), item(17, at=(99, 0))).route.doubts
    assert not text(item(22), item(17, at=(99, 0))).route.doubts
    assert plan(item(22), to(99, 0), item(20), rallyPoints={"points": [[*place(90, 0), 40]]}).route.doubts
    cameras = [item(command, 1, at=(500, 500)) for command in (93, 115, 183, 195, 206, 530, 2000)]
    course = plan(item(22), *cameras, to(99, 0), item(92, 0))
    assert (course.route.doubts, round(course.line.length)) == ((), 99)


def test_a_landing_pattern_is_its_circle_and_its_approach(plan):
    pattern = {"complexItemType": "fwLandingPattern", "loiterRadius": 50, "landCoordinate": [*place(0, 0), 0]}
    course = plan(item(22), pattern | {"landingApproachCoordinate": [*place(300, 0), 30]}, vehicle=WING)
    assert course.misses_m((350, 0), (300, 50), (300, -50)) < 0.1
    assert course.points[-1] == pytest.approx([0, 0, 30], abs=0.01)


def test_a_route_that_does_not_come_back_says_so(plan):
    assert "way home was not checked" in plan(item(22), to(99, 0)).said
    assert "way home" not in plan(item(22), to(99, 0), item(20)).said


@pytest.mark.parametrize("home_m", [488, 0])
def test_qgroundcontrols_kml_export_is_flown_from_its_home_and_has_no_return(save, home_m):
    points = [(0, 0, 0), (0, 0, 40), (90, 0, 40), (90, 50, 60)]
    numbers = " ".join("{1},{0},{2}".format(*place(x, y), z + home_m) for x, y, z in points)
    line = f"<LineString><altitudeMode>absolute</altitudeMode><coordinates>{numbers}</coordinates></LineString>"
    parts = "<name>QGroundControl Plan KML</name>", f"<Placemark><name>Flight Path</name>{line}</Placemark>"
    course = Course(save(kml(*parts), "a.kml"))
    assert (course.points[:, 2] - (course.route.home_elevation_m or 0)).tolist() == [40, 40, 40, 60]
    assert "way home was not checked" in course.said
    loiter = "<Placemark><name>2 Loiter (turns)</name><Point><coordinates>8,58,0</coordinates></Point></Placemark>"
    assert not course.route.doubts
    assert "2 Loiter" in Course(save(kml(*parts, loiter), "b.kml")).route.doubts[0]


def wpml(folder, marks, config=""):
    points = (
        "<Point><coordinates>{1},{0}</coordinates></Point>".format(*place(*at)) for at in [(0, 0), (90, 0), (90, 50)]
    )
    body = "".join(f"<Placemark>{point}{mark}</Placemark>" for point, mark in zip(points, marks, strict=True))
    document = kml(f"<w:missionConfig>{config}</w:missionConfig><Folder>{folder}{body}</Folder>")
    return document.replace("<kml ", '<kml xmlns:w="http://www.dji.com/wpmz/1.0.6" ')


def tags(**values):
    return "".join(f"<w:{name}>{value}</w:{name}>" for name, value in values.items())


TEMPLATE = (
    tags(waylineCoordinateSysParam=tags(heightMode="relativeToStartPoint"), globalHeight=70, autoFlightSpeed=8),
    [tags(height=41, useGlobalHeight=0), tags(height=41, useGlobalHeight=1), tags(height=55)],
)


@pytest.fixture
def kmz(tmp_path):
    def fly(mode="relativeToStartPoint", lift_m=0, config="", **each):
        marks = [tags(executeHeight=z + lift_m, waypointSpeed=6, **each) for z in (42, 62, 52)]
        with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
            archive.writestr("wpmz/template.kml", wpml(*TEMPLATE, config))
            archive.writestr("wpmz/waylines.wpml", wpml(tags(executeHeightMode=mode), marks, config))
        return Course(tmp_path / "a.kmz")

    return fly


def test_a_dji_mission_has_the_heights_that_the_aircraft_runs(kmz, save):
    course = kmz()
    assert course.points == pytest.approx(np.array([(0, 0, 42), (90, 0, 62), (90, 50, 52)]), abs=0.01)
    assert (set(course.route.reference), course.route.speed_mps, course.route.doubts) == ({"home"}, 6, ())
    assert "way home was not checked" in course.said
    assert Course(save(wpml(*TEMPLATE), "template.kml")).points[:, 2].tolist() == [41, 70, 55]
    assert set(kmz("realTimeFollowSurface").route.reference) == {"terrain"}
    with pytest.raises(RadiomapError, match="height mode 'other'"):
        kmz("other")


def test_a_dji_take_off_point_gives_the_way_out_and_home_and_the_level_of_ellipsoid_heights(kmz):
    course = kmz("WGS84", 530, tags(finishAction="goHome", takeOffRefPoint="{},{},530".format(*place(0, -20))))
    expected = [(0, -20, 42), (0, 0, 42), (90, 0, 62), (90, 50, 52), (0, -20, 52)]
    assert course.points == pytest.approx(np.array(expected), abs=0.01)
    assert set(course.route.reference) == {"home"}
    assert set(kmz("WGS84", 530).route.reference) == {"ellipsoid"}


def test_a_dji_turn_cuts_its_corner_and_a_curve_is_in_doubt(kmz):
    early = kmz(waypointTurnParam=tags(waypointTurnMode="coordinateTurn", waypointTurnDampingDist=20))
    assert 6 < early.misses_m((90, 0)) < 9  # a circle of 20 m misses by 8.3 m
    curve = tags(waypointTurnMode="toPointAndPassWithContinuityCurvature")
    assert kmz(waypointTurnParam=curve, useStraightLine=0).route.doubts
    assert not kmz(waypointTurnParam=curve, useStraightLine=1).route.doubts
