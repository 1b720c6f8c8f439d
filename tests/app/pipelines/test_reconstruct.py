import json

import numpy as np
import pytest
from support.logs import HOME, assert_flight, degrees, levels, mown, read, rows, text, with_columns

from radiomap.pipelines.map_grid import choose_grid
from radiomap.pipelines.reconstruct import map_logs
from radiomap.settings.logs import LogSettings, MapSettings
from radiomap.settings.verdict import VerdictSettings
from radiomap_core import layers as limits
from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import RESULTS
from radiomap_core.files.layers import load_layers
from radiomap_core.files.map import load_map
from radiomap_core.files.sample_log import read_samples, write_samples
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import Samples
from radiomap_core.settings.layers import LayerSettings
from radiomap_reconstructor.settings import ReconstructorSettings

LOCAL = ["x_m", "y_m", "rss_dbm"]


@pytest.fixture
def mapped(save, tmp_path_factory):
    """Map (n, 3) x, y and level in this process; return the estimate and the metrics."""

    def run(table, method="kriging", **flags):
        out, settings = tmp_path_factory.mktemp("out"), ReconstructorSettings(method=method, threads=1)
        map_logs([save(text(table, LOCAL))], out, LogSettings(), MapSettings(**flags), settings, print)
        return load_map(out / "map.npz"), json.loads((out / "metrics.json").read_text())

    return run


def test_the_command_maps_a_log_says_what_it_did_and_never_overwrites(radiomap, radiomap_here, save, tmp_path):
    body = rows()
    body[3][3], body[4][1:3] = "ERR", (0, 0)
    log, out = save(text(body)), tmp_path / "out"
    done = radiomap("reconstruct", log, "--out", out, "--method", "kriging", "--bounds-m", -60, -60, 60, 90)
    assert (done.returncode, done.stderr) == (0, "")
    for said in ("60 rows", "level: rssi", "latitude: latitude", "dropped 1: no level", "dropped 1: no position fix"):
        assert said in done.stdout
    assert sorted(path.name for path in out.iterdir()) == sorted(RESULTS)
    estimate = load_map(out / "map.npz")
    cells = estimate.grid.cells_at(estimate.anchor.to_local(*degrees(mown()).T))
    assert estimate.count.sum() == 58
    assert estimate.rss_dbm[tuple(cells.T)] == pytest.approx(levels(mown()), abs=1.5)
    assert_flight(read(out / "samples.csv"), np.delete(mown(), [3, 4], 0))

    before = (out / "map.npz").read_bytes()
    again = radiomap_here("reconstruct", log, "--out", out)
    assert (again.returncode, again.stderr.count("\n"), (out / "map.npz").read_bytes()) == (2, 1, before)


@pytest.mark.parametrize(("name", "altitude_m"), [("height_agl", 30), ("altitude", None)])
def test_the_map_has_an_altitude_only_if_it_is_above_home(save, tmp_path, name, altitude_m):
    """`radiomap plan` flies at that altitude, so one above sea level must not get there."""
    log = save(text(np.c_[mown(), levels(mown()), np.full(60, 30)], [*LOCAL, name]))
    map_logs([log], tmp_path / "out", LogSettings(), MapSettings(), ReconstructorSettings(method="kriging"), print)
    assert load_map(tmp_path / "out" / "map.npz").altitude_m == altitude_m


def test_a_refused_log_leaves_no_folder(radiomap, save, tmp_path):
    done = radiomap("reconstruct", save("a,b\n1,2\n"), "--out", tmp_path / "out")
    assert (done.returncode, done.stderr.count("\n"), (tmp_path / "out").exists()) == (2, 1, False)


def test_a_sample_log_keeps_its_frame_and_its_transit_rows_stay_out(tmp_path):
    xy = np.r_[[[900, 900]], mown() + np.array([700, 500])]
    source = np.array(["initial"] + ["transit"] * 5 + ["flight"] * 50 + ["transit"] * 5)
    samples = Samples(np.arange(61.0), np.c_[xy, np.full(61, 50)], levels(mown(61)), source)
    write_samples(tmp_path / "samples.csv", samples, Anchor(*HOME))
    measured = read(tmp_path)
    assert measured.samples.position_m == pytest.approx(samples.position_m[source != "transit"], abs=0.003)
    assert measured.samples.source.tolist() == ["initial"] + ["flight"] * 50


