"""Logs, routes and rehearsals over ground that is known by a formula."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.drawings import HOME, feature, geojson, place
from support.missions import make_mission
from support.routes import GRID, save_survey
from support.terrain import hill, write_raster

from radiomap.logs import read_logs
from radiomap.pipelines.reconstruct import map_logs
from radiomap.pipelines.rehearsal import FlownMissions, Rehearsal
from radiomap.pipelines.route import check_route
from radiomap.settings.logs import LogSettings, MapSettings
from radiomap.settings.verdict import VerdictSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.layers import load_layers, save_layers
from radiomap_core.files.terrain import read_terrain
from radiomap_core.files.truth import Truth
from radiomap_core.grid import Grid
from radiomap_core.samples import Samples
from radiomap_core.settings import SurveySettings
from radiomap_core.settings.route import RouteSettings
from radiomap_reconstructor.methods.kriging.solver import krige
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings
from uav_sim_bridge.receivers.simulated import SimulatedReceiver
from uncertainty_planner.planners import make_planner
from uncertainty_planner.settings import PlannerSettings

EAST_M = np.r_[np.zeros(8), np.arange(0, 240, 2.0)]
ABOVE_M = np.r_[0, 0, 0, 0, 0, 10, 20, 30, np.full(120, 40.0)]
OF_THE_MODEL_M = hill(EAST_M, 0) + ABOVE_M
LEVELS = -60 - EAST_M / 10 + np.random.default_rng(0).normal(0, 1, len(EAST_M))


@pytest.fixture
def dem(tmp_path):
    return write_raster(tmp_path / "dem.tif")


def write_log(path, first=0, **columns):
    degrees = HOME.to_geographic(np.c_[EAST_M, 0 * EAST_M])
    table = np.column_stack([np.arange(len(EAST_M)), degrees, LEVELS, *columns.values()])[first:]
    np.savetxt(path, table, "%.8f", ",", header=",".join(["time_s,latitude,longitude,rssi", *columns]), comments="")
    return path


@pytest.mark.parametrize(
    ("columns", "first", "flags"),
    [
        ({"rel_alt_m": OF_THE_MODEL_M - hill(0, 0)}, 0, {}),
        ({"rel_alt_m": OF_THE_MODEL_M - hill(0, 0)}, 40, {"home": place(0, 0)}),
        ({"rel_alt_m": OF_THE_MODEL_M - hill(0, 0), "alt_msl_m": OF_THE_MODEL_M}, 40, {}),
        ({"alt_msl_m": OF_THE_MODEL_M + 7}, 0, {}),  # in another datum
        ({"alt_msl_m": OF_THE_MODEL_M}, 40, {}),
        ({"agl_m": ABOVE_M}, 40, {}),
    ],
)
def test_heights_above_take_off_or_the_sea_become_one_layer_above_the_ground(tmp_path, dem, columns, first, flags):
    measured = read_logs([write_log(tmp_path / "log.csv", first, **columns)], LogSettings(**flags), terrain=[dem])
    assert measured.levels.altitudes_m == pytest.approx((40,), abs=0.2)
    assert measured.samples.position_m[-80:, 2] == pytest.approx(40, abs=0.2)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [({"rel_alt_m": ABOVE_M}, "--home"), ({"alt": ABOVE_M}, "certain"), ({"alt_msl_m": ABOVE_M}, "under the terrain")],
)
def test_heights_that_cannot_be_laid_on_the_terrain_are_refused(tmp_path, dem, columns, cause):
    with pytest.raises(RadiomapError, match=cause):
        read_logs([write_log(tmp_path / "log.csv", 40, **columns)], LogSettings(), terrain=[dem])


def mapped(log, out, **asked):
    method = ReconstructorSettings(method="kriging")
    map_logs(
        [log], out, LogSettings(), MapSettings(resolution_m=8), method, print, None, None, VerdictSettings(**asked)
    )
    return out


def test_a_map_keeps_its_terrain_and_is_not_planned_on_as_level_ground(tmp_path, dem):
    (tmp_path / "line").write_text(geojson(feature("LineString", [place(0, 0)[::-1], place(240, 0)[::-1]])))
    log = write_log(tmp_path / "log.csv", alt_msl_m=OF_THE_MODEL_M)
    out = mapped(log, tmp_path / "map", terrain=dem, corridor=str(tmp_path / "line"), width_m=30)
    layers = load_layers(out)
    assert layers.grid.terrain.at(layers.anchor.to_local(*place(150, 0))) == pytest.approx(hill(150, 0), abs=0.5)
    assert layers.area.area == pytest.approx(240 * 30 + np.pi * 15**2, rel=0.01)
    assert "above the ground" in (out / "report.html").read_text() and (out / "map.png").exists()
    again = read_logs([out / "samples.csv"], LogSettings(), terrain=[dem])
    assert again.levels.altitudes_m == pytest.approx((40,), abs=0.2)
    with pytest.raises(RadiomapError, match="give --terrain"):
        make_mission(out)
    with pytest.raises(RadiomapError, match="cannot be guessed; give --home"):
        make_mission(out, terrain=dem)


def test_a_log_with_both_heights_shows_that_the_ground_is_not_level(tmp_path):
    out = mapped(write_log(tmp_path / "log.csv", agl_m=ABOVE_M, alt_msl_m=OF_THE_MODEL_M), tmp_path / "map")
    with pytest.raises(RadiomapError, match=r"rises and falls by 6\d m"):
        make_mission(out)
    assert "cannot be compared" in check_route(out, write_mission(tmp_path, 3, 40, y_m=0), -120).doubt


def test_rays_are_measured_in_true_space(dem):
    """Free space from a mast on the hill, read along three lanes."""
    grid = read_terrain([dem], HOME, Grid((16, 24), 10.0, (0.0, -80.0))).draped
    cells_m = grid.positions_m([20.0])[0]
    true_m = cells_m + hill(cells_m[..., 0], cells_m[..., 1])[..., None] * (0, 0, 1)
    truth_db = -20 * np.log10(np.linalg.norm(true_m - (110, 10, hill(110, 10) + 5), axis=-1))
    read = np.zeros(grid.shape, bool)
    read[[1, 7, 14]] = True
    samples = Samples(np.arange(read.sum(), dtype=float), cells_m[read], truth_db[read], np.full(read.sum(), "flight"))
    reconstructor = Reconstructor(ReconstructorSettings(views=1, members=2, check_prior=False))

    def errors_db(each):
        """Of the map, and of the Gaussian process in it. The flow allows for an antenna's nulls, and this has none."""
        layers = reconstructor.map_layers(samples, each, [20.0], None, {"signal": (110, 10, 5)})
        observations = Observations.of_samples(samples, each, np.array([20.0]), None, (110, 10, 5))
        return layers.rss_dbm[0, 0] - truth_db, krige(observations, layers.covariances[0]).mean_db[0] - truth_db

    mapped_db, kriged_db = errors_db(grid)
    assert np.median(np.abs(mapped_db)) < 0.3
    assert np.std(kriged_db) < 0.3 * np.std(errors_db(replace(grid, terrain=None))[1])


