"""Rasters and footprints are read back against the formulas and shapes that made them."""

import json

import numpy as np
import pytest
import shapely
from pyproj import Transformer
from support.drawings import HOME, box, feature, geojson, place, polygon
from support.terrain import UTM, hill, write_raster

from radiomap_core.errors import RadiomapError
from radiomap_core.files import raster
from radiomap_core.files.areas import read_outline
from radiomap_core.files.buildings import read_buildings
from radiomap_core.files.terrain import ground_at, read_terrain
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.settings.area import OutlineSettings

GRID = Grid((30, 40), 8.0, (-80.0, -60.0))
X_M, Y_M = np.moveaxis(GRID.centres_m(), -1, 0)
TURNED = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-35 +datum=WGS84"  # its north lies 44 degrees from ours
IN_FEET = "+proj=utm +zone=32 +datum=WGS84 +units=us-ft"


@pytest.mark.parametrize(("crs", "pixel"), [(UTM, 3), ("EPSG:4326", 5e-5), ("EPSG:3857", 8), (TURNED, 3)])
def test_a_model_in_any_projection_gives_the_ground_window_by_window(tmp_path, monkeypatch, crs, pixel):
    monkeypatch.setattr(raster, "WINDOW_PIXELS", 2000)
    terrain = read_terrain([write_raster(tmp_path / "dem.tif", crs=crs, pixel=pixel)], HOME, GRID)
    assert terrain.z_m == pytest.approx(hill(X_M, Y_M), abs=0.15)
    corners_m = np.max([hill(X_M + dx, Y_M + dy) for dx in (-4, 4) for dy in (-4, 4)], axis=0)
    assert np.abs(terrain.peak_m - corners_m - 1.5).max() < 4


@pytest.mark.parametrize("seed", range(4))
def test_a_spike_of_one_pixel_shows_in_its_cell(tmp_path, seed):
    spot_m = np.random.default_rng(seed).uniform(0, 100, 2)
    spikes = []

    def heights(x_m, y_m):
        away_m = np.hypot(x_m - spot_m[0], y_m - spot_m[1])
        spikes.append((x_m.flat[away_m.argmin()], y_m.flat[away_m.argmin()]))
        return 10.0 + 40 * (away_m == away_m.min())

    path = write_raster(tmp_path / "dem.tif", heights, TURNED, 1.0, (-90, -70, 250, 190))
    assert read_terrain([path], HOME, GRID).peak_m[GRID.cell_at(*spikes[0])] == 50


def test_tiles_join_and_an_srtm_tile_is_placed_by_its_name(tmp_path):
    halves = [write_raster(tmp_path / f"{k}.tif", box=(x, -100, x + 170, 200)) for k, x in enumerate((-100, 70))]
    assert read_terrain(halves, HOME, GRID).z_m == pytest.approx(hill(X_M, Y_M), abs=1)
    with pytest.raises(RadiomapError, match=r"no data under 5\d.\d% of the area"):
        read_terrain(halves[:1], HOME, GRID)
    (np.arange(1201)[:, None] + 2 * np.arange(1201)).astype(">i2").tofile(tmp_path / "N58E008.hgt")
    expected_m = 1200 * (59 - HOME.latitude) + 2400 * (HOME.longitude - 8)
    assert ground_at([tmp_path / "N58E008.hgt"], HOME, np.zeros((1, 2)), "") == pytest.approx([expected_m], abs=0.01)


def test_feet_are_converted_and_a_doubt_about_them_is_refused(tmp_path):
    feet = {"heights": lambda x, y: hill(x, y) / 0.3048, "crs": IN_FEET, "pixel": 10}
    terrain = read_terrain([write_raster(tmp_path / "dem.tif", unit="ft", **feet)], HOME, GRID)
    assert terrain.z_m == pytest.approx(hill(X_M, Y_M), abs=0.15)
    with pytest.raises(RadiomapError, match="projection is in feet"):
        read_terrain([write_raster(tmp_path / "dem.tif", **feet)], HOME, GRID)


def holed(value):
    return lambda x, y: np.where(np.hypot(x - 60, y) < 12, value, hill(x, y))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"heights": holed(np.nan)}, "no data under"),
        ({"heights": holed(np.nan), "nodata": 0}, "no data under"),
        ({"heights": holed(-32768), "nodata": None}, "no data under"),
        ({"heights": holed(0), "nodata": None}, "no data under"),
        ({"at": Anchor(47, 9)}, "a model of this place"),
    ],
)
def test_a_model_with_a_gap_or_of_another_place_is_refused(tmp_path, options, cause):
    with pytest.raises(RadiomapError, match=cause):
        read_terrain([write_raster(tmp_path / "dem.tif", **options)], HOME, GRID)


