"""The folder as a whole: what is in it, and what a failure costs."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support.logs import HOME
from support.views import LTE, plain_layers, survey

from radiomap.export import write_results
from radiomap_core.files.layers import load_layers
from radiomap_core.files.map import load_map
from radiomap_core.files.truth import Truth
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import Samples
from radiomap_core.settings.report import ReportSettings

ALWAYS = {"layers.npz", "map.npz", "map.png", "metrics.json", "report.html"}
WITH_ANCHOR = ALWAYS | {"map.tif", "map.kmz", "holes.geojson", "located.geojson"}
SMALL = plain_layers(np.full((1, 1, 4, 5), -80), anchor=Anchor(*HOME))


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_without_an_anchor_there_are_no_gis_files_and_metrics_are_strict_json(tmp_path):
    metrics = LTE | {"counts": {"plans": np.int64(3)}, "nmse": float("nan"), "settings": {"out": tmp_path}}
    written = write_results(
        tmp_path, *survey(None), metrics, report=ReportSettings(required_share=1), main_layer=(1, 1)
    )
    assert names(tmp_path) == ALWAYS
    assert written.summary[0].startswith("FAIL: 98.5 % of the surveyed area is covered at -110 dBm")
    saved = json.loads((tmp_path / "metrics.json").read_text(), parse_constant=pytest.fail)
    assert (saved["counts"], saved["nmse"], saved["settings"]) == ({"plans": 3}, None, {"out": str(tmp_path)})
    assert (saved["coverage"]["verdict"], saved["coverage"]["largest_holes"][0]["area_m2"]) == ("fail", 1000)
    assert load_map(tmp_path / "map.npz").rss_dbm[0, 0] == -103


@pytest.mark.parametrize(
    ("module", "lost", "package"),
    [("rasterio", "map.tif", "rasterio"), ("xstatic.pkg.leaflet", "report.html", "xstatic-leaflet")],
)
def test_a_missing_library_costs_one_file_and_names_the_remedy(tmp_path, monkeypatch, caplog, module, lost, package):
    monkeypatch.setitem(sys.modules, module, None)
    (failure,) = write_results(tmp_path, SMALL, Samples.empty(), {}).failures
    assert names(tmp_path) == WITH_ANCHOR - {lost}
    assert lost in failure and f"pip install {package}" in failure and failure in caplog.text


def test_a_failed_picture_or_background_costs_nothing_else_and_the_report_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: 1 / 0)
    report = ReportSettings(background=str(tmp_path / "gone.tif"))
    assert len(write_results(tmp_path, SMALL, Samples.empty(), {}, report=report).failures) == 2
    assert names(tmp_path) == WITH_ANCHOR - {"map.png"}
    assert (load_layers(tmp_path).rss_dbm == -80).all()
    page = (tmp_path / "report.html").read_text()
    assert "map.png is left out (ZeroDivisionError" in page and "there is no file gone.tif" in page


@pytest.mark.parametrize(
    "changes",
    [
        {"count": np.zeros((1, 1, 4, 5), int)},
        {"altitudes_m": np.array([np.nan]), "above_home": False},
        {"unheard": np.ones((1, 1, 4, 5), bool)},
        {"transmitter_names": ("\x00\x1b[2J\udcff../塔",), "transmitters_m": np.ones((1, 3))},
    ],
    ids=["no readings", "no altitude", "nothing heard", "a name that is no text"],
)
def test_odd_maps_get_every_file(tmp_path, changes):
    written = write_results(tmp_path, replace(SMALL, **changes), Samples.empty(), {})
    assert (written.failures, names(tmp_path)) == ([], WITH_ANCHOR)


def test_the_picture_gains_a_panel_with_a_truth(tmp_path):
    layers = replace(SMALL, anchor=None)
    write_results(tmp_path / "three", layers, Samples.empty(), {})
    write_results(tmp_path / "four", layers, Samples.empty(), {}, Truth.single(layers.grid, np.full((4, 5), -30.0)))
    three, four = (np.array(Image.open(tmp_path / name / "map.png").convert("RGB")) for name in ("three", "four"))
    assert 1.2 < four.shape[1] / three.shape[1] < 1.4
    yellow = [(image == (253, 231, 37)).all(2).mean() for image in (three, four)]  # the top of the scale
    assert yellow[0] < 0.001 < 0.1 < yellow[1]
