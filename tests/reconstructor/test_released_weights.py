"""Weights of formats 1 and 2 still give the maps that releases 0.1.0 and 0.2.0 made with them."""

from pathlib import Path

import numpy as np
from support.released_weights import FORMAT_1, FORMAT_2, stored_with

import radiomap
from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, Samples
from radiomap_core.scoring import rms
from radiomap_reconstructor.reconstructor import Reconstructor

# What each release made with those weights, and check_prior off.
RELEASED_MAP = Path(__file__).with_name("released_map.npz")
RELEASED_SITE = Path(__file__).with_name("released_site.npz")


def map_a_site(settings, **more):
    grid = Grid((48, 48), 8.0)
    low_m, high_m = grid.positions_m([30, 60])
    position_m = np.vstack([low_m[::12], high_m[6::12]]).reshape(-1, 3)
    rng = np.random.default_rng(0)
    level_db = rng.normal(-15 - 20 * np.log10(np.linalg.norm(position_m - (100, 250, 10), axis=1)), 2)
    level_db[level_db < -64] = np.nan
    samples = Samples(np.arange(len(level_db), dtype=float), position_m, level_db, np.full(len(level_db), FLIGHT))
    return Reconstructor(settings).map_layers(samples, grid, [30, 60], -64, {"signal": (100, 250, 10)}, **more)


def test_weights_of_format_1_give_their_map(tmp_path):
    released = np.load(RELEASED_MAP)
    estimate = radiomap.reconstruct(released["observed_db"], settings=stored_with(tmp_path, FORMAT_1, "1"))
    assert rms((estimate.rss_dbm - released["rss_dbm"])[estimate.count == 0]) < 0.02
    assert rms(released["kriged_db"] - released["rss_dbm"]) > 0.2


def test_weights_of_format_2_give_their_map_and_deviation_whatever_the_buildings(tmp_path):
    released = np.load(RELEASED_SITE)
    buildings_m = np.random.default_rng(0).uniform(0, 25, (48, 48))
    layers = map_a_site(stored_with(tmp_path, FORMAT_2, "2"), buildings_m=buildings_m)
    assert rms(layers.rss_dbm - released["rss_dbm"]) < 0.02
    ratio = layers.std_db / released["std_db"]  # the release's has the noise of a few draws
    assert abs(np.median(ratio) - 1) < 0.01
    assert rms(ratio - 1) < 0.03
    assert rms(released["kriged_db"] - released["rss_dbm"]) > 0.2
    assert 0.5 < np.median(layers.draws_dbm.std(0) / layers.std_db) < 1.1
