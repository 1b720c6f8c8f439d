import json

import numpy as np
import pytest
from PIL import Image

from benchmarks import field, planning
from benchmarks.__main__ import field as field_command
from benchmarks.field.flights import DriftingReceiver, SiteFlights
from benchmarks.field.peer import krige
from benchmarks.field.summary import summarise
from benchmarks.settings import FieldSettings, PlanningSettings
from radiomap_core.files.truth import Truth
from radiomap_core.grid import Grid
from radiomap_core.resources import shipped


def test_batteries_are_read_off_the_lawnmowers_curve():
    def run(scale):
        errors = {
            "kriging_1": 8,
            "kriging_2": 8 / 2**0.5,
            "kriging_4": 4,
            "estimator": 8 / 1.5**0.5,
            "ours": 8 / 3**0.5,
        }
        return {name: {"rmse_db": scale * error, "cover90": 0.9} for name, error in errors.items()}

    row = summarise([run(1), run(2)], "rmse_db")
    figures = [row[key] for key in ("batteries", "estimator_gain", "planner_gain", "power", "sites_lost")]
    assert figures == pytest.approx([3, 1.5, 2, -0.5, 0])


def test_the_receiver_has_the_stated_noise_and_drift():
    receiver = DriftingReceiver(Truth.single(Grid((1, 1), 8.0), np.full((1, 1), -50.0)), np.random.default_rng(0))
    error_db = np.concatenate([receiver.levels_at(np.full((20, 3), 4.0))[:, 0] for _ in range(1500)]) + 50
    assert np.mean(error_db**2) == pytest.approx(2.5**2 + 2**2, rel=0.05)
    assert np.mean(error_db[20:] * error_db[:-20]) == pytest.approx(2**2 / np.e, rel=0.2)


def test_the_peer_learns_that_height_matters_more_than_distance():
    rng = np.random.default_rng(0)
    read_m, places_m = rng.uniform((0, 0, 40), (500, 500, 100), (2, 150, 3))
    found_db = krige(read_m, 5 * np.sin(read_m[:, 2] / 5) + rng.normal(0, 1, 150), places_m)
    assert np.std(found_db - 5 * np.sin(places_m[:, 2] / 5)) < 0.8


@pytest.fixture
def corner(tmp_path, monkeypatch, few_nodes):
    """In place of the shipped site: a corner of it, with two transmitters of which one stands there."""
    site = dict(np.load(shipped("models/sites/etoile.npz")))
    site |= {key: site[key][..., :20, :20] for key in ("rss_dbm", "height_m")}
    site |= {key: site[key][:2] for key in ("rss_dbm", "transmitter_names", "transmitters_m")}
    site["transmitters_m"][1, :2] = site["origin_m"] + 150
    np.savez(tmp_path / "corner.npz", **site)
    monkeypatch.setattr(field, "shipped", lambda _: tmp_path)
    for module in (field, planning):
        monkeypatch.setattr(module, "QUICK_TIME_S", 40)


def test_a_tour_is_worth_the_batteries_at_which_the_lanes_are_as_good():
    errors = {"lanes_1": 8, "lanes_2": 8 / 2**0.5, "db": 8 / 1.5**0.5, "coverage": 8 / 0.8**0.5}
    runs = [{name: dict.fromkeys(("rmse_db", "wrong_side"), k * e) for name, e in errors.items()} for k in (1, 3)]
    db, coverage = planning.tours_table(runs).splitlines()[2:]
    assert db == "| `db` | 1.50 | 1.50 to 1.50 | 0.816 | 2 of 2 |"
    assert coverage == "| `coverage` | 0.80 | 0.80 to 0.80 | 1.118 | 0 of 2 |"


def test_the_planners_quick_run_hunts_only_the_transmitter_on_the_site(tmp_path, corner):
    tables = planning.run_planning(PlanningSettings(quick=True, threads=1), tmp_path)
    hunts = json.loads((tmp_path / "runs" / "hunts_0000.json").read_text())
    assert list(hunts) == ["hunt sector1", "lanes sector1"]
    assert f"| hunt | {hunts['hunt sector1']['miss_m']:.0f} m |" in tables == (tmp_path / "planning.md").read_text()


def test_the_quick_run_writes_its_table_and_figure_and_resumes(tmp_path, monkeypatch, capsys, corner):
    field_command(FieldSettings(quick=True, threads=1), tmp_path)
    printed, run = capsys.readouterr().out, json.loads((tmp_path / "runs" / "field_known_0000.json").read_text())
    row = json.loads((tmp_path / "field.json").read_text())["known"]
    assert (row["error"], row["lawnmower_error"]) == (run["ours"]["rmse_db"], run["kriging_1"]["rmse_db"])
    assert run["kriging_4"]["rmse_db"] < run["kriging_1"]["rmse_db"]
    assert f"| {row['batteries']:.2f} |" in printed
    assert np.asarray(Image.open(tmp_path / "batteries.png")).std() > 10

    monkeypatch.setattr(SiteFlights, "compare", None)
    field_command(FieldSettings(quick=True, threads=1), tmp_path)
    assert capsys.readouterr().out == printed
