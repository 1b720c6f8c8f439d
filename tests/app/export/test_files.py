"""The exports, each read back at known places on the Earth."""

import io
import json
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis.extra.numpy import arrays
from PIL import Image
from pyproj import Geod, Transformer
from shapely.geometry import shape
from support.browser import viridis_value
from support.logs import HOME, degrees
from support.views import LTE, MARKUP, NAMES, centre_m, level_db, plain_layers, survey

from radiomap.export.geojson import write_holes
from radiomap.export.geotiff import write_geotiff
from radiomap.export.kmz import write_kmz
from radiomap.view.presentation import Presentation
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import Samples

KML = {"": "http://www.opengis.net/kml/2.2"}
IY, IX = np.array([[0, 0], [39, 0], [2, 57], [39, 59], [20, 30], [20, 50]]).T
# The second puts the antimeridian through the hole.
HOMES = {"Zurich": HOME, "antimeridian": (-16.8, -179.9995), "UTM boundary": (60.0, -0.0005)}


@pytest.fixture(scope="module", params=HOMES)
def site(request, tmp_path_factory):
    """A folder of exports, and its anchor."""
    out = tmp_path_factory.mktemp("site")
    home = HOMES[request.param]
    presentation = Presentation(*survey(home), detected_kind=LTE["signal_kind"], main_layer=(1, 0))
    for name, write in (("map.tif", write_geotiff), ("map.kmz", write_kmz), ("holes.geojson", write_holes)):
        write(out / name, presentation, Anchor(*home))
    return out, home


def test_geotiff_starts_with_the_main_layer_at_its_place_on_earth(site):
    """Read without GDAL, from the tags as the GeoTIFF standard defines them."""
    out, home = site
    with pytest.importorskip("tifffile").TiffFile(out / "map.tif") as file:
        bands = file.asarray()
        keys = file.geotiff_metadata
    assert (keys["ProjCoordTransGeoKey"], keys["ProjLinearUnitsGeoKey"], keys["GTRasterTypeGeoKey"]) == (12, 9001, 1)
    crs = f"+proj=aeqd +lat_0={keys['ProjCenterLatGeoKey']} +lon_0={keys['ProjCenterLongGeoKey']} +datum=WGS84"
    x, y = Transformer.from_crs("EPSG:4326", crs).transform(*degrees(centre_m(IY, IX), home).T)
    west, north = keys["ModelTiepoint"][3:5]
    cell_m = keys["ModelPixelScale"][0]
    pixels = np.c_[north - y, x - west] / cell_m
    assert pixels % 1 == pytest.approx(0.5, abs=0.01)
    expected = np.array([level_db(1, 0, IY, IX), np.full(6, 2.5), IX < 40])
    assert bands[(slice(3), *pixels.astype(int).T)] == pytest.approx(expected)


def test_gdal_finds_every_layer_by_name(site):
    rasterio = pytest.importorskip("rasterio")
    out, home = site
    places = degrees(centre_m([*IY, 31], [*IX, 21]), home)  # the last was unheard at 90 m
    with rasterio.open(out / "map.tif") as image:
        xy = zip(*Transformer.from_crs("EPSG:4326", image.crs.to_wkt()).transform(*places.T), strict=True)
        bands = dict(zip(image.descriptions, np.array(list(image.sample(xy))).T, strict=True))
    for transmitter, altitude in np.ndindex(2, 2):
        found = bands[f"rss_dbm, {30 + 60 * altitude} m, transmitter {transmitter}: {NAMES[transmitter]}"]
        assert found[:6] == pytest.approx(level_db(transmitter, altitude, IY, IX))
        assert np.isnan(found[6]) == bool(altitude)
    assert bands["best_server, 30 m"].tolist() == [0, 0, 1, 1, 1, 1, 0]
    assert bands["margin_db, 30 m"][0] == 30
    assert bands["surveyed, 90 m"].tolist() == [1, 1, 0, 0, 1, 0, 1]
    assert bands["coverage_probability, 90 m"] == pytest.approx([1] * 6 + [0])