def write_mission(folder, frame, z_m, y_m=22, to_m=198, home_m=0):
    items = [{"command": 16, "frame": frame, "params": [0, 0, 0, 0, *place(x, y_m), z_m]} for x in (2, to_m)]
    mission = {"items": items, "plannedHomePosition": [*place(2, y_m), home_m], "vehicleType": 2}
    (folder / "route.plan").write_text(json.dumps({"fileType": "Plan", "mission": mission}))
    return folder / "route.plan"


@pytest.mark.parametrize("stored", [True, False])
def test_a_routes_heights_are_taken_in_their_own_frame_and_the_ground_fails_it(tmp_path, dem, stored):
    layers = load_layers(save_survey(tmp_path, altitudes_m=(30.0, 55.0, 80.0, 105.0)))
    if stored:
        save_layers(tmp_path / "layers.npz", replace(layers, grid=read_terrain([dem], HOME, GRID).draped), draws=60)
    settings = RouteSettings(terrain=[] if stored else [dem])

    def check(*mission, **more):
        return check_route(tmp_path, write_mission(tmp_path, *mission, **more), -90, settings=settings)

    def off_m(found, true_m):
        x_m, y_m, z_m = found.profile.stretches.corners_m.T
        return np.abs(z_m + (hill(x_m, y_m) if stored else hill(2, 22)) - true_m(x_m, y_m)).max()

    following = check(10, 35)
    assert following.passed and off_m(following, lambda x, y: hill(x, y) + 35) < 0.5
    for level in (check(3, 100), check(0, 1100, home_m=1000), check(0, hill(2, 22) + 100)):
        assert level.passed and off_m(level, lambda x, y: hill(2, 22) + 100) < 0.5
    into = check(3, 40)
    assert (into.verdict, into.cause, "meets the ground" in into.headline()) == ("fail", "ground", True)
    assert into.as_json()["in_ground"][0]["from_m"] > 90


def test_a_rehearsal_reads_along_the_planned_mission_and_refuses_one_through_a_hill(tmp_path, dem):
    grid = read_terrain([dem], HOME, Grid((50, 50), 8.0, (-200.0, -200.0))).draped
    truth = Truth.single(grid, grid.centres_m()[..., 0] / 10 - 80, 40.0, None, HOME)
    settings = SurveySettings(initial=0, sample_rate_hz=1)
    vehicle = FlownMissions(
        truth, truth.altitudes_m, SimulatedReceiver(truth, 0, None, np.random.default_rng(0)), settings
    )
    planned = {"size_m": 390, "home": place(0, 0), "altitude_m": 40, "distance_m": 1500}
    mission = make_mission(tmp_path, "", {"planner": "lawnmower"}, terrain=dem, **planned)
    vehicle.fly(tmp_path / "next.plan")
    x_m, _, z_m = vehicle.samples.position_m.T
    assert vehicle.samples.rss_dbm == pytest.approx(x_m / 10 - 80, abs=0.41)
    assert np.abs(z_m - 40).max() < 4.5 and np.ptp(x_m) == pytest.approx(np.ptp(mission.xy_m[:, 0]), abs=5)
    with pytest.raises(RadiomapError, match="meets the ground"):
        vehicle.fly(write_mission(tmp_path, 3, 40))


def test_a_rehearsal_scores_the_map_after_each_mission_and_draws_from_the_last(tmp_path):
    grid = Grid((24, 24), 8.0, (-96.0, -96.0))
    truth = Truth.single(grid, grid.centres_m()[..., 0] / 5 - 80, 40.0, None, HOME)
    make_mission(tmp_path, "", {"planner": "lawnmower"}, size_m=180, home=place(0, 0), altitude_m=40, distance_m=900)
    reconstructor = Reconstructor(ReconstructorSettings(method="kriging", draws=2))
    missions = [str(tmp_path / "next.plan")] * 2
    run = Rehearsal(missions, truth, reconstructor, make_planner(PlannerSettings()), SurveySettings(initial=0))
    first, second = run.fly()
    true_rmse_db = np.sqrt(np.mean((run.layers.rss_dbm - truth.rss_dbm) ** 2))
    assert (second["time_s"], second["rmse_db"]) == pytest.approx((2 * first["time_s"], true_rmse_db), abs=0.02)
    assert (len(run.layers.draws_dbm), run.stop_reason) == (2, "every mission is flown")
