"""What users stored with the second release opens whole. Right values come from reading the files with numpy alone."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import radiomap
from radiomap.cli import build_app
from radiomap_core.files.sample_log import read_samples


@pytest.fixture(params=["mapped", "flown"])
def folder(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name("0.2.0") / request.param, tmp_path / "stored")


def test_every_layer_and_sample_opens(folder):
    layers = radiomap.load_layers(folder)
    raw = np.load(folder / "layers.npz")
    for key in ("rss_dbm", "std_db", "count", "altitudes_m", "noise_db"):
        np.testing.assert_array_equal(getattr(layers, key), raw[key])
    assert (layers.transmitter_names, layers.anchor.latitude) == (("east", "west"), 47.4)

    samples = read_samples(folder / "samples.csv")
    rows = np.genfromtxt(folder / "samples.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    np.testing.assert_equal(samples.position_m.T, [rows["x_m"], rows["y_m"], rows["z_m"]])
    np.testing.assert_equal(np.take(samples.transmitter_names, samples.transmitter), rows["transmitter"])
    for key in ("time_s", "rss_dbm", "source", "flight"):
        np.testing.assert_equal(getattr(samples, key), rows[key])


def test_a_verdict_and_a_mission_come_from_it(folder):
    assert radiomap.check_site(folder, threshold_db=-40, required_share=0.95).verdict == "fail"  # all is under -55 dBm
    out = folder / "next.plan"
    words = ["plan", str(folder), "--planner", "lawnmower", "--distance-m", "400", "--out", str(out)]
    assert CliRunner().invoke(build_app(), words, catch_exceptions=False).exit_code == 0
    items = json.loads(out.read_text())["mission"]["items"]
    assert {20, 40} <= {item["params"][6] for item in items if item["command"] == 16}
