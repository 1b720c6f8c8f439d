import numpy as np
import pytest
from safetensors.numpy import load_file
from scipy.special import softmax

from radiomap_core.resources import shipped
from radiomap_reconstructor.locating.network import WEIGHTS
from radiomap_reconstructor.locating.picture import OFFSETS, Picture
from radiomap_reconstructor.locating.training.examples import invented_example


def test_the_odds_of_an_example_are_those_of_its_true_place():
    """Then the chance of the pixels that are likelier than the true one is spread evenly from 0 to 1."""
    rng = np.random.default_rng(0)
    likelier = []
    for _ in range(300):
        example = invented_example(rng)
        chance = softmax(example.log_odds + rng.normal(0, 1e-3, example.spot.shape))
        likelier.append(chance[chance > chance.flat[example.spot.argmax()]].sum())
    assert np.quantile(likelier, [0.25, 0.5, 0.75]) == pytest.approx([0.25, 0.5, 0.75], abs=0.08)


def test_the_pixels_of_a_picture_tile_the_ground():
    picture = Picture.of(np.array([[0.0, 0, 40], [300, 100, 40]]), np.array([-60.0, -70]), None)
    assert picture.offsets(picture.places_m()) == pytest.approx(OFFSETS)
    assert picture.areas_m2.sum() == pytest.approx(np.ptp(picture.places_m(np.array([[-40, 0], [40, 0]]))[:, 0]) ** 2)


def test_training_goes_on_from_the_shipped_weights(tmp_path):
    pytest.importorskip("torch")
    from radiomap_reconstructor.locating.training.__main__ import train

    train(tmp_path / "next.safetensors", [shipped("models/sites")], 1, 0.3, start_from=shipped(WEIGHTS))
    before = load_file(shipped(WEIGHTS))
    after = load_file(tmp_path / "next.safetensors")
    assert 0 < max(np.abs(after[name] - before[name]).max() for name in before) < 0.01