def test_bounds_and_resolution_give_exactly_that_grid_and_count_what_is_outside(mapped):
    estimate, metrics = mapped(np.c_[mown(), levels(mown())], resolution_m=1.2, bounds_m=(-1, -2, 23, 34))
    assert (estimate.grid.shape, estimate.grid.origin_m, estimate.grid.resolution_m) == ((30, 20), (-1, -2), 1.2)
    assert (estimate.count.sum(), metrics["dropped"]) == (30, {"outside --bounds-m": 30})


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"bounds_m": (100, 100, 200, 200)}, "span 0 0 45 25"),
        ({"bounds_m": (9, 0, 0, 9)}, "no area"),
        ({"resolution_m": 0.001}, "use --resolution"),
        ({"resolution_m": 1e-300}, "--resolution"),
    ],
)
def test_a_grid_that_cannot_be_is_refused(mapped, flags, message):
    with pytest.raises(RadiomapError, match=message):
        mapped(np.c_[mown(), levels(mown())], **flags)


@pytest.mark.parametrize(("extent_m", "cell_m"), [(0, 1), (4, 0.25), (53, 1), (508, 4), (2400, 20), (90_000, 800)])
def test_the_default_grid_has_round_cells_and_holds_every_reading(extent_m, cell_m):
    xy = np.array([[0, 0], [extent_m, extent_m / 9]]) - 123.4
    grid = choose_grid(xy, MapSettings(), geographic=False)
    assert grid.resolution_m == cell_m
    assert grid.contains(xy).all()
    assert 16 <= min(grid.shape) <= max(grid.shape) <= 134


@pytest.mark.parametrize("method", ["kriging", "flow"])
@pytest.mark.parametrize("xy", [mown(1), mown(10), mown()], ids=["one sample", "one line", "an area"])
def test_constant_levels_give_a_map_at_that_level(mapped, method, xy):
    estimate, _ = mapped(np.c_[xy, np.full(len(xy), -71.0)], method)
    assert estimate.rss_dbm[estimate.count > 0] == pytest.approx(-71, abs=0.5)
    assert np.abs(estimate.rss_dbm + 71).max() < 10
    assert (estimate.std_db[estimate.count == 0] > 0).all()


def test_hundreds_of_readings_at_one_spot_do_not_outweigh_the_rest(mapped):
    table = np.c_[mown(), levels(mown())]
    once, piled = mapped(table)[0], mapped(np.r_[table, table[[24] * 800]])[0]
    assert piled.count.max() == 801
    assert np.abs(piled.rss_dbm - once.rss_dbm).max() < 0.5


@pytest.mark.parametrize("method", ["kriging", "flow"])
def test_the_middle_of_a_ring_is_uncertain(mapped, method):
    angle = np.linspace(0, 2 * np.pi, 400)
    estimate, _ = mapped(
        np.c_[100 * np.cos(angle), 100 * np.sin(angle), -70 + 6 * np.sin(3 * angle)], method, resolution_m=4
    )
    middle = estimate.grid.cell_at(0, 0)
    assert estimate.count[middle] == 0
    assert estimate.std_db[middle] > 2 * np.median(estimate.std_db[estimate.count > 0])


def test_the_held_out_error_of_pure_noise_is_its_deviation(mapped):
    """A method that had seen the hidden cells would do better than that."""
    noise_db = np.random.default_rng(0).normal(-70, 3, 600)
    held_out = mapped(np.c_[mown(600), noise_db], resolution_m=5)[1]["held_out"]
    assert held_out["cells"] >= 100
    assert held_out["rmse_db"] == pytest.approx(3, rel=0.15)


@pytest.fixture
def layered(tmp_path_factory):
    """Map a log by kriging; return the folder and what was said."""

    def run(log, logs=None, maps=None, draws=0, **layer_flags):
        out, said = tmp_path_factory.mktemp("out"), []
        settings = ReconstructorSettings(method="kriging", draws=draws)
        maps = MapSettings(resolution_m=5, held_out=False, **maps or {})
        map_logs([log], out, LogSettings(**logs or {}), maps, settings, said.append, LayerSettings(**layer_flags))
        return out, "\n".join(said)

    return run


def stack():
    """Mast is 20 dB above =Hut, and each is 10 dB weaker at 80 m, where a small patch is flown slowly."""
    xyz = np.r_[np.c_[mown(), np.full(60, 40)], np.repeat(np.c_[mown(30), np.full(30, 80)], 3, 0)]
    level_db = levels(xyz) - (xyz[:, 2] - 40) / 4
    body = [[*at, "=Hut", level - 20] for at, level in zip(xyz[::2], level_db[::2], strict=True)]
    body += [[*at, "Mast", level] for at, level in zip(xyz, level_db, strict=True)]
    return text(body, ["x_m", "y_m", "z_m", "transmitter", "rss_dbm"])


