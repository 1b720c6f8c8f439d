import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support.drawings import HOME, box, geojson, polygon
from support.terrain import hill, write_raster

from radiomap_core.errors import RadiomapError
from radiomap_core.files.truth import load_truth
from uav_sim_bridge.settings.trace import TraceSettings
from uav_sim_bridge.simulation.tracing import trace
from uav_sim_bridge.simulation.tracing.own_site import OwnSite
from uav_sim_bridge.simulation.tracing.sionna import Antenna, Window, require_backend

SCENE = """<scene version="2.1.0">
  <bsdf type="itu-radio-material" id="slab">
    <string name="type" value="concrete"/><float name="thickness" value="0.1"/>
  </bsdf>
  <shape type="ply" id="tile"><string name="filename" value="tile.ply"/><ref id="slab" name="bsdf"/></shape>
</scene>"""
# One small triangle, far away: the scene is free space.
TILE = """ply
format ascii 1.0
element vertex 3
property float x
property float y
property float z
element face 1
property list uchar int vertex_indices
end_header
900 900 0
901 900 0
900 901 0
3 0 1 2
"""


needs_llvm = pytest.mark.skipif(not any(Path("/usr/lib").glob("*/libLLVM*19*")), reason="needs libllvm19")


@needs_llvm
def test_a_users_empty_scene_obeys_friis_and_a_second_run_resumes(radiomap, radiomap_here, tmp_path):
    (tmp_path / "void.xml").write_text(SCENE)
    (tmp_path / "tile.ply").write_text(TILE)
    out = tmp_path / "maps"
    words = [
        "trace",
        "--scene",
        tmp_path / "void.xml",
        "--out",
        out,
        "--cells=24",
        "--transmitters=2",
        "--rays=1000000",
    ]
    done = radiomap(*words, "--maps=1")
    assert done.returncode == 0, done.stderr

    first = out / "void_0000.npz"
    truth = load_truth(first)
    cells_m = np.dstack([truth.grid.centres_m(), np.full(truth.grid.shape, 50)])
    distance_m = np.linalg.norm(cells_m[:, :, None] - np.load(first)["transmitters_m"], axis=-1)
    friis_mw = 1000 * (299_792_458 / 3.5e9 / (4 * np.pi * distance_m)) ** 2
    assert truth.rss_dbm[0, 0] == pytest.approx(10 * np.log10(friis_mw.sum(-1)), abs=0.5)

    written_ns = first.stat().st_mtime_ns
    assert radiomap_here(*words, "--maps=2").returncode == 0
    assert first.stat().st_mtime_ns == written_ns
    assert not np.array_equal(load_truth(out / "void_0001.npz").rss_dbm[0, 0], truth.rss_dbm[0, 0])
    assert "was traced with seed 0" in radiomap_here(*words, "--seed=4").stderr


@needs_llvm
def test_a_site_holds_each_dipole_at_each_altitude_by_friis(tmp_path):
    (tmp_path / "void.xml").write_text(SCENE)
    (tmp_path / "tile.ply").write_text(TILE)
    settings = TraceSettings(
        scene=[str(tmp_path / "void.xml")],
        maps=1,
        cells=16,
        resolution_m=8,
        transmitters=4,
        layer_m=[70, 40],
        rays=1_000_000,
    )
    (path,) = trace(settings, tmp_path / "sites")
    site = load_truth(path)
    assert site.transmitter_names == ("sector0", "sector1", "roof2", "street3")
    for levels_dbm, place_m in zip(site.rss_dbm[2:], np.load(path)["transmitters_m"][2:], strict=True):
        for level_dbm, altitude_m in zip(levels_dbm, (40, 70), strict=True):
            way_m = np.dstack([site.grid.centres_m(), np.full((16, 16), altitude_m)]) - place_m
            distance_m = np.linalg.norm(way_m, axis=-1)
            up = way_m[..., 2] / distance_m
            gain = 1.643 * np.cos(np.pi / 2 * up) ** 2 / (1 - up**2)
            friis_dbm = 30 + 10 * np.log10(gain) + 20 * np.log10(299_792_458 / 3.5e9 / (4 * np.pi * distance_m))
            assert level_dbm[up < 0.9] == pytest.approx(friis_dbm[up < 0.9], abs=1)


def test_a_missing_llvm_is_named(radiomap, tmp_path):
    hidden = {"DRJIT_LIBLLVM_PATH": str(tmp_path / "absent.so"), "CUDA_VISIBLE_DEVICES": ""}
    done = radiomap("trace", "--out", tmp_path, env=os.environ | hidden)
    assert done.returncode == 2
    assert "no LLVM library was found" in done.stderr


def test_an_old_llvm_is_named(monkeypatch):
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: subprocess.CompletedProcess([], 0, "llvm (15, 0, 6)\n"))
    with pytest.raises(RadiomapError, match="LLVM 15 is too old"):
        require_backend()


@needs_llvm
def test_an_unknown_scene_is_refused_and_does_not_spoil_the_folder(radiomap, tmp_path):
    done = radiomap("trace", "--scene", "atlantis", "--out", tmp_path)
    assert done.returncode == 2
    assert "etoile" in done.stderr
    assert not list(tmp_path.iterdir())


@needs_llvm
def test_a_site_is_traced_over_its_own_terrain_and_behind_its_own_building(tmp_path):
    (tmp_path / "town.json").write_text(geojson(polygon(box(-80, -40, -60, 40), height=20)))
    settings = TraceSettings(
        terrain=write_raster(tmp_path / "dem.tif"),
        buildings=str(tmp_path / "town.json"),
        anchor=(HOME.latitude, HOME.longitude),
        cells=16,
        resolution_m=20,
    )
    own = OwnSite(settings)
    scene = own.scene()
    assert scene.surface_m(np.array([-30.0, 150, -70]), np.zeros(3)) == pytest.approx([0, 0, 20], abs=2)
    assert own.keys["terrain_m"][8, 15] == pytest.approx(hill(150, 10), abs=0.2)

    # From 3 m over the hollow's floor, free space to the cells 60 m above the ground that are steeply overhead.
    window = Window((0.0, 0.0), 16, 20.0, 2.4)
    power_mw = scene.power_mw(window, [60.0], Antenna(), np.array([[0.0, 150, 3]]), np.zeros((1, 2)), 200_000)[0, 0]
    x_m, y_m = np.meshgrid(*[np.arange(-150.0, 160, 20)] * 2)
    range_m = np.sqrt(x_m**2 + (y_m - 150) ** 2 + (hill(x_m, y_m) + 60 - hill(0, 150) - 3) ** 2)
    off_db = 10 * np.log10(power_mw[range_m < 130] * (4 * np.pi * range_m[range_m < 130] / 0.125) ** 2) - 30
    assert -0.5 < np.median(off_db) < 2 and np.ptp(off_db) < 4
