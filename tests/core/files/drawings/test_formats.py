"""Mission Planner's files, and the formats that are named and not read."""

import zipfile

import pytest
import shapely
from support.drawings import HOME, box, place, read_area

from radiomap_core.errors import RadiomapError

FIELD, POND = box(-50, -40, 150, 60), box(20, 10, 40, 30)


def lines(head, points, separator=" "):
    return head + "".join(f"{latitude}{separator}{longitude}\r\n" for latitude, longitude in points)


def items(*rows):
    text = "".join(
        f"{i}\t0\t0\t{command}\t{first}\t0\t0\t0\t{at[0]}\t{at[1]}\t0\t1\n"
        for i, (command, first, at) in enumerate(rows)
    )
    return "QGC WPL 110\n" + text


POLY = lines("#saved by Mission Planner 1.3.80\r\n", [*FIELD, FIELD[0]])
FENCE_ITEMS = [(5000, 0, place(9, 9)), *[(5001, 4, at) for at in FIELD], *[(5002, 4, at) for at in POND]]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.poly", POLY),
        ("a.txt", POLY.replace("58.", "58,").replace(" 8.", " 8,")),
        ("open.poly", lines("", FIELD, ", ")),
        ("a.fen", lines("#saved by APM Planner 1.3.80\r\n", [place(9, 9), *FIELD, FIELD[0]])),
        ("mavproxy.fen", lines("", [place(9, 9), *FIELD, FIELD[0]], "\t")),
    ],
)
def test_a_list_of_corners_is_a_fence_and_a_return_point_is_no_corner(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    area = read_area(tmp_path / name, HOME)
    assert (area.polygon ^ shapely.box(-50, -40, 150, 60)).area < 0.1
    assert area.home_m is None


def test_fence_items_give_inclusions_exclusions_and_circles(tmp_path):
    (tmp_path / "a.waypoints").write_text(items((16, 0, place(5, 0)), *FENCE_ITEMS, (5004, 10, place(100, 0))))
    area = read_area(tmp_path / "a.waypoints", HOME)
    drawn = shapely.box(-50, -40, 150, 60) - shapely.box(20, 10, 40, 30) - shapely.Point(100, 0).buffer(10, 64)
    assert (area.polygon ^ drawn).area < 1
    assert area.home_m == pytest.approx((5, 0), abs=1e-3)
    assert [line.partition(":")[0] for line in area.roles] == ["fence", "no-fly", "no-fly"]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.waypoints", items(*FENCE_ITEMS[:-1]), "4 corners"),
        ("a.waypoints", items(*FENCE_ITEMS)[:-20], "line 10"),
        ("a.waypoints", items((16, 0, place(0, 0)), (16, 0, place(9, 9))), "no fence"),
        ("a.fen", lines("", [place(9, 9), *FIELD]), "cut short"),
        ("a.poly", "site\n1\n 8.1 58.1\n 8.2 58.1\n 8.2 58.2\nEND\nEND", "Osmosis"),
        ("a.csv", lines("", FIELD, ","), "whether latitude comes first"),
        ("a.shp", b"\x00\x00\x27\x0a" + bytes(96), "shapefile.*ogr2ogr"),
        ("renamed", b"\x00\x00\x27\x0a" + bytes(96), "shapefile.*ogr2ogr"),
        ("a.dbf", b"\x03" + bytes(96), "shapefile.*ogr2ogr"),
        ("a.gpkg", b"SQLite format 3\x00" + bytes(96), "GeoPackage.*ogr2ogr"),
        ("a.dxf", "0\nSECTION", "CAD.*ogr2ogr"),
        ("a.json", '{"type": "Topology"}', "TopoJSON.*ogr2ogr"),
        ("a.json", '{"geometryType": "esriGeometryPolygon"}', "Esri JSON.*ogr2ogr"),
        ("a.xml", '<a xmlns="http://www.opengis.net/gml"/>', "GML.*ogr2ogr"),
        ("a.gpx", "<gpx/>", "GPX.*ogr2ogr"),
    ],
)
def test_what_is_not_read_is_named_with_its_remedy(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(RadiomapError, match=words):
        read_area(tmp_path / name)


def test_a_zipped_shapefile_is_named_too(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("site/a.shp", b"")
    with pytest.raises(RadiomapError, match=r"shapefile.*ogr2ogr"):
        read_area(tmp_path / "a.zip")