def test_a_gap_beside_the_area_is_unknown_and_a_broken_file_is_named(tmp_path):
    path = tmp_path / "dem.tif"
    terrain = read_terrain([write_raster(path, holed(np.nan))], HOME, GRID, shapely.box(-70, -50, 20, 100))
    assert (terrain.known[GRID.cell_at(60, 0)], terrain.known[GRID.cell_at(0, 0)]) == (False, True)
    for content, cause in ((path.read_bytes()[:3000], "damaged or cut short"), (b"ncols 4\n", "no GeoTIFF")):
        path.write_bytes(content)
        with pytest.raises(RadiomapError, match=cause):
            read_terrain([path], HOME, GRID)


def block(x_m, y_m):
    return 25.0 * ((abs(x_m + 30) < 15) & (abs(y_m - 20) < 15))


def test_the_terrain_tells_heights_above_the_ground_from_those_above_the_sea(tmp_path):
    terrain = read_terrain([write_raster(tmp_path / "dem.tif")], HOME, GRID)
    surface = write_raster(tmp_path / "surface.tif", lambda x, y: hill(x, y) + block(x, y))
    for path in (surface, write_raster(tmp_path / "heights.tif", block, nodata=0)):
        height_m = read_buildings(path, HOME, GRID, terrain).height_m
        assert height_m[block(X_M, Y_M) > 0] == pytest.approx(25, abs=0.5)
        assert height_m[X_M > 0].max() < 0.5
    with pytest.raises(RadiomapError, match="give --terrain too"):
        read_buildings(surface, HOME, GRID, None)


@pytest.mark.parametrize("projected", [False, True])
def test_a_footprint_without_a_height_is_as_tall_as_its_tallest_neighbour(tmp_path, projected):
    tags = {0: {"height": "12,5 m"}, 20: {}, 40: {"building:levels": "3;6"}, 200: {"height": "100 ft"}}
    document = json.loads(geojson(*(polygon(box(x + 1, 1, x + 3, 3), **tag) for x, tag in tags.items())))
    if projected:
        document["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
        for rings in (each["geometry"]["coordinates"] for each in document["features"]):
            rings[0] = list(Transformer.from_crs(4326, UTM, always_xy=True).itransform(rings[0]))
    (tmp_path / "town.json").write_text(json.dumps(document))
    found = read_buildings(str(tmp_path / "town.json"), HOME, GRID, None)
    assert [found.height_m[GRID.cell_at(x + 2, 2)] for x in tags] == pytest.approx([12.5, 18, 18, 30.48])
    assert (np.count_nonzero(found.height_m), "4 footprints, of which 1 have no" in found.account) == (4, True)
    with pytest.raises(RadiomapError, match="lies in the area"):
        read_buildings(str(tmp_path / "town.json"), Anchor(58, 8), GRID, None)
    (tmp_path / "town.json").write_text(geojson(polygon([[np.nan, 8], *box(0, 0, 9, 9)], height=9)))
    with pytest.raises(RadiomapError, match="malformed"):
        read_buildings(str(tmp_path / "town.json"), HOME, GRID, None)


def test_a_corridor_is_cut_by_a_second_file_of_no_fly_zones_and_two_fences_are_refused(tmp_path):
    line = [place(x, y)[::-1] for x, y in ((0, 0), (300, 0), (300, 200))]
    files = {
        "line": geojson(feature("LineString", line)),
        "field": geojson(polygon(box(-50, -50, 400, 100))),
        "no-fly": geojson(polygon(box(100, 0, 120, 50))),
        "school": geojson(polygon(box(100, 0, 120, 50))),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    asked = {"corridor": str(tmp_path / "line"), "width_m": 20}
    area = read_outline(OutlineSettings(area=[str(tmp_path / "field"), str(tmp_path / "no-fly")], **asked), HOME, HOME)
    inside = shapely.contains_xy(area.polygon, [(50, 9), (110, -5), (300, 90), (50, 11), (110, 5), (300, 110)])
    assert (inside.tolist(), area.line.length) == ([True] * 3 + [False] * 3, pytest.approx(500, abs=0.01))
    with pytest.raises(RadiomapError, match="both hold a fence"):
        read_outline(OutlineSettings(area=[str(tmp_path / "field"), str(tmp_path / "school")]))
