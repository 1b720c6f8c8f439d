import json
import zipfile

import numpy as np
import pytest
import shapely
from pyproj import Geod
from support.drawings import HOME, box, circle, feature, geojson, kml, place, placemark, plan, polygon, read_area

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.airspace import Airspace
from radiomap_core.geo.area import Area
from radiomap_core.geo.geodesy import Anchor

FIELD, POND, MAST = box(-50, -40, 150, 60), box(20, 10, 40, 30), box(100, -60, 130, -10)
EXPECTED = shapely.box(-50, -40, 150, 60) - shapely.box(20, 10, 40, 30) - shapely.box(100, -60, 130, -10)
SAME_SITE = {
    "plan": plan([FIELD], [POND, MAST]),
    "geojson": geojson(polygon(FIELD, POND, name="Åker"), polygon(MAST, name="Mast (No Fly)")),
    "geojson with roles": geojson(polygon(FIELD), polygon(POND, role="no-fly"), polygon(MAST, ROLE="Exclusion")),
    "kml": kml(placemark("Åker", FIELD, POND), placemark("NFZ mast", MAST)),
    "kml with a folder": kml(
        placemark("a", FIELD), f"<Folder><name>Keep out</name>{placemark('b', POND)}{placemark('c', MAST)}</Folder>"
    ),
}


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8", **options):
        (tmp_path / "site").write_bytes(text.encode(encoding))
        return read_area(tmp_path / "site", **options)

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", SAME_SITE)
def test_every_format_gives_the_drawn_area_to_the_millimetre(read, form, encoding):
    area = read("\r\n" + SAME_SITE[form].replace("\n", "\r\n"), encoding, anchor=HOME)
    assert area.polygon.hausdorff_distance(EXPECTED) < 1e-3
    assert area.polygon.area == pytest.approx(200 * 100 - 20 * 20 - 30 * 30, abs=0.1)


def test_a_kmz_is_read_like_its_kml(tmp_path):
    with zipfile.ZipFile(tmp_path / "site.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", SAME_SITE["kml"])
    assert read_area(tmp_path / "site.kmz", HOME).polygon.hausdorff_distance(EXPECTED) < 1e-3


def test_the_old_fence_format_is_an_inclusion_fence(read):
    area = read(json.dumps({"fileType": "Plan", "version": 1, "geoFence": {"version": 1, "polygon": FIELD}}))
    assert area.polygon.bounds == pytest.approx((-100, -50, 100, 50), abs=0.01)
    assert area.home_m is None


def test_inclusion_fences_all_apply_at_once(read):
    area = read(plan([FIELD, box(0, 0, 500, 500)]))
    assert area.polygon.bounds == pytest.approx((0, 0, 150, 60), abs=0.01)


def test_circles_err_on_the_safe_side(read):
    area = read(plan(circles=[circle(0, 0, 200, True), circle(50, 0, 30, False)]))
    assert np.hypot(*np.array(area.polygon.exterior.coords).T).max() <= 200 + 1e-6
    assert area.polygon.distance(shapely.Point(50, 0)) >= 30 - 1e-6
    assert area.polygon.area == pytest.approx(np.pi * (200**2 - 30**2), rel=1e-3)


def test_a_home_centred_circle_follows_the_real_home(read):
    text = plan(circles=[circle(900, 900, 100, True, homeCentered=True, version=2)])
    assert read(text).polygon.bounds == pytest.approx((-100, -100, 100, 100), abs=0.01)
    moved = read(text, anchor=HOME, home=Anchor(*place(30, 0)))
    assert moved.polygon.bounds == pytest.approx((-70, -100, 130, 100), abs=0.01)
    assert moved.home_m == pytest.approx((30, 0), abs=1e-3)


def test_points_give_home_and_circles(read):
    mast = feature("Point", place(80, 0)[::-1], role="no-fly", radius=10)
    area = read(geojson(polygon(FIELD), mast, feature("Point", place(10, 0)[::-1], name="Home")))
    assert area.polygon.bounds == pytest.approx((-60, -40, 140, 60), abs=0.01)
    assert area.polygon.distance(shapely.Point(70, 0)) == pytest.approx(10, abs=0.01)


def test_the_corridor_from_home_to_a_survey_polygon_goes_round_a_no_fly_zone(read):
    area = read(plan([box(-80, -200, 400, 200)], [box(60, -50, 90, 300)], survey=box(200, -50, 300, 50)))
    assert area.polygon.covers(shapely.box(200.01, -49.99, 299.99, 49.99))
    assert not area.polygon.intersects(shapely.box(60.01, -49.99, 89.99, 299))
    assert area.polygon.area < 100 * 100 + 300 * 30
    assert Airspace(area.grid(4), area.polygon, margin_m=5).route((0, 0), (250, 0)) is not None


def test_a_fence_is_never_widened_to_reach_home(read):
    assert not read(plan([FIELD], survey=FIELD, home=(-70, 0))).polygon.covers(shapely.Point(0, 0))
    assert not read(geojson(polygon(FIELD)), home=Anchor(*place(-70, 0))).polygon.covers(shapely.Point(0, 0))


