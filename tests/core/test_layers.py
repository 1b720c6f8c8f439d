from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radiomap_core.covariance import Covariance
from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import PriorCheck
from radiomap_core.files.layers import load_layers, save_layers
from radiomap_core.files.map import save_map
from radiomap_core.files.truth import load_truth
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers, keep_best_heard, most_transmitters
from radiomap_core.samples import FLIGHT, Samples

SHAPE = (3, 2, 5, 7)
NAMES = ("=cmd()", "<b>", "Zürich, 1")


def random_layers(seed=0):
    rng = np.random.default_rng(seed)
    rss_dbm, std_db = rng.uniform(-90, -70, SHAPE), rng.uniform(1, 6, SHAPE)
    return Layers(
        Grid(SHAPE[2:], 4.0, (-8, 2)),
        NAMES,
        np.array([30.0, 50.0]),
        rss_dbm,
        std_db,
        rng.integers(0, 3, SHAPE),
        np.ones(3),
    )


def named(transmitter, names, levels=None):
    n = len(transmitter)
    levels = np.arange(n) * 1.0 if levels is None else np.array(levels)
    return Samples(
        np.zeros(n), np.zeros((n, 3)), levels, np.full(n, FLIGHT), np.array(transmitter), transmitter_names=names
    )


@given(st.integers(0, 999))
def test_the_best_server_and_its_margin_are_those_of_a_sort(seed):
    layers = random_layers(seed)
    ordered, best = np.sort(layers.rss_dbm, 0), layers.best_server
    assert np.array_equal(best.transmitter, layers.rss_dbm.argsort(0)[-1])
    assert np.array_equal([best.rss_dbm, best.margin_db], [ordered[-1], ordered[-1] - ordered[-2]])


def test_coverage_and_the_interval_of_its_share_agree_with_a_simulation():
    layers = random_layers()
    layers = replace(layers, std_db=np.broadcast_to(layers.std_db[0], SHAPE))
    draws_dbm = layers.rss_dbm + layers.std_db * np.random.default_rng(1).normal(size=(4000, 1, *SHAPE[1:]))
    covered = draws_dbm.max(1) >= -75
    assert layers.coverage_probability(-75) == pytest.approx(covered.mean(0), abs=0.03)
    shares = covered.mean((1, 2, 3))
    expected = (shares.mean(), *np.quantile(shares, [0.05, 0.95]))
    assert replace(layers, draws_dbm=draws_dbm).covered_share(-75) == pytest.approx(expected, abs=0.01)


def test_many_doubtful_transmitters_do_not_add_up_to_a_sure_link():
    shape = (50, 1, 1, 1)
    names = tuple(map(str, range(50)))
    layers = Layers(Grid((1, 1), 4.0), names, np.ones(1), np.full(shape, -85.0), np.full(shape, 5.0), np.ones(shape), 1)
    assert layers.coverage_probability(-80).item() == pytest.approx(0.159, abs=0.001)


def test_an_unheard_transmitter_neither_serves_nor_covers():
    unheard = np.zeros(SHAPE, bool)
    unheard[:, 0, 0, 0] = unheard[:2, 1] = True
    layers = replace(random_layers(), unheard=unheard)
    assert (layers.best_server.transmitter[0, 0, 0], layers.coverage_probability(-200)[0, 0, 0]) == (-1, 0)
    assert (layers.best_server.transmitter[1] == 2).all()
    assert not layers.layer(0, 1).coverage_probability(-200).any()


def test_the_file_holds_everything_and_serves_as_a_truth(tmp_path):
    layers = random_layers()
    layers = replace(
        layers,
        anchor=Anchor(47, 8),
        floor_db=-88.0,
        unheard=layers.count == 0,
        transmitters_m=np.array([[1, 2, 3], [np.nan] * 3, [4, 5, 6]]),
        covariances=(Covariance(source_m=(1, 2, 3)), Covariance(), Covariance(noise_db=1)),
        checks=(None, PriorCheck(50, 1, 2, 0, 1), None),
        draws_dbm=np.stack([layers.rss_dbm] * 4),
    )
    save_layers(tmp_path / "layers.npz", layers, draws=4)
    for name, value in vars(load_layers(tmp_path)).items():
        wanted = getattr(layers, name)
        assert np.allclose(value, wanted, equal_nan=True) if isinstance(value, np.ndarray) else value == wanted, name
    truth = load_truth(tmp_path / "layers.npz")
    assert truth.transmitter_names == NAMES
    assert truth.levels_at(np.array([[-7, 3, 35.0]]))[:, 0] == pytest.approx(layers.rss_dbm[..., 0, 0] @ [0.75, 0.25])


def test_a_folder_with_only_a_map_opens_as_one_layer(tmp_path):
    save_map(tmp_path / "map.npz", estimate := random_layers().layer(1, 1))
    layers = load_layers(tmp_path)
    assert layers.altitudes_m.tolist() == [50]
    assert layers.rss_dbm[0, 0] == pytest.approx(estimate.rss_dbm)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"transmitter_names": ["a", "a", "b"]}, "3 different names"), ({"altitudes_m": [50, 30]}, "ascend"),
     ({"std_db": np.ones(3)}, "std_db has the shape"), ({"covariances": "[{}]"}, "3 transmitters"),
     ({"draws_dbm": np.ones((2, 2))}, "draws_dbm has the shape"), ({"prior_checks": "{"}, "damaged")],
)  # fmt: skip
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, change, cause):
    save_layers(path := tmp_path / "layers.npz", random_layers())
    np.savez(path, **dict(np.load(path)) | change)
    with pytest.raises(RadiomapError, match=cause):
        load_layers(path)


def test_past_the_limit_the_best_heard_are_kept_and_the_rest_listed():
    kept, rest = keep_best_heard(named([0, 0, 0, 1, 1, 2], ("a", "b", "c"), [np.nan, np.nan, np.nan, 1, 2, 3]), 2)
    assert (kept.transmitter_names, kept.transmitter.tolist(), rest) == (("b", "c"), [0, 0, 1], ["a"])
    assert most_transmitters(Grid((128, 128), 4.0), [40]) == 1000
    assert most_transmitters(Grid((1024, 1024), 4.0), [40, 60]) == 8
    with pytest.raises(RadiomapError, match="fewer --layer-m"):
        most_transmitters(Grid((1024, 1024), 4.0), range(17))


def test_joined_samples_match_transmitters_by_name():
    joined = Samples.join([named([0, 1], ("a", "b")), Samples.empty(), named([0, 1], ("c", "a"))])
    assert [joined.transmitter_names[i] for i in joined.transmitter] == ["a", "b", "c", "a"]
