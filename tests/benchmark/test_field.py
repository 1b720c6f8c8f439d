import json

import numpy as np
import pytest
from PIL import Image

from benchmarks import field
from benchmarks.__main__ import field as field_command
from benchmarks.field.flights import DriftingReceiver, SiteFlights
from benchmarks.field.peer import krige
from benchmarks.field.summary import summarise
from benchmarks.settings import FieldSettings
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


def test_the_quick_run_writes_its_table_and_figure_and_resumes(tmp_path, monkeypatch, capsys, few_nodes):
    site = dict(np.load(shipped("models/sites/etoile.npz")))
    corner = {key: site[key][..., :20, :20] for key in ("rss_dbm", "height_m")}
    two = {key: (site | corner)[key][:2] for key in ("rss_dbm", "transmitter_names", "transmitters_m")}
    np.savez(tmp_path / "corner.npz", **site | corner | two)
    monkeypatch.setattr(field, "shipped", lambda _: tmp_path)
    monkeypatch.setattr(field, "QUICK_TIME_S", 40)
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
