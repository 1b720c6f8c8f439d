"""The link along a route, in fields whose outages are known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats
from support.routes import GRID, X_M, eastwards, save_survey

from radiomap.pipelines.route import check_route
from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.files.layers import load_layers, save_layers
from radiomap_core.files.map import save_map
from radiomap_core.files.sample_log import write_samples
from radiomap_core.layers import Layers
from radiomap_core.samples import Samples
from radiomap_core.settings.route import RouteSettings
from radiomap_core.site import Site
from radiomap_reconstructor.settings import ReconstructorSettings

KRIGING = ReconstructorSettings(method="kriging")


def spans(found):
    return [(round(span.from_m, 2), round(span.to_m, 2), span.reason) for span in found]


@pytest.mark.parametrize("correlation", [0.0, 0.6, 1.0])
def test_the_chance_of_an_outage_is_that_of_the_correlated_field(tmp_path, correlation):
    """Cells with the same mean and deviation, so only whole maps can tell the three apart."""
    rng, draws, cells = np.random.default_rng(0), 1000, 40
    shared, own = rng.normal(size=(draws, 1, 1, 1, 1)), rng.normal(size=(draws, 1, 1, 1, cells))
    field = -70 + 5 * (correlation**0.5 * shared + (1 - correlation) ** 0.5 * own)
    check = check_route(save_survey(tmp_path, field, (40.0,)), eastwards(40), -80)

    def holds(common):
        return (
            stats.norm.pdf(common) * stats.norm.cdf((2 + correlation**0.5 * common) / (1 - correlation) ** 0.5) ** cells
        )

    expected = stats.norm.cdf(-2) if correlation == 1 else 1 - integrate.quad(holds, -8, 8)[0]
    assert check.outage_chance == pytest.approx(expected, abs=3 * (expected * (1 - expected) / draws) ** 0.5)
    assert check.verdict == ("pass" if correlation == 1 else "fail")
    exact = stats.binomtest(round(check.outage_chance * draws), draws).proportion_ci(0.9)
    assert check.outage_chance_interval == pytest.approx(tuple(exact))
    band = [np.mean(level) for level in (check.profile.low_dbm, check.profile.rss_dbm, check.profile.high_dbm)]
    assert band == pytest.approx(stats.norm.ppf([0.05, 0.5, 0.95], -70, 5), abs=0.7)


def test_the_longest_outage_is_one_run_measured_along_the_route(tmp_path):
    holes = ((X_M > 20) & (X_M < 40)) | ((X_M > 100) & (X_M < 130))
    slant = [(0, 5, 40), (200, 45, 40)]
    check = check_route(save_survey(tmp_path, -70 - 30 * holes), slant, -80, settings=RouteSettings(speed_mps=10))
    assert check.longest_outage_m["median"] == pytest.approx(np.hypot(30, 6))
    assert check.as_json()["longest_outage_s"]["p95"] == pytest.approx(np.hypot(30, 6) / 10)
    assert [round(span.to_m - span.from_m) for span in check.weak] == [20, 31]


def test_a_clipped_corner_of_one_dead_cell_is_an_outage(tmp_path):
    level_dbm = np.full(GRID.shape, -70.0)
    level_dbm[4, 10] = -100  # x from 50 to 55 m, y from 20 to 25 m
    save_survey(tmp_path, level_dbm)
    assert check_route(tmp_path, [(30, 4.9, 40), (70, 44.9, 40)], -80).longest_outage_m["worst"] == pytest.approx(
        0.1 * 2**0.5
    )
    assert check_route(tmp_path, [(30, 5.1, 40), (70, 45.1, 40)], -80).passed


def test_another_transmitter_fills_a_hole_and_takes_over_past_the_hysteresis(tmp_path):
    slopes = np.array([-60 - 0.2 * X_M, -100 + 0.2 * X_M])[:, None]
    save_survey(tmp_path, slopes, names=("west", "east"))
    check = check_route(tmp_path, [*eastwards(60), (0, 22, 60)], -81, settings=RouteSettings(handover_db=4))
    assert check.passed
    taken = [(handover.at_m, handover.to_transmitter) for handover in check.handovers]
    assert taken == [(110, "east"), (310, "west")]
    assert check.profile.rss_dbm[:40] == pytest.approx(slopes.max(0)[0, 0])
    assert check.as_json()["profile"]["best_server"][19:21] == ["west", "east"]


def test_heights_between_layers_blend_and_the_lowest_safe_altitude_is_found(tmp_path):
    save_survey(tmp_path, np.array([-90.0, -70, -70, -95])[:, None, None], (40.0, 60.0, 80.0, 100.0))
    climb = check_route(tmp_path, [(22, 22, 40), (22, 22, 80)], -80)
    assert climb.longest_outage_m["worst"] == pytest.approx(10, abs=1.01)
    assert [level.verdict for level in climb.altitudes] == ["fail", "pass", "pass", "fail"]
    assert (climb.verdict, climb.lowest_safe_altitude_m) == ("fail", 60)
    assert check_route(tmp_path, eastwards(55), -80).profile.rss_dbm == pytest.approx(-75)
    assert check_route(tmp_path, eastwards(55), -60).lowest_safe_altitude_m is None


@pytest.mark.parametrize(
    ("route", "unknown"),
    [
        (eastwards(60, -30, 250), [(0, 30, "off the map"), (230, 280, "off the map")]),
        ([(9, 9, 0), (9, 9, 100)], [(0, 37, "below the map"), (83, 100, "above the map")]),
        (eastwards(60, 5000, 6000), [(0, 1000, "off the map")]),
    ],
)
def test_stretches_outside_the_mapped_volume_are_unknown_and_never_pass(tmp_path, route, unknown):
    check = check_route(save_survey(tmp_path), route, -80, out=tmp_path / "out")
    assert (check.verdict, spans(check.unknown)) == ("unknown", unknown)
    profile = json.loads((tmp_path / "out" / "route.json").read_text(), parse_constant=pytest.fail)["profile"]
    assert [level is not None for level in profile["rss_dbm"]] == profile["known"]
    assert check.lowest_safe_altitude_m == (None if "off" in unknown[0][2] else 40)


def test_ground_well_beyond_the_readings_is_unknown_though_the_grid_covers_it(tmp_path):
    layers = load_layers(save_survey(tmp_path))
    save_layers(tmp_path / "layers.npz", replace(layers, count=layers.count * (X_M < 100)), draws=60)
    assert spans(check_route(tmp_path, eastwards(60), -80).unknown) in [
        [(end_m, 200, "beyond the readings")] for end_m in (110, 115)
    ]


def test_unheard_ground_is_an_outage_and_nothing_below_the_floor_is_covered(tmp_path):
    unheard = np.zeros((1, 2, *GRID.shape), bool)
    unheard[0, 0] = X_M > 150
    check = check_route(save_survey(tmp_path, unheard=unheard), eastwards(60), -80)
    assert (check.outage_chance, spans(check.weak)) == (1, [(150, 200, "nothing heard")])
    assert check.lowest_safe_altitude_m == 80
    assert check_route(save_survey(tmp_path, -105.0, floor_db=-100.0), eastwards(60), -110).verdict == "fail"


def test_an_altitude_that_meets_a_building_is_not_safe(tmp_path):
    height_m = 50.0 * ((X_M > 100) & (X_M < 120))
    site = Site("a", "b", GRID, 40.0, (0.0, 0.0), height_m > 0, layer_m=(40.0, 80.0), height_m=height_m)
    (tmp_path / "site.json").write_text(site.to_json())
    check = check_route(save_survey(tmp_path), eastwards(40), -80)
    assert (spans(check.unknown), check.lowest_safe_altitude_m) == ([(100, 120, "at a building")], 80)


@pytest.mark.parametrize("lone_map", [False, True])
def test_too_few_draws_are_made_again_from_the_samples(tmp_path, lone_map):
    """The level falls below -80 east of x = 100 m."""
    xy_m = GRID.centres_m()[::2].reshape(-1, 2)
    level_dbm = -60 - 0.2 * xy_m[:, 0] + np.random.default_rng(0).normal(0, 0.5, len(xy_m))
    columns = (np.arange(len(xy_m), dtype=float), np.c_[xy_m, np.full(len(xy_m), 40)], level_dbm)
    count = 1 - np.indices(GRID.shape)[0] % 2
    estimate = Estimate(GRID, -60 - 0.2 * X_M, np.ones(GRID.shape), 1.0, count, altitude_m=40.0)
    if lone_map:
        save_map(tmp_path / "map.npz", estimate)
    else:
        layers = Layers.of(estimate)
        save_layers(tmp_path / "layers.npz", replace(layers, draws_dbm=np.stack([layers.rss_dbm] * 8)), draws=8)
    with pytest.raises(RadiomapError, match=r"of the 60 that are needed, and no samples\.csv"):
        check_route(tmp_path, eastwards(40), -80)
    write_samples(tmp_path / "samples.csv", Samples(*columns, np.full(len(xy_m), "flight")))
    check = check_route(tmp_path, eastwards(40), -80, reconstructor=KRIGING)
    assert (check.verdict, check.as_json()["draws"]) == ("fail", 100)
    assert check.longest_outage_m["median"] == pytest.approx(100, abs=10)
    assert check_route(tmp_path, eastwards(40, 0, 70), -80, reconstructor=KRIGING).passed


def test_a_map_of_uncertain_height_never_passes_until_its_height_is_given(tmp_path):
    (tmp_path / "route.csv").write_text("x_m,y_m,height_agl_m\n0,22,40\n200,22,40\n")
    save_survey(tmp_path)
    for altitudes_m in ([40.0, 80.0], [650.0, 690.0]):
        uncertain = replace(load_layers(tmp_path), altitudes_m=np.array(altitudes_m), above_home=False)
        save_layers(tmp_path / "layers.npz", uncertain, draws=60)
        check = check_route(tmp_path, tmp_path / "route.csv", -80)
        assert (check.verdict, check.lowest_safe_altitude_m) == ("unknown", None)
        assert "--map-altitude-m" in "".join(check.lines())
        assert check_route(tmp_path, tmp_path / "route.csv", -80, settings=RouteSettings(map_altitude_m=38)).passed


def test_the_command_tells_pass_from_fail_by_its_status_and_keeps_names_as_text(tmp_path, capsys, monkeypatch):
    from radiomap.cli import main

    def status(threshold_db, *flags):
        arguments = ["route", tmp_path, "--route", tmp_path / "route.csv", "--threshold-db", threshold_db, *flags]
        monkeypatch.setattr("sys.argv", ["radiomap", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code

    name = "$\\frac{<b>\x1b[2J"
    save_survey(tmp_path, names=(name,))
    (tmp_path / "route.csv").write_text("x_m,y_m,z_m\n0,22,40\n200,22,60\n")
    assert status(-80, "--out", tmp_path / "out") == 0
    printed = capsys.readouterr().out
    assert printed.startswith("PASS") and "\x1b" not in printed
    assert (tmp_path / "out" / "route.txt").read_text() == printed
    assert json.loads((tmp_path / "out" / "route.json").read_text())["profile"]["best_server"][0] == name
    assert (tmp_path / "out" / "route.png").read_bytes().startswith(b"\x89PNG")
    assert [status(-60), status(-80, "--altitude-m", 120), status(-80, "--out", tmp_path / "out")] == [1, 1, 2]
