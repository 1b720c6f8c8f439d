"""What users stored with the first release opens whole. Right values come from reading the files with numpy alone."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.first_release import INTERFACE
from typer.testing import CliRunner

from radiomap import RadiomapError
from radiomap.cli import build_app
from radiomap.settings.parameter_file import NODE_SETTINGS, read_parameters
from radiomap_core.files.layers import load_layers
from radiomap_core.files.sample_log import read_samples
from radiomap_core.files.truth import load_truth
from radiomap_core.settings.node import BRIDGE, PLANNER, RECONSTRUCTOR


def run(words):
    result = CliRunner().invoke(build_app(), words.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def rows(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


@pytest.mark.parametrize(("folder", "altitude_m", "latitude"), [("mapped", 30, 47.4), ("flown", 60, None)])
def test_a_map_opens_as_one_layer(stored, folder, altitude_m, latitude):
    layers, raw = load_layers(stored / folder), np.load(stored / folder / "map.npz")
    for key in ("rss_dbm", "std_db", "count"):
        np.testing.assert_array_equal(getattr(layers, key), raw[key][None, None])
    assert (layers.grid.resolution_m, layers.grid.origin_m) == (8, tuple(raw["origin_m"]))
    assert (layers.altitudes_m.tolist(), layers.anchor and layers.anchor.latitude) == ([altitude_m], latitude)
    assert layers.noise_db == pytest.approx([float(raw["noise_db"])])


@pytest.mark.parametrize("folder", ["mapped", "flown"])
def test_a_sample_log_opens_as_one_transmitter_of_one_flight(stored, folder):
    samples, raw = read_samples(stored / folder / "samples.csv"), rows(stored / folder / "samples.csv")
    np.testing.assert_equal(samples.position_m.T, [raw["x_m"], raw["y_m"], raw["z_m"]])
    for key in ("time_s", "rss_dbm", "source"):
        np.testing.assert_equal(getattr(samples, key), raw[key])
    assert (len(samples.transmitter_names), samples.flight.any(), np.isnan(samples.heading_deg).all()) == (
        1,
        False,
        True,
    )


@pytest.mark.parametrize("log", ["log.csv", "mapped/samples.csv"])
def test_the_same_command_makes_the_same_map(stored, log):
    run(f"reconstruct {log} --method kriging --resolution-m 8 --threshold-db -70 --out again")
    then, now = np.load("mapped/map.npz"), np.load("again/map.npz")
    assert set(now) >= set(then)
    for key in set(then) - {"rss_dbm", "std_db", "noise_db", "coverage_probability"}:
        np.testing.assert_allclose(now[key], then[key], err_msg=key)
    measured = then["count"] > 0
    np.testing.assert_allclose(now["rss_dbm"][measured], then["rss_dbm"][measured], atol=1.0)
    old_rows, new_rows = rows("mapped/samples.csv"), rows("again/samples.csv")
    assert new_rows.dtype.names[:8] == old_rows.dtype.names
    for key in set(old_rows.dtype.names) - {"source"}:
        np.testing.assert_allclose(new_rows[key], old_rows[key], atol=2e-3 if key.endswith("_m") else 1e-7, rtol=0)
    metrics, old_metrics = (json.loads(Path(f"{folder}/metrics.json").read_text()) for folder in ("again", "mapped"))
    assert set(metrics) >= set(old_metrics)
    assert metrics["counts"].items() >= old_metrics["counts"].items()


def test_a_mission_is_planned_over_a_stored_map(stored):
    run("plan mapped --distance-m 300 --resolution-m 8 --out next.plan")
    items = json.loads(Path("next.plan").read_text())["mission"]["items"]
    waypoints = np.array([item["params"][4:] for item in items if item["command"] == 16])
    assert len(waypoints) > 2
    assert (np.abs(waypoints - [47.4003, 8.5006, 30]) <= [0.0007, 0.0009, 0]).all()


def test_a_mission_is_2_km_long_unless_told_otherwise(stored):
    run("plan --size-m 300 --home 47.4 8.5 --altitude-m 30 --planner lawnmower --out first.plan")
    items = json.loads(Path("first.plan").read_text())["mission"]["items"]
    degrees = [(47.4, 8.5), *(item["params"][4:6] for item in items if item["command"] == 16), (47.4, 8.5)]
    assert 1700 < np.hypot(*(np.diff(degrees, axis=0) * [111_179, 75_487]).T).sum() < 2005


def test_a_traced_map_opens_and_is_flown_over(stored):
    truth, raw = load_truth(Path("traced/etoile_0000.npz")), np.load("traced/etoile_0000.npz")
    np.testing.assert_array_equal(truth.rss_dbm, raw["rss_dbm"][None, None])
    np.testing.assert_array_equal(truth.height_m, raw["height_m"])
    assert (truth.altitudes_m.tolist(), truth.grid.bounds_m) == ([60], (-64, -64, 64, 64))

    run("survey traced/etoile_0000.npz --method kriging --steps 30 --out simulated")
    flown = rows("simulated/samples.csv")
    iy, ix = ((flown[axis] + 64) // 8 for axis in ("y_m", "x_m"))
    np.testing.assert_allclose(flown["rss_dbm"], raw["rss_dbm"][iy.astype(int), ix.astype(int)], atol=1e-3)
    assert json.loads(Path("simulated/metrics.json").read_text())["steps"] == pytest.approx(30, abs=1.5)


def test_a_traced_folder_is_resumed_with_its_own_flags_and_no_others(stored):
    command = "trace --maps 1 --cells 16 --resolution-m 8 --altitude-m {} --transmitters 2 --rays 300000 --out traced"
    before = Path("traced/etoile_0000.npz").read_bytes()
    run(command.format(60))
    assert Path("traced/etoile_0000.npz").read_bytes() == before
    with pytest.raises(RadiomapError, match=r"altitude\w* 60"):
        run(command.format(50))


def test_a_settings_file_gives_its_values(stored):
    found = read_parameters(Path("settings.yaml"))
    bridge, reconstructor, planner = (
        NODE_SETTINGS[node].pick(found[node]) for node in (BRIDGE, RECONSTRUCTOR, PLANNER)
    )
    assert (bridge.steps, bridge.initial, bridge.offset_db, bridge.speed_mps) == (25, 0.04, -3, 8)
    assert (reconstructor.method, planner.planner, planner.replan_steps) == ("kriging", "uaps", 15)


def test_a_settings_file_may_hold_every_setting_under_the_node_that_had_it(tmp_path):
    given = {
        node: {name: then["default"] for name, then in known.items() if then["default"] is not None}
        for node, known in INTERFACE["parameters"].items()
    }
    (file := tmp_path / "all.yaml").write_text(json.dumps({node: {"ros__parameters": given[node]} for node in given}))
    for node, values in read_parameters(file).items():
        given[node].pop("lookahead", None)
        given[node] |= {"area": []} if "area" in given[node] else {}  # it takes several files
        assert NODE_SETTINGS[node].pick(values).model_dump().items() >= given[node].items()


@pytest.mark.parametrize("node", [PLANNER, "/**"])
@pytest.mark.parametrize(
    ("values", "planner"),
    [
        ("lookahead: false", "paper"),
        ("lookahead: false, planner: uaps", "paper"),
        ("lookahead: false, planner: drue", "drue"),
        ("lookahead: true, planner: uaps", "uaps"),
    ],
)
def test_a_settings_file_without_lookahead_still_flies_the_papers_planner(save, node, values, planner):
    file = save(f"{node}:\n  ros__parameters: {{{values}}}\n", "old.yaml")
    assert read_parameters(file)[PLANNER] == {"planner": planner}