def test_a_site_across_the_antimeridian_keeps_its_size(read):
    area = read(geojson(polygon(box(-100, -50, 100, 50, Anchor(-16.8, 180)))))
    assert area.polygon.bounds == pytest.approx((-100, -50, 100, 50), abs=0.01)


BOW_TIE = [FIELD[0], FIELD[2], FIELD[1], FIELD[3]]
REFUSED = {
    "no QGroundControl plan": "POLYGON ((8 58, 8 59, 9 59, 8 58))",
    "not valid JSON": SAME_SITE["plan"][:-40],
    "not valid XML": SAME_SITE["kml"][:-40],
    "no fence and no survey polygon": plan(no_fly=[POND]),
    "nothing to survey": plan([POND, MAST]),
    "crosses itself": plan([FIELD], [BOW_TIE]),
    "three corners": plan([FIELD], [POND[:2]]),
    "lacks the key 'inclusion'": plan([FIELD]).replace("inclusion", "included"),
    "true or false": plan([FIELD], [POND]).replace("false", '"false"'),
    "stands twice": plan([FIELD], [POND]).replace('"circles"', '"polygons"'),
    "radius": plan([FIELD], circles=[circle(0, 0, -5, False)]),
    "give the home position": plan(circles=[circle(0, 0, 50, True, homeCentered=True)], home=None),
    "home is 2,000 m": plan(survey=FIELD, home=(-2050, 0)),
    "no way from home": plan([box(-50, -90, 400, 90)], [box(60, -99, 90, 99)], survey=box(200, -50, 300, 50)),
    "swapped": plan([[point[::-1] for point in FIELD]]),
    "no place on Earth": geojson(polygon([[6466000, 475000], [6466000, 475100], [6466100, 475100]])),
    "may be meant as a no-fly zone": kml(placemark("Feld", FIELD), placemark("Schule", POND)),
    "encloses no ground": geojson(polygon(FIELD), feature("Point", place(0, 0)[::-1], name="no-fly")),
    "use fence, survey or no-fly": geojson(polygon(FIELD), polygon(POND, role="school")),
    "EPSG:4326": json.dumps({"type": "FeatureCollection", "crs": {"name": "EPSG:25832"}, "features": []}),
    "DOCTYPE": '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>',
    "links to other files": kml(placemark("a", FIELD), "<NetworkLink/>"),
    "decimal points": SAME_SITE["kml"].replace("58.", "58,").replace("\n8.", "\n8,"),
    "past the limit": geojson(*[polygon(POND, role="no-fly")] * 2001),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_cannot_be_trusted_is_refused_with_its_cause(read, cause):
    with pytest.raises(RadiomapError, match=f"site.*{cause}"):
        read(REFUSED[cause])


@pytest.mark.parametrize("form", ["plan", "geojson"])
def test_any_value_of_the_wrong_type_gives_an_area_or_a_refusal(read, form):
    def damaged(node):
        yield from (None, "x", -1, [], {}, float("nan"))
        if isinstance(node, dict):
            yield from ({**node, key: bad} for key in node for bad in damaged(node[key]))
        elif isinstance(node, list) and node:
            yield from ([bad, *node[1:]] for bad in damaged(node[0]))

    refused = 0
    for document in damaged(json.loads(SAME_SITE[form])):
        try:
            assert read(json.dumps(document)).polygon.is_valid
        except RadiomapError:
            refused += 1
    assert refused > 30


def test_real_plans_cover_their_polygons(shared):
    for name, outline in (
        ("ros_sgp_tools_mission", lambda plan: plan["geoFence"]["polygons"][0]["polygon"]),
        ("mavsdk_sample_with_survey", lambda plan: plan["mission"]["items"][1]["polygon"]),
    ):
        path = shared / "plans" / f"{name}.plan"
        area, corners = read_area(path), np.array(outline(json.loads(path.read_text())))
        drawn = shapely.Polygon(area.anchor.to_local(*corners.T))
        drawn_m2 = abs(Geod(ellps="WGS84").polygon_area_perimeter(*corners.T[::-1])[0])
        assert (area.polygon & drawn).area == pytest.approx(drawn_m2, rel=2e-3)
        assert Airspace(area.grid(4), area.polygon, margin_m=3).route(area.home_m, drawn.centroid.coords) is not None
    for name in ("", "_without_mission", "_with_structured_scan"):
        with pytest.raises(RadiomapError, match="no fence and no survey polygon"):
            read_area(shared / "plans" / f"mavsdk_sample{name}.plan")


def test_a_size_is_a_square_around_home():
    area = Area.around(200, HOME)
    assert (area.polygon.bounds, area.home_m, area.grid(4).shape) == ((-100, -100, 100, 100), (0, 0), (50, 50))
    for size_m in (0, -3, float("nan"), 1e9):
        with pytest.raises(RadiomapError, match="size"):
            Area.around(size_m)
