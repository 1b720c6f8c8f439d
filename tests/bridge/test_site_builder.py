"""From settings and files to a site."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely
from support.first_release import STORED
from support.terrain import write_raster

from radiomap_core.errors import RadiomapError
from radiomap_core.files.sample_log import write_samples
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.resources import DEFAULT_TRUTH, shipped
from radiomap_core.samples import Samples
from uav_sim_bridge.settings.node import BridgeSettings
from uav_sim_bridge.site_builder import SiteBuilder

HOME = Anchor(47.5, 8.0)


def site_builder(tmp_path, **settings):
    return SiteBuilder(BridgeSettings(out=str(tmp_path / "out"), **settings))


def test_a_square_around_home_is_anchored_there(tmp_path):
    site = site_builder(tmp_path, vehicle="px4", size_m=80.0, resolution_m=2.0).site(fix=HOME)
    assert (site.anchor, site.grid.bounds_m, site.grid.shape) == (HOME, (-40, -40, 40, 40), (40, 40))
    assert (~site.blocked).sum() == 32**2  # four centres a side are within the margin of 7.5 m


@pytest.mark.parametrize(("altitude_m", "warned"), [(10.0, True), (18.0, False)])
def test_a_vehicle_that_steep_ground_shuts_in_says_so_before_it_flies(tmp_path, caplog, altitude_m, warned):
    bowl = write_raster(tmp_path / "dem.tif", lambda x_m, y_m: 0.5 * (np.hypot(x_m, y_m) - 15).clip(0), at=HOME)
    site_builder(tmp_path, vehicle="px4", size_m=80.0, altitude_m=altitude_m, terrain=[bowl]).site(fix=HOME)
    assert ("of the area within reach" in caplog.text) == warned


def test_a_no_fly_zone_from_a_file_is_blocked_and_home_must_be_inside(tmp_path):
    outline, hole = (shapely.box(*box).exterior.coords for box in ((-50, -50, 150, 50), (40, -20, 80, 20)))
    rings = [HOME.to_geographic(np.array(ring))[:, ::-1].tolist() for ring in (outline, hole)]
    (area := tmp_path / "field.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": rings}))
    place = site_builder(tmp_path, vehicle="px4", area=str(area))
    site = place.site(fix=HOME)
    assert [site.blocked[site.grid.cell_at(x_m, 0)] for x_m in (0, 60, 120)] == [False, True, False]
    with pytest.raises(RadiomapError, match="outside the area"):
        place.site(fix=Anchor(47.501, 8.0))


def test_buildings_within_the_clearance_are_blocked(tmp_path):
    height_m = np.zeros((20, 20))
    height_m[3, 15], height_m[15, 3] = 26, 24
    file = tmp_path / "town.npz"
    np.savez(file, rss_dbm=height_m * 0, height_m=height_m, resolution_m=4.0, origin_m=[-40.0, -40.0])
    settings = {"vehicle": "px4", "buildings": str(file), "altitude_m": 30.0, "margin_m": 0.0}
    assert np.argwhere(site_builder(tmp_path, anchor=(47.5, 8), **settings).site(fix=HOME).blocked).tolist() == [
        [3, 15]
    ]
    with pytest.raises(RadiomapError, match="set anchor"):
        site_builder(tmp_path, **settings)


def test_a_second_battery_keeps_the_first_ones_map_and_refuses_another_survey(tmp_path):
    with pytest.raises(RadiomapError, match="holds no flown survey"):
        site_builder(tmp_path, vehicle="px4", resume=True)
    first = site_builder(tmp_path, vehicle="px4").site(fix=HOME)
    (tmp_path / "out/site.json").write_text(first.to_json())
    write_samples(
        tmp_path / "out/samples.csv", Samples(np.zeros(1), np.zeros((1, 3)), np.zeros(1), np.array(["flight"]))
    )

    moved = Anchor(*HOME.to_geographic([10.0, -5.0]).tolist())
    second = site_builder(tmp_path, vehicle="px4", resume=True).site(fix=moved)
    assert (second.grid, second.anchor, second.survey_id) == (first.grid, HOME, first.survey_id)
    assert (first.flight, second.flight) == (0, 1)
    assert second.home_m == pytest.approx((10, -5))
    for key, value in {"altitude_m": 40.0, "radio_transmitter": "any", "offset_db": 3.0, "floor_db": -95.0}.items():
        with pytest.raises(RadiomapError, match=f"another {key.removesuffix('_m')}"):
            site_builder(tmp_path, vehicle="px4", resume=True, **{key: value}).site(fix=moved)
    with pytest.raises(RadiomapError, match="already holds a survey"):
        site_builder(tmp_path, vehicle="px4")


def test_a_site_json_without_the_newer_keys_is_resumed(tmp_path):
    out = shutil.copytree(STORED / "flown", tmp_path / "out")
    stored = json.loads((out / "site.json").read_text())
    assert "altitudes_m" not in stored
    kept = {key: value for key, value in stored["settings"].items() if key not in ("out", "resume", "truth")}
    truth = next(STORED.rglob(Path(stored["truth"]).name), None) or shipped(DEFAULT_TRUTH)
    site = site_builder(tmp_path, resume=True, truth=str(truth), **kept).site()
    assert (site.survey_id, site.altitudes_m, site.flight) == (stored["survey_id"], (stored["altitude_m"],), 1)


def test_layers_known_transmitters_and_the_floor_reach_the_site(tmp_path):
    (known := tmp_path / "known.csv").write_text("transmitter,x_m,y_m,z_m\nmast,10,-20,35\n")
    settings = {"layer_m": [60.0, 20.0, 40.0, 20.0], "transmitters": str(known), "floor_db": -100.0}
    site = site_builder(tmp_path, vehicle="px4", **settings).site(fix=HOME)
    assert (site.altitudes_m, site.altitude_m, site.floor_db) == ((20, 40, 60), 20, -100)
    assert site.transmitters_m == {"mast": (10, -20, 35)}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"layer_m": [0.0, 30.0]}, "above 0"),
        ({"layer_m": [30.0, 900.0]}, "up to 500"),
        ({"layer_m": [20.0, 30.0], "altitude_m": 25.0}, "one of layer_m"),
        ({"layer_m": list(range(1, 40))}, "past the limit of 32"),
        ({"layer_m": [20.0, 60.0], "shown_altitude_m": 40.0}, "no layer is near it; choose from 20, 60 m"),
        ({"transmitters": "nowhere.csv"}, "no transmitters file"),
    ],
)
def test_layers_that_cannot_be_flown_are_refused(tmp_path, settings, message):
    with pytest.raises(RadiomapError, match=message):
        site_builder(tmp_path, vehicle="px4", **settings).site(fix=HOME)


def test_each_shape_is_announced_and_a_survey_outline_does_not_bind_return(tmp_path, caplog):
    def feature(role, *box):
        ring = HOME.to_geographic(np.array(shapely.box(*box).exterior.coords))[:, ::-1].tolist()
        return {"type": "Feature", "properties": {"role": role}, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    features = [feature("fence", -200, -200, 200, 200), feature("survey", -50, -50, 50, 50)]
    (area := tmp_path / "field.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with caplog.at_level("INFO"):
        site = site_builder(tmp_path, vehicle="px4", area=str(area)).site(fix=HOME)
    assert [message.split(":")[1].strip() for message in caplog.messages] == ["fence", "survey"]
    assert (site.fence.area, site.return_obstacles(site.home_m).fence.area) == pytest.approx((100**2, 400**2), rel=1e-3)