def test_one_layer_has_its_three_bands_and_says_what_is_surveyed_and_covered(tmp_path):
    write_geotiff(tmp_path / "map.tif", Presentation(plain_layers([[[[-80]]]]), Samples.empty()), Anchor(*HOME))
    with pytest.importorskip("rasterio").open(tmp_path / "map.tif") as image:
        assert image.descriptions == ("rss_dbm", "std_db", "count", "surveyed, 50 m", "coverage_probability, 50 m")
        assert image.read().ravel().tolist() == [-80, 1, 1, 1, 1]


def child(parent, *names):
    for name in names:
        parent = next(element for element in parent if element.findtext("name", namespaces=KML) == name)
    return parent


def pixels_at(archive, folder, places):
    found = {}
    for overlay in folder.iterfind("GroundOverlay", KML):
        image = Image.open(io.BytesIO(archive.read(overlay.findtext("Icon/href", namespaces=KML)))).convert("RGBA")
        north, south, east, west = (float(edge.text) for edge in overlay.find("LatLonBox", KML))
        assert -180 <= west < east <= 180
        for index, (latitude, longitude) in enumerate(places):
            if west <= longitude <= east:
                down = (north - latitude) / (north - south)
                across = (longitude - west) / (east - west)
                found[index] = image.getpixel((int(across * image.width), int(down * image.height)))
    return np.array([found[index] for index in range(len(places))])


def test_kmz_has_every_layer_at_its_place_and_shows_one(site):
    out, home = site
    with zipfile.ZipFile(out / "map.kmz") as archive:
        document = ElementTree.fromstring(archive.read("doc.kml"))[0]
        assert {href.text for href in document.iterfind(".//href", KML)} == set(archive.namelist()[1:])
        for transmitter, altitude in np.ndindex(2, 2):
            folder = child(document.find("Folder", KML), f"{30 + 60 * altitude} m", NAMES[transmitter], "Level (dBm)")
            pixels = pixels_at(archive, folder, degrees(centre_m(IY, IX), home))
            assert viridis_value(pixels, -120, -50) == pytest.approx(level_db(transmitter, altitude, IY, IX), abs=1)
            assert pixels[5, 3] < 100 < 200 < pixels[4, 3]  # faint where it was not surveyed
    assert len(document.findall(".//ScreenOverlay[visibility='1']", KML)) == 1
    for names, cell in ((["Track, 30 m"], (0, 0)), (["Transmitters", MARKUP], (35, 4))):
        text = child(document, *names).findtext(".//coordinates", namespaces=KML)
        longitude, latitude = map(float, text.split()[0].split(","))
        assert (latitude, longitude) == pytest.approx(tuple(degrees([centre_m(*cell)], home)[0]), abs=1e-6)


def test_holes_are_geojson_of_the_right_place_and_area(site):
    out, home = site
    features = json.loads((out / "holes.geojson").read_text())["features"]
    for feature, cell, area_m2, altitude_m in zip(features, [(12, 8), (31, 21)], [1000, 300], [30, 90], strict=True):
        outline = shape(feature["geometry"])
        told = feature["properties"]
        assert outline.is_valid and np.abs(outline.bounds).max() <= 180
        # The area is positive only if the rings are wound as the standard asks.
        assert Geod(ellps="WGS84").geometry_area_perimeter(outline)[0] == pytest.approx(area_m2, rel=1e-3)
        assert outline.contains(shapely.Point(degrees([centre_m(*cell)], home)[0][::-1]))
        assert outline.contains(shapely.Point(told["longitude"], told["latitude"]))
        assert (told["area_m2"], told["altitude_m"]) == (area_m2, altitude_m)
    assert (features[0]["geometry"]["type"] == "MultiPolygon") == (home == HOMES["antimeridian"])


@given(arrays(bool, (2, 6, 7)))
def test_outlines_hold_exactly_the_weak_cells_and_their_own_middles(weak):
    presentation = Presentation(plain_layers(np.where(weak, -130, -70)[None]), Samples.empty())
    grid = presentation.layers.grid
    found = np.zeros(weak.shape, int)
    for hole in presentation.holes:
        outline = hole.outline(grid)
        assert outline.is_valid and outline.area == hole.area_m2 and outline.contains(shapely.Point(hole.middle_m))
        found[hole.altitude] += shapely.contains_xy(outline, *np.moveaxis(grid.centres_m(), -1, 0))
    assert (found == weak).all()
