import io
import json
import sys
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image
from pyproj import Transformer
from support.logs import degrees

from radiomap.export import write_results
from radiomap_core.files.truth import Truth
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.layers import Layers
from radiomap_core.samples import Samples

KML = {"": "http://www.opengis.net/kml/2.2"}
CELLS = np.array([[0, 0], [39, 0], [2, 57], [39, 59], [20, 46], [20, 30]])
POINTS_M = CELLS[:, ::-1] * 5 + (-97.5, -47.5)
LEVELS_DB = -90 + CELLS[:, 1] / 2 + CELLS[:, 0] / 10
HOMES = {"Zurich": (47.4, 8.5), "antimeridian": (-16.8, 179.9995), "UTM boundary": (60.0, -0.0005)}


@pytest.fixture(scope="module", params=HOMES)
def site(request, ring, tmp_path_factory):
    """A folder of results, and the latitude and longitude of CELLS."""
    out, home = tmp_path_factory.mktemp("site"), HOMES[request.param]
    write_results(out, Layers.of(replace(ring[0], anchor=Anchor(*home))), ring[1], {})
    return out, degrees(POINTS_M, home)


def test_geotiff_has_each_value_at_its_place_on_earth(site, ring):
    """Read without GDAL, from the tags as the GeoTIFF standard defines them."""
    out, places = site
    with pytest.importorskip("tifffile").TiffFile(out / "map.tif") as file:
        bands, keys = file.asarray(), file.geotiff_metadata
    assert (keys["ProjCoordTransGeoKey"], keys["ProjLinearUnitsGeoKey"], keys["GTRasterTypeGeoKey"]) == (12, 9001, 1)
    crs = f"+proj=aeqd +lat_0={keys['ProjCenterLatGeoKey']} +lon_0={keys['ProjCenterLongGeoKey']} +datum=WGS84"
    x, y = Transformer.from_crs("EPSG:4326", crs).transform(*places.T)
    (west, north), cell_m = keys["ModelTiepoint"][3:5], keys["ModelPixelScale"][0]
    pixels = np.c_[north - y, x - west] / cell_m
    assert pixels % 1 == pytest.approx(0.5, abs=0.01)
    expected = np.c_[LEVELS_DB, 1 + CELLS[:, 0] / 10, ring[0].count[tuple(CELLS.T)]]
    assert bands[tuple(pixels.astype(int).T)] == pytest.approx(expected)


def test_gdal_finds_the_same_places_and_names_the_bands(site):
    rasterio, (out, places) = pytest.importorskip("rasterio"), site
    with rasterio.open(out / "map.tif") as image:
        xy = zip(*Transformer.from_crs("EPSG:4326", image.crs.to_wkt()).transform(*places.T), strict=True)
        assert [values[0] for values in image.sample(xy)] == pytest.approx(LEVELS_DB)
        assert image.descriptions == ("rss_dbm", "std_db", "count")


def test_kmz_has_each_colour_at_its_place_and_is_faint_where_unflown(site):
    out, places = site
    found = {}
    with zipfile.ZipFile(out / "map.kmz") as archive:
        kml = ElementTree.fromstring(archive.read("doc.kml"))
        assert {href.text for href in kml.iterfind(".//href", KML)} == set(archive.namelist()[1:])
        for overlay in kml.find(".//Folder", KML).iterfind("GroundOverlay", KML):
            image = np.array(Image.open(io.BytesIO(archive.read(overlay.findtext("Icon/href", namespaces=KML)))))
            north, south, east, west = (float(edge.text) for edge in overlay.find("LatLonBox", KML))
            assert -180 <= west < east <= 180
            for index, (latitude, longitude) in enumerate(places):
                if west <= longitude <= east:
                    down, across = (north - latitude) / (north - south), (longitude - west) / (east - west)
                    found[index] = image[int(down * image.shape[0]), int(across * image.shape[1])]
    pixels = np.array([found[index] for index in range(len(places))], int)
    table = colormaps["viridis"](np.arange(256), bytes=True)[:, :3]
    shades = np.abs(pixels[:, None, :3] - table).sum(2).argmin(1)
    assert -90 + shades / 255 * 34 == pytest.approx(LEVELS_DB, abs=0.2)  # the scale runs from -90 to -56
    assert pixels[5, 3] < 100 < 200 < pixels[4, 3]  # the ring's middle, and a cell on it
    longitude, latitude = map(float, kml.findtext(".//coordinates", namespaces=KML).split()[0].split(","))
    assert (latitude, longitude) == pytest.approx(tuple(places[4]), abs=6e-5)


def test_without_an_anchor_there_is_no_tif_or_kmz_and_metrics_are_strict_json(ring, tmp_path):
    write_results(
        tmp_path,
        Layers.of(ring[0]),
        ring[1],
        {"counts": {"plans": np.int64(3)}, "nmse": float("nan"), "settings": {"out": tmp_path}},
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "layers.npz",
        "map.npz",
        "map.png",
        "metrics.json",
        "report.html",
    ]
    expected = {"counts": {"plans": 3}, "nmse": None, "settings": {"out": str(tmp_path)}}
    assert json.loads((tmp_path / "metrics.json").read_text()) == expected


def test_without_rasterio_all_else_is_written_and_the_report_says_why(ring, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    write_results(tmp_path, Layers.of(replace(ring[0], anchor=Anchor(47.4, 8.5))), ring[1], {})
    assert (tmp_path / "map.kmz").exists()
    assert "pip install rasterio" in (tmp_path / "report.html").read_text()


def test_the_picture_gains_a_panel_with_a_truth_and_needs_no_samples(ring, tmp_path):
    estimate = replace(ring[0], count=0 * ring[0].count)
    write_results(tmp_path / "three", Layers.of(estimate), Samples.empty(), {})
    write_results(tmp_path / "four", Layers.of(estimate), ring[1], {}, Truth.single(estimate.grid, estimate.rss_dbm))
    three, four = (np.array(Image.open(tmp_path / name / "map.png")) for name in ("three", "four"))
    assert 1.2 < four.shape[1] / three.shape[1] < 1.4
    reddish = [((image[..., 0] > 200) & (image[..., 1:3] < 80).all(2))[:, -380:].sum() for image in (three, four)]
    assert reddish[0] == 0 < reddish[1]  # the track, in the last panel
