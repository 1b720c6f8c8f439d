import json
from dataclasses import replace
from zipfile import ZipFile

import numpy as np
import pytest
import shapely
from pyproj import Geod
from support.beacons import GRID, dipole_db, lanes_m, miss_m, site_with
from support.drawings import HOME
from support.missions import make_mission

from radiomap.export import write_results
from radiomap.pipelines.survey import Survey
from radiomap_core.errors import RadiomapError
from radiomap_core.files.layers import load_layers, save_layers
from radiomap_core.files.sample_log import write_samples
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import FLIGHT, Samples
from radiomap_core.settings import SurveySettings
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings
from uncertainty_planner.planners import make_planner
from uncertainty_planner.request import FOUND
from uncertainty_planner.settings import PlannerSettings

PLACES_M = {"<b>rogue": (290.0, 120.0), "beacon": (110.0, 300.0)}
ANCHOR = Anchor(47.4, 8.5)


@pytest.fixture(scope="module")
def hunt():
    survey = Survey(
        site_with(ANCHOR, **PLACES_M),
        Reconstructor(ReconstructorSettings(method="kriging", threads=1)),
        make_planner(PlannerSettings(objective="source", stop_radius_m=30)),
        SurveySettings(time_s=500, speed_mps=8, sample_rate_hz=1, initial=0, noise_db=2),
    )
    list(survey.fly())
    return survey


def test_a_hunt_finds_each_transmitter_in_turn_and_stops_by_itself(hunt):
    assert hunt.stop_reason == FOUND
    assert hunt.time_s < 350
    assert max(map(miss_m, hunt.layers.locations, PLACES_M.values())) < 30


def test_every_result_says_where_they_are(hunt, tmp_path):
    written = write_results(tmp_path, hunt.layers, hunt.samples, hunt.metrics())
    assert not written.failures
    assert load_layers(tmp_path).locations == hunt.layers.locations
    located = json.loads((tmp_path / "metrics.json").read_text())["located"]
    features = json.loads((tmp_path / "located.geojson").read_text())["features"]
    shapes = {
        (f["properties"]["transmitter"], f["properties"]["kind"]): shapely.geometry.shape(f["geometry"])
        for f in features
    }
    report = (tmp_path / "report.html").read_text()
    kml = ZipFile(tmp_path / "map.kmz").read("doc.kml").decode()
    for name, place_m in PLACES_M.items():
        found = located[name]
        latitude, longitude = ANCHOR.to_geographic(place_m)
        assert Geod(ellps="WGS84").inv(longitude, latitude, found["longitude"], found["latitude"])[2] < 30
        assert shapes[name, "place"].coords[0] == (found["longitude"], found["latitude"])
        area_m2 = Geod(ellps="WGS84").geometry_area_perimeter(shapes[name, "region"])[0]
        assert area_m2 == pytest.approx(3.14 * found["radius90_m"] ** 2, rel=0.02)
        words = f"within {found['radius90_m']:.0f} m of {found['latitude']:.5f}, {found['longitude']:.5f}"
        assert all(words in text for text in (report, kml, " ".join(written.summary)))
    assert "<b>rogue" not in report


def test_a_region_wider_than_the_map_is_shown_as_no_place(hunt, tmp_path):
    vague = tuple(replace(location, radius90_m=900.0) for location in hunt.layers.locations)
    write_results(tmp_path, replace(hunt.layers, locations=vague), hunt.samples, hunt.metrics())
    assert json.loads((tmp_path / "located.geojson").read_text())["features"] == []
    assert "not placed: the readings leave a radius of 900 m" in (tmp_path / "report.html").read_text()


def test_a_mission_hunts_where_the_last_flight_points(tmp_path):
    position_m = lanes_m(4)
    level_db = np.random.default_rng(0).normal(dipole_db(position_m, (290, 120)), 2.5)
    samples = Samples(np.arange(200.0), position_m, level_db, np.full(200, FLIGHT))
    layers = Reconstructor(ReconstructorSettings(method="kriging", threads=1)).map_layers(samples, GRID, [40])
    save_layers(tmp_path / "layers.npz", replace(layers, anchor=HOME))
    write_samples(tmp_path / "samples.csv", samples, HOME)
    mission = make_mission(tmp_path, planner={"objective": "source"}, distance_m=1500)
    assert mission.length_m <= 1500
    assert mission.share_in(shapely.Point(290, 120).buffer(90)) > 0.4  # on a sixth of the ground
    with pytest.raises(RadiomapError, match="no transmitter mast"):
        make_mission(tmp_path, planner={"objective": "source", "hunt": "mast"})