def test_every_transmitter_is_mapped_at_every_altitude_and_the_map_is_the_widest_level_of_the_commonest(layered, save):
    places = save("transmitter,x_m,y_m,z_m\nmast,-50,-40,30\n", "masts.csv")
    out, _ = layered(save(stack()), draws=2, transmitters=str(places))
    layers, estimate = load_layers(out), load_map(out / "map.npz")
    assert (layers.transmitter_names, layers.altitudes_m.tolist()) == (("=Hut", "Mast"), [40, 80])
    iy, ix = layers.grid.cell_at(20, 5)
    np.testing.assert_allclose(layers.rss_dbm[:, :, iy, ix], -67.25 + np.array([[-20, -30], [0, -10]]), atol=2)
    assert (estimate.altitude_m, estimate.rss_dbm[iy, ix]) == (40, layers.rss_dbm[1, 0, iy, ix])
    assert (len(layers.draws_dbm), layers.transmitters_m[1].tolist()) == (2, [-50, -40, 30])
    assert (
        read_samples(out / "samples.csv").transmitter_names == read(out).samples.transmitter_names == ("=Hut", "Mast")
    )
    assert str(places.parent) not in (out / "metrics.json").read_text()


def test_a_dead_spot_is_said_and_never_covered_with_or_without_a_floor(layered, save):
    xy = mown(200)
    log = save(text(np.c_[xy, np.where(xy[:, 1] >= 60, np.nan, levels(xy))], LOCAL))
    for floor_db in (None, -95):
        out, said = layered(log, maps={"threshold_db": -88}, floor_db=floor_db)
        saved, grid = np.load(out / "map.npz"), load_map(out / "map.npz").grid
        assert saved["coverage_probability"][grid.cell_at(20, 85)] < 0.1
        assert saved["coverage_probability"][grid.cell_at(20, 20)] > 0.9
        assert ("WARNING: 80 of 200 readings" in said and "x 0 to 45 m, y 60 to 95 m" in said) == (floor_db is None)


def test_an_access_point_that_was_listed_at_one_corner_serves_only_there(layered, save):
    xy = mown(200)
    body = [[*at, "Barn", level] for at, level in zip(xy, levels(xy), strict=True)] + [[0, 0, "Phone", -40]]
    layers = load_layers(layered(save(text(body, ["x", "y", "ssid", "rssi"])))[0])
    best = layers.best_server.transmitter[0]
    assert (best[layers.grid.cell_at(0, 0)], best[layers.grid.cell_at(40, 90)]) == (1, 0)


def test_past_the_limit_the_best_heard_are_mapped_and_the_rest_listed(layered, save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TRANSMITTERS", 2)
    out, said = layered(save(with_columns(ssid=["rare", "a", "b", "a", "b"])))
    metrics = json.loads((out / "metrics.json").read_text())
    assert (load_layers(out).transmitter_names, metrics["unmapped_transmitters"]) == (("a", "b"), ["rare"])
    assert "Left out: rare" in said
    assert metrics["counts"]["readings"] + metrics["counts"]["dropped"] == 60


def test_heights_above_sea_level_do_not_turn_into_heights_above_home_in_a_second_pass(layered, save):
    out, _ = layered(save(text(np.c_[mown(), levels(mown()), np.full(60, 60)], [*LOCAL, "altitude_amsl_m"])))
    assert not read(out).above_home


def test_the_buildings_of_a_traced_site_are_laid_on_the_map_of_a_log_in_its_metres(save, tmp_path):
    def mapped(origin_m, log=None):
        height_m = np.zeros((10, 10))
        height_m[2, 7] = 50
        np.savez(
            roofs := tmp_path / "roofs.npz", height_m=height_m, rss_dbm=height_m, resolution_m=8, origin_m=origin_m
        )
        log = log or save(text(np.c_[mown(), levels(mown())], LOCAL))
        grid = MapSettings(resolution_m=4, bounds_m=(-60, -60, 60, 92))
        asked = VerdictSettings(buildings=str(roofs))
        map_logs(
            [log],
            tmp_path / "out",
            LogSettings(),
            grid,
            ReconstructorSettings(method="kriging"),
            print,
            None,
            None,
            asked,
        )
        return load_layers(tmp_path / "out" / "layers.npz")

    with pytest.raises(RadiomapError, match="lies beside this one"):
        mapped((500, 0))
    with pytest.raises(RadiomapError, match="does not say where on Earth"):
        mapped((-40, 0), save(text(rows())))
    layers = mapped((-40, 0))
    assert layers.grid.centres_m(np.argwhere(layers.height_m)).tolist() == [[18, 18], [22, 18], [18, 22], [22, 22]]
