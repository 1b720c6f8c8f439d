"""One line, as each program saves it."""

import json

import pytest
import shapely
from support.drawings import HOME, place

from radiomap_core.files.areas import read_outline
from radiomap_core.settings.area import OutlineSettings

LINE = [list(place(x, y)) for x, y in ((0, 0), (300, 0), (300, 200))]


def kml_line(points):
    coordinates = " ".join(f"{longitude},{latitude},0" for latitude, longitude in points)
    return f"<Placemark><LineString><coordinates>{coordinates}</coordinates></LineString></Placemark>"


def gpx_points(tag):
    return "".join(f'<{tag} lat="{latitude}" lon="{longitude}"/>' for latitude, longitude in LINE)


SCAN = {"type": "ComplexItem", "complexItemType": "CorridorScan", "polyline": LINE}
FILES = {
    "one.kml": f"<kml>{kml_line(LINE)}</kml>",
    "pieces.kml": f"<kml><Document>{kml_line(LINE[:0:-1])}{kml_line(LINE[:2])}</Document></kml>",
    "track.gpx": f"<gpx><trk><trkseg>{gpx_points('trkpt')}</trkseg></trk></gpx>",
    "route.gpx": f"<gpx><rte><name>power line</name>{gpx_points('rtept')}</rte></gpx>",
    "scan.plan": json.dumps({"fileType": "Plan", "mission": {"items": [SCAN]}}),
}


@pytest.mark.parametrize("name", FILES)
def test_a_corridor_is_the_ground_within_half_its_width_of_the_line(tmp_path, name):
    (tmp_path / name).write_text(FILES[name])
    area = read_outline(OutlineSettings(corridor=str(tmp_path / name), width_m=20), HOME, HOME)
    inside = shapely.contains_xy(area.polygon, [(50, 9), (291, 190), (50, 11), (289, 190)])
    assert (inside.tolist(), area.line.length) == ([True, True, False, False], pytest.approx(500, abs=0.01))
