"""One route in every format, and what its heights count from."""

import json

import numpy as np
import pytest
from support.drawings import feature, geojson, kml, place
from support.routes import save_survey

from radiomap.pipelines.route import check_route
from radiomap.pipelines.route.files import read_route
from radiomap_core.errors import RadiomapError
from radiomap_core.settings.route import RouteSettings

ROUTE = np.array([(10, 10, 42.5), (150, 10, 61), (150, 40, 77)])
PLACES = [place(x, y) for x, y, _ in ROUTE]
GROUND_M = 488


def rows(form, lift_m=0.0, scale=1.0, heights=ROUTE[:, 2]):
    return "".join(form.format(lat=a, lon=b, z=(z + lift_m) * scale) for (a, b), z in zip(PLACES, heights, strict=True))


def item(command, frame=2, first=0, second=0, at=(0, 0), z=0):
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": [first, second, 0, None, *at, z]}


def waypoints(frame=3, lift_m=0):
    return [item(16, frame, at=at, z=z + lift_m) for at, z in zip(PLACES, ROUTE[:, 2], strict=True)]


def mission(*items, ground_m=GROUND_M):
    return json.dumps({"fileType": "Plan", "mission": {"items": items, "plannedHomePosition": [*PLACES[0], ground_m]}})


def line(mode, **heights):
    mode = mode and f"<altitudeMode>{mode}</altitudeMode>"
    points = rows("{lon},{lat},{z} ", **heights)
    return kml(f"<Placemark><LineString>{mode}<coordinates>{points}</coordinates></LineString></Placemark>")


def line_string(properties=(), **heights):
    return geojson(
        feature("LineString", json.loads(f"[{rows('[{lon},{lat},{z}],', **heights)[:-1]}]"), **dict(properties))
    )


def gpx(**heights):
    points = rows('<rtept lat="{lat}" lon="{lon}"><ele>{z}</ele></rtept>', **heights)
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><rte>{points}</rte></gpx>'


SURVEY = {"type": "ComplexItem", "complexItemType": "survey", "TransectStyleComplexItem": {"Items": waypoints()[1:]}}
SEA = {"home_elevation_m": GROUND_M}
SAME_ROUTE = {
    "plan": (mission(item(22, 3, z=42.5), item(195, 3, at=place(900, 900)), *waypoints()[1:]), {}),
    "plan with a survey": (mission(waypoints()[0], item(206), SURVEY), {}),
    "plan above the sea": (mission(*waypoints(0, GROUND_M)), {}),
    "plan above the terrain": (mission(*waypoints(10)), {"altitude_reference": "home"}),
    "plan that lands": (mission(*waypoints(), item(21, 3)), {}),
    "waypoints": (
        f"QGC WPL 110\n0 1 0 16 0 0 0 0 {PLACES[0][0]} {PLACES[0][1]} 488 1\n"
        + rows("1 0 3 16 0 0 0 0 {lat} {lon} {z} 1\n"),
        {},
    ),
    "kml above the ground": (line("relativeToGround"), {}),
    "kml above the sea": (line("absolute", lift_m=GROUND_M), SEA),
    "geojson above the sea": (line_string(lift_m=GROUND_M), SEA),
    "geojson with a mode": (line_string({"altitudeMode": "relativeToGround"}), {}),
    "geojson points": (
        geojson(*(feature("Point", at[::-1], agl_m=z) for at, z in zip(PLACES, ROUTE[:, 2], strict=True))),
        {},
    ),
    "gpx above the sea": (gpx(lift_m=GROUND_M), SEA),
    "gpx above home": (gpx(), {"altitude_reference": "home"}),
    "csv in feet": ("lon;lat;Height AGL (ft)\n" + rows("{lon};{lat};{z}\n", scale=1 / 0.3048), {}),
    "csv above the sea": ("lat,lon,alt_msl\n" + rows("{lat},{lon},{z}\n", GROUND_M), SEA),
    "csv in metres": ("x_m,y_m,z_m\n" + "".join(f"{x},{y},{z}\n" for x, y, z in ROUTE), {}),
}


@pytest.fixture
def check(tmp_path):
    def run(text, **settings):
        (tmp_path / "route").write_text(text)
        return check_route(save_survey(tmp_path), tmp_path / "route", -80, settings=RouteSettings(**settings))

    return run


