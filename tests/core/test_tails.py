"""The mixture in each cell, against scipy's distributions and against counting."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from support.tails import CLIFF, cliff_chance

from radiomap_core.errors import RadiomapError
from radiomap_core.files.layers import load_layers, save_layer, save_layers
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers
from radiomap_core.tails import chance_above, from_normal, pack_tails, to_normal


def layers_of(levels_db, std_db, tails):
    shape = (len(levels_db), 1, 2, 3)
    levels_db, std_db = (np.broadcast_to(np.reshape(each, (-1, 1, 1, 1)), shape) * 1.0 for each in (levels_db, std_db))
    tails = np.broadcast_to(np.reshape(tails, (-1, 1, 1, 1, 3, 3)), (*shape, 3, 3)).astype(np.int8)
    names = tuple("ab"[: shape[0]])
    count = np.zeros(shape, int)
    return Layers(Grid((2, 3), 4.0), names, np.array([50.0]), levels_db, std_db, count, np.ones(shape[0]), tails=tails)


@pytest.mark.parametrize("tails", [None, np.zeros((3, 3), np.int8)])
def test_no_tails_are_a_normal_distribution(tails):
    assert chance_above(-70, np.array(-66.0), np.array(2.0), tails) == pytest.approx(norm.cdf(2))


def test_packing_keeps_a_distribution_to_two_hundredths():
    weights, centres, widths = np.array([[0.8, 0.15, 0.05], [0.3, -0.5, -4], [0.5, 1.1, 1.5]])
    tails = pack_tails(np.c_[np.log(weights), np.arcsinh(centres), np.log(widths)])
    limits = np.linspace(-8, 3, 45)
    expected = norm.sf(limits[:, None], centres, widths) @ weights
    assert chance_above(limits, np.array(0.0), np.array(1.0), tails) == pytest.approx(expected, abs=0.02)


def test_normal_values_become_scores_as_often_under_a_limit_as_the_chance_says():
    rng = np.random.default_rng(0)
    tails = rng.integers((-30, -35, -20), (10, 15, 10), (60, 3, 3)).astype(np.int8)
    normal = np.tile(norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None], 60)
    scores = from_normal(normal, tails)
    assert (np.diff(scores, axis=0) >= 0).all()
    assert to_normal(scores, tails) == pytest.approx(normal, abs=0.15)
    for limit in (-5, -1, 0.5):
        assert (scores >= limit).mean(0) == pytest.approx(
            chance_above(limit, np.zeros(60), np.ones(60), tails), abs=0.015
        )


def test_a_cliff_keeps_a_strong_cell_from_being_sure_in_every_answer_and_file(tmp_path):
    layers = layers_of([-60], [2], CLIFF)
    save_layers(tmp_path / "layers.npz", layers)
    save_layer(tmp_path / "map.npz", layers, (0, 0))
    for each in (layers, load_layers(tmp_path / "layers.npz"), load_layers(tmp_path / "map.npz")):
        for threshold_db in (-90, -70, -61):
            expected = cliff_chance((-60 - threshold_db) / 2)
            assert each.coverage_probability(threshold_db) == pytest.approx(expected, abs=1e-6)
            assert each.layer(0, 0).coverage_probability(threshold_db) == pytest.approx(expected, abs=1e-6)
        assert each.covered_share(-70)[0] == pytest.approx(0.9, abs=0.01)


def test_a_link_that_leans_on_a_surer_transmitter_has_that_ones_cliff():
    layers = layers_of([-60, -61], [8, 2], [0 * CLIFF, CLIFF])
    assert layers.coverage_probability(-72) == pytest.approx(0.9, abs=0.01)
    drawn = replace(layers, draws_dbm=layers.rss_dbm[None] + np.reshape([0, -20], (2, 1, 1, 1)))
    assert drawn.scores(0) == pytest.approx(-10)


@pytest.mark.parametrize("damage", [lambda tails: tails[..., :2], lambda tails: tails / 2])
def test_damaged_tails_are_refused(tmp_path, damage):
    layers = layers_of([-60], [2], CLIFF)
    save_layers(tmp_path / "layers.npz", layers)
    np.savez(tmp_path / "bad.npz", **{**np.load(tmp_path / "layers.npz"), "tails": damage(layers.tails)})
    with pytest.raises(RadiomapError, match="tails should be int8"):
        load_layers(tmp_path / "bad.npz")
