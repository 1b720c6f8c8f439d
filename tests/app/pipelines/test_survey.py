import json
import subprocess
import sys

import numpy as np
import pytest

from radiomap.pipelines.survey import Survey
from radiomap_core.files.truth import Truth, load_truth
from radiomap_core.grid import Grid
from radiomap_core.resources import DEFAULT_TRUTH, shipped
from radiomap_core.settings import SurveySettings
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings
from uncertainty_planner.planners import make_planner
from uncertainty_planner.planners.tour import TourPlanner, nodes
from uncertainty_planner.request import ACCURATE_ENOUGH
from uncertainty_planner.settings import PlannerSettings


@pytest.fixture(scope="module")
def truth():
    return load_truth(shipped(DEFAULT_TRUTH))


def fly(truth, **values):
    values = {"effort": 0.3, "threads": 1} | values
    reconstructor = Reconstructor(ReconstructorSettings.pick(values))
    survey = Survey(truth, reconstructor, make_planner(PlannerSettings.pick(values)), SurveySettings.pick(values))
    list(survey.fly())
    return survey


def test_each_objective_beats_a_lawnmower_with_kriging_at_its_own_measure(truth, monkeypatch):
    monkeypatch.setattr(nodes, "NODES", 400)  # even with a hasty search
    mown = fly(truth, planner="lawnmower", method="kriging")
    assert fly(truth, objective="db", effort=0.1).curve[-1]["rmse_db"] < 0.85 * mown.curve[-1]["rmse_db"]
    assert fly(truth, objective="power", effort=0.1).curve[-1]["nmse"] < 0.4 * mown.curve[-1]["nmse"]

    threshold_db = float(np.quantile(truth.rss_dbm[0, 0], 0.2))
    ours, theirs = (
        np.mean((survey.estimate.rss_dbm < threshold_db) != (truth.rss_dbm[0, 0] < threshold_db))
        for survey in (fly(truth, objective="coverage", threshold_db=threshold_db, effort=0.1), mown)
    )
    assert ours < 0.8 * theirs


def test_a_survey_from_nothing_stops_by_itself_near_the_error_asked_for(truth):
    survey = fly(truth, initial=0, stop_error_db=1.5, steps=4000)
    assert survey.stop_reason == ACCURATE_ENOUGH
    before, last = survey.curve[-2:]  # it can stop only at a map, and one leg may halve the error
    assert last["rmse_db"] < 1.5 * 1.35
    assert before["rmse_db"] > 1.5 * 0.65