@pytest.mark.parametrize("form", SAME_ROUTE)
def test_every_format_gives_the_same_route(check, form):
    text, settings = SAME_ROUTE[form]
    found = check(text, **settings)
    stretches, along_m = found.profile.stretches, np.r_[0, np.linalg.norm(np.diff(ROUTE, axis=0), axis=1).cumsum()]
    expected = np.column_stack([np.interp(stretches.edges_m, along_m, axis) for axis in ROUTE.T])
    assert found.length_m == pytest.approx(along_m[-1], abs=0.01)
    assert stretches.corners_m == pytest.approx(expected, abs=0.01)
    assert found.passed


def test_a_missions_way_out_and_its_return_are_part_of_the_route(check):
    found = check(mission(item(178, first=1, second=8), *waypoints()[1:], item(20), *waypoints()))
    assert found.length_m == pytest.approx(140 + np.hypot(30, 16) + np.hypot(140, 30), abs=0.01)
    assert found.speed_mps == 8


def test_a_course_that_the_file_does_not_settle_cannot_pass(check):
    for text, words in ((mission(*waypoints(10)), "terrain"), (mission(*waypoints(), item(30, 3, z=60)), "command 30")):
        found = check(text)
        assert found.verdict == "unknown"
        assert words in "\n".join(found.lines())


def test_unstated_heights_count_from_take_off_only_on_a_sign_of_it(check):
    for text in (gpx(heights=(40, 60, 75)), line_string(heights=(40, 60, 75)), line("", heights=(40, 60, 75))):
        assert "round figures" in "".join(check(text).notes)
    assert check(gpx(heights=(0.3, 61, 77))).unknown[0].reason == "below the map"
    assert check(line("clampToGround", scale=0), altitude_m=50).passed


REFUSED = {
    "gpx": (gpx(), "cannot be told"),
    "gpx on a hill": (gpx(heights=(540, 550, 560)), "cannot be told"),
    "geojson": (line_string(), "cannot be told"),
    "csv": ("lat,lon,altitude\n" + rows("{lat},{lon},{z}\n"), "cannot be told"),
    "clamped kml": (line("clampToGround"), "cannot be told"),
    "absolute kml": (line("absolute", heights=(40, 60, 80)), "count from sea level"),
    "plan without terrain": (mission(*waypoints(0, GROUND_M), ground_m=0), "--home-elevation-m"),
    "no heights": (line("", scale=0), "no heights.*--altitude-m"),
    "a height missing": ("x_m,y_m,z_m\n0,0,40\n9,9,\n5,5,40\n", "no height at 1 of its 3"),
    "a waypoint mistyped": ("x_m,y_m,z_m\n0,0,40\n9,9,40\n9,9O0,40\n5,5,40\n", "1 of its rows"),
    "one point": (mission(waypoints()[0]), "fewer than two"),
    "two lines": (geojson(*[json.loads(line_string())["features"][0]] * 2), "2 lines"),
    "a jump to nowhere": (mission(*waypoints(), item(177, first=9, second=2)), "jumps to item 9"),
    "heights above the ellipsoid": ("lat,lon,alt_hae\n" + rows("{lat},{lon},{z}\n"), "ellipsoid"),
    "a local frame": (mission(*waypoints(1)), "frame 1"),
    "a structure scan": (mission({"type": "ComplexItem", "complexItemType": "StructureScan"}), "StructureScan"),
    "too long": ("x_m,y_m,z_m\n" + "0,0,40\n200,50,80\n" * 900, "past the limit"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_route_that_cannot_be_trusted_is_refused(check, case):
    text, words = REFUSED[case]
    with pytest.raises(RadiomapError, match=words):
        check(text)


def test_real_plans_give_their_waypoints(shared):
    path = shared / "plans" / "mavsdk_sample_with_survey.plan"
    stored = json.loads(path.read_text())["mission"]["items"][1]["TransectStyleComplexItem"]["Items"]
    route = read_route(path, RouteSettings())
    places = [each["params"][4:6] for each in stored if each["command"] == 16]
    np.testing.assert_allclose(route.position[1:], places, rtol=0, atol=1e-9)
    assert (set(route.height_m), set(route.reference)) == ({50}, {"home"})
