"""A school beside a field must never become part of the area, however it is marked."""

import json
import zipfile

import pytest
import shapely
from support.drawings import HOME, box, feature, geojson, kml, place, placemark, polygon, read_area

from radiomap_core.errors import RadiomapError

FIELD, SCHOOL = box(-50, -50, 100, 50), box(100, -50, 200, 50)


@pytest.fixture
def read(tmp_path):
    def run(text, name="site"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
        return read_area(tmp_path / name, HOME)

    return run


def is_the_field(area):
    return area.polygon.hausdorff_distance(shapely.box(-50, -50, 100, 50)) < 0.01


@pytest.mark.parametrize(
    "marks",
    [
        {"type": "no-fly"},
        {"Kind": "NoFlyZone"},
        {"category": "Restricted airspace around the village school"},
        {"zoneType": "KEEP_OUT"},
        {"layer": "nfz_2024"},
        {"restriction": "PROHIBITED"},
        {"status": "forbidden"},
        {"class": "obstacle"},
        {"no_fly": True},
        {"isNoFly": "yes"},
        {"NOFLY": 1},
        {"exclude": "TRUE"},
        {"inclusion": False},
        {"allowed": "no"},
        {"can_fly": 0},
        {"drones": "no"},
        {"tags": ["school", "no fly"]},
        {"meta": {"zone": {"type": "exclusion"}}},
        {"description": "No\N{NON-BREAKING HYPHEN}fly zone, agreed with the head teacher in May"},
        {"title": "Do not fly"},
        {"Name": "Flugverbotszone Schule"},
        {"name": "Zone interdite"},
        {"name": "学校禁飞区"},
        {"type": "geofence", "action": "deny"},
    ],
    ids=str,
)
def test_any_usual_property_marks_a_no_fly_zone(read, marks):
    area = read(geojson(polygon(FIELD), polygon(SCHOOL, **marks)))
    assert is_the_field(area)
    assert [line.partition(":")[0] for line in area.roles] == ["fence", "no-fly"]
    with pytest.raises(RadiomapError, match="only no-fly zones"):
        read(geojson(polygon(SCHOOL, **marks)))


@pytest.mark.parametrize(
    "more",
    [
        "<description><![CDATA[<b>NO FLY</b>]]></description>",
        "<styleUrl>#noFlyStyle</styleUrl>",
        '<ExtendedData><Data name="type"><value>restricted</value></Data></ExtendedData>',
        '<ExtendedData><SchemaData><SimpleData name="Name">NFZ 4</SimpleData></SchemaData></ExtendedData>',
        '<ExtendedData xmlns:a="urn:a"><a:noFly>true</a:noFly></ExtendedData>',
    ],
)
def test_kml_marks_one_in_its_own_ways(read, more):
    assert is_the_field(read(kml(placemark("Hof", FIELD), placemark("Schule", SCHOOL, more=more))))


@pytest.mark.parametrize(
    "marks",
    [
        {"name": "Reno flying field"},
        {"name": "Nogoya", "owner": "Banner Farms"},
        {"name": "Exclusive test range"},
        {"type": "unrestricted"},
        {"restriction": "NO_RESTRICTION"},
        {"no_fly": False, "restricted": None, "exclusion": ""},
        {"inclusion": True},
        {"description": "Flat, with no obstacles"},
        {"name": "Field by the no-fly zone", "description": "Keep out of the school", "role": "fence"},
    ],
    ids=str,
)
def test_words_that_only_look_like_a_mark_leave_a_fence(read, marks):
    assert is_the_field(read(geojson(polygon(FIELD, **marks))))


def test_the_name_of_a_document_folder_or_file_marks_what_it_holds(read, tmp_path):
    school = placemark("School", SCHOOL)
    assert is_the_field(read(kml(placemark("Farm", FIELD), f"<Document><name>No-fly</name>{school}</Document>")))
    layer = json.dumps(json.loads(geojson(polygon(SCHOOL))) | {"name": "restricted_areas"})
    for text, name, reason in (
        (kml("<name>No fly zones</name>", school), "a.kml", "No fly zones"),
        (kml("<name>Town NFZ</name>", school, placemark("NFZ prison", FIELD)), "b.kml", "Town NFZ"),
        (kml(f"<Folder><description>Keep out</description>{school}</Folder>"), "e.kml", "Keep out"),
        (layer, "c.geojson", "restricted_areas"),
        (geojson(polygon(SCHOOL, name="field")), "SchoolNoFly.geojson", "SchoolNoFly"),
        (kml(school), "no_fly_zones/school.kml", "no_fly_zones/"),
        ("\n".join(f"{a} {b}" for a, b in SCHOOL), "keep-out.poly", "keep-out.poly"),
    ):
        with pytest.raises(RadiomapError, match=f"only no-fly zones.*{reason}"):
            read(text, name)
    with zipfile.ZipFile(tmp_path / "d.kmz", "w") as archive:
        archive.writestr("exclusions.kml", kml(school))
    with pytest.raises(RadiomapError, match="only no-fly zones"):
        read_area(tmp_path / "d.kmz")


def test_a_file_named_for_its_no_fly_zones_may_hold_the_fence_too(read):
    school, home = polygon(SCHOOL, name="school", type="no-fly"), feature("Point", place(0, 0)[::-1], name="home")
    for fence in ([polygon(FIELD, name="Åker"), home], [polygon(FIELD, name="Field")], [polygon(FIELD, role="fence")]):
        assert is_the_field(read(geojson(school, *fence), "farm with no-fly zones.geojson"))


@pytest.mark.parametrize(
    ("field", "school"),
    [
        ({"name": "field"}, {"name": "school"}),
        ({"role": "fence", "name": "a"}, {"name": "lentokielto"}),
        ({"fill": "#00ff00"}, {"fill": "#ff0000"}),
        ({"type": "A"}, {"type": "P"}),
        ({}, {"description": "The council made this a no-fly zone in May"}),
        ({}, {"restriction": "REQ_AUTHORISATION"}),
        ({}, {"icaoClass": 3}),
        ({}, {"CEILING": 0}),
        ({"type": "CTR"}, {"type": "CTR"}),
        ({}, {"name": "no-fly", "inclusion": True}),
        ({}, {"role": "fence", "no_fly": True}),
    ],
    ids=str,
)
def test_an_unclear_role_is_refused(read, field, school):
    with pytest.raises(RadiomapError, match=r"no-fly.*(`role`|remove one)"):
        read(geojson(polygon(FIELD, **field), polygon(SCHOOL, **school)))


@pytest.mark.parametrize(
    "names", [({}, {}), ({"name": "West paddock"}, {"name": "East paddock"}), ({"name": "Lot 1"}, {"name": "Lot 2"})]
)
def test_neighbours_of_one_kind_are_one_area(read, names):
    area = read(geojson(polygon(FIELD, **names[0]), polygon(SCHOOL, **names[1])))
    assert area.polygon.area == pytest.approx(250 * 100, rel=1e-4)


def test_each_shape_gets_a_line_with_its_role_and_the_reason(read):
    area = read(geojson(polygon(FIELD, box(0, 10, 9, 19), name="Åker\x1b"), polygon(SCHOOL, type="no-fly")))
    assert area.roles == (
        "fence: 'Åker\\x1b', since nothing marks it no-fly; no-fly: 1 hole(s) in it",
        "no-fly: shape 2, by its type 'no-fly'",
    )