def test_the_flight_keeps_its_budget_and_clears_the_buildings(truth):
    height_m = np.zeros((30, 45))
    height_m[:20, 15:20] = height_m[0, 0] = 46
    site = Truth.single(Grid((30, 45), 2.0, (100.0, -7.0)), truth.rss_dbm[0, 0][:30, :45], 50, height_m)
    survey = fly(site, steps=300, clearance_m=5, noise_db=2, initial=0.1)
    samples = survey.samples
    flown = samples[samples.source == "flight"]
    ix, iy = ((flown.position_m[:, :2] - (100, -7)) // 2).astype(int).T
    assert len(samples) - len(flown) == 135
    between_readings = np.linalg.norm(np.diff(flown.position_m, axis=0), axis=1).sum() / 2.0
    assert 298 < survey.flown <= 300 + 1e-6
    assert 285 < between_readings <= survey.flown  # a curve can spend its 300 readings before its 300 cells
    assert ix.max() > 20
    assert not height_m[iy, ix].any()
    assert np.std(flown.rss_dbm - site.rss_dbm[0, 0, iy, ix]) == pytest.approx(2, rel=0.15)


def test_the_command_is_repeatable_and_never_overwrites_a_survey(radiomap, radiomap_here, tmp_path):
    words = ["survey", "--steps=100", "--effort=0.2", "--objective=coverage", "--threshold-db", "-50", "--out"]
    for name in "ab":
        done = radiomap(*words, tmp_path / name)
        assert done.returncode == 0, done.stderr
    log = (tmp_path / "a" / "samples.csv").read_bytes()
    assert log == (tmp_path / "b" / "samples.csv").read_bytes()
    assert json.loads((tmp_path / "a" / "metrics.json").read_text())["counts"]["initial"] == 328
    assert np.load(tmp_path / "a" / "map.npz")["coverage_probability"].shape == (128, 128)

    again = radiomap_here(*words, tmp_path / "a", "--seed=5")
    assert (again.returncode, (tmp_path / "a" / "samples.csv").read_bytes()) == (2, log)
    assert "already holds a survey" in again.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--steps", "-3"], "steps is -3"),
        (["--noise-db", "nan"], "noise_db is nan"),
        (["--objective", "coverage"], "--threshold-db"),
        (["--method", "magic"], "kriging"),
        (["--stepz", "3"], "--steps"),
        (["--weights", "absent.safetensors"], "no weights file"),
        (["absent.npz"], "no map file"),
        (["--clearance-m", "500"], "lower --clearance-m"),
        (["--layer-m", "80"], "from 50 to 50 m"),
        (["--time-s", "80000", "--sample-rate-hz", "1000"], "lower --sample-rate-hz"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_nothing(radiomap_here, tmp_path, words, cause):
    done = radiomap_here("survey", *words, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize("words", [["--help"], ["survey", "--out=x", "--steps=-1"]])
def test_help_and_bad_flags_import_nothing_heavy(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "radiomap", *words], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "torch", "onnxruntime", "matplotlib", "rclpy", "shapely", "pyproj"}


@pytest.fixture(scope="module")
def site():
    """Two transmitters whose levels are planes, over a tower and a hall."""
    grid, altitudes_m = Grid((20, 24), 8.0, (-50.0, 10.0)), np.array([40.0, 60.0])
    x, y = np.moveaxis(grid.centres_m(), -1, 0)
    rss_dbm = np.array([[-60 - 0.3 * x + 0.2 * z, -70 + 0.1 * y - 0.1 * z] for z in altitudes_m]).swapaxes(0, 1)
    height_m = np.zeros(grid.shape)
    height_m[8:11, 5:8], height_m[3:6, 12:20] = 70, 42
    return Truth(grid, rss_dbm, ("north", "south"), altitudes_m, height_m)


@pytest.mark.parametrize("planner", ["tour", "lawnmower", "uaps"])
def test_a_timed_survey_reads_every_transmitter_each_second_along_a_track_that_can_be_flown(site, planner):
    conditions = {"speed_mps": 8, "sample_rate_hz": 1, "initial": 0, "clearance_m": 5, "floor_db": -80}
    survey = fly(site, planner=planner, method="kriging", time_s=100, **conditions)
    north, south = (survey.samples.of([name]) for name in site.transmitter_names)
    assert north.time_s.tolist() == south.time_s.tolist() == list(range(len(north)))
    assert 98 <= len(north) <= 101

    (x, y), z = site.grid.centres_m(site.grid.cells_at(north.position_m[:, :2])).T, north.position_m[:, 2]
    exact_db = -60 - 0.3 * x + 0.2 * z
    assert north.rss_dbm == pytest.approx(np.where(exact_db < -80, np.nan, exact_db), nan_ok=True)
    assert np.isnan(north.rss_dbm).any()
    assert (z + 1e-3 >= site.height_m[((y - 10) // 8).astype(int), ((x + 50) // 8).astype(int)] + 5).all()
    assert (z.max() > 55) == (planner != "uaps")
    velocity = np.diff(north.position_m, axis=0)
    assert 4 < np.linalg.norm(velocity, axis=1).mean() < np.linalg.norm(velocity, axis=1).max() <= 8.001
    assert np.abs(velocity[:, 2]).max() <= 2.001
    assert np.linalg.norm(np.diff(velocity, axis=0), axis=1).max() < 2.9


def test_a_path_is_planned_from_the_readings_taken_twelve_seconds_before_its_start(site):
    class Watched(TourPlanner):
        def plan_path(self, layers, request):
            asked.append((layers.count[0].sum() - 1, 100 - request.time_s))
            return super().plan_path(layers, request)

    asked, settings = [], SurveySettings(time_s=100, sample_rate_hz=1, initial=0, layer_m=[50])
    survey = Survey(site, Reconstructor(ReconstructorSettings(method="kriging")), Watched(PlannerSettings()), settings)
    list(survey.fly())
    assert [start_s - read_s for read_s, start_s in asked[1:3]] == pytest.approx([12.5, 12.5], abs=0.51)
    assert set(survey.samples.position_m[:, 2].round(6)) == {50}


def test_the_command_maps_every_layer_of_a_site(radiomap_here, site, tmp_path):
    arrays = {key: getattr(site, key) for key in ("rss_dbm", "altitudes_m", "transmitter_names", "height_m")}
    np.savez(tmp_path / "site.npz", **arrays, resolution_m=8, origin_m=site.grid.origin_m)
    (tmp_path / "known.csv").write_text("transmitter,x_m,y_m,z_m\nsouth,0,300,20\n")
    words = ["survey", tmp_path / "site.npz", "--time-s=120", "--initial=0", "--draws=3", "--out", tmp_path / "out"]
    done = radiomap_here(*words, "--effort=0.3", "--transmitters", tmp_path / "known.csv")
    assert done.returncode == 0, done.stderr
    layers = np.load(tmp_path / "out" / "layers.npz")
    assert layers["draws_dbm"].shape == (3, *site.rss_dbm.shape)
    assert layers["transmitters_m"][1].tolist() == [0, 300, 20]
    for found_db, true_db in zip(layers["rss_dbm"], site.rss_dbm, strict=True):
        assert np.std(found_db - true_db) < 0.5 * np.std(true_db)
