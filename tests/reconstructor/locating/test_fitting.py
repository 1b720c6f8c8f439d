import numpy as np
import pytest
from safetensors.numpy import load_file
from scipy.special import softmax

from radiomap_core.resources import shipped
from radiomap_reconstructor.locating.picture import OFFSETS, Picture
from radiomap_reconstructor.training.hunts.examples import invented_hunt


def test_the_odds_of_an_example_are_those_of_its_true_place():
    """Then the chance of the pixels that are likelier than the true one is spread evenly from 0 to 1."""
    rng = np.random.default_rng(0)
    likelier = []
    for _ in range(300):
        hunt = invented_hunt(rng)
        chance = softmax(hunt.log_odds + rng.normal(0, 1e-3, hunt.log_odds.shape))
        ix, iy = (hunt.offset - OFFSETS.min()).round().astype(int)
        likelier.append(chance[chance > chance[iy, ix]].sum())
    assert np.quantile(likelier, [0.25, 0.5, 0.75]) == pytest.approx([0.25, 0.5, 0.75], abs=0.08)


def test_the_pixels_of_a_picture_tile_the_ground():
    picture = Picture.of(np.array([[0.0, 0, 40], [300, 100, 40]]), np.array([-60.0, -70]), None)
    assert picture.offsets(picture.places_m()) == pytest.approx(OFFSETS)
    assert picture.areas_m2.sum() == pytest.approx(np.ptp(picture.places_m(np.array([[-40, 0], [40, 0]]))[:, 0]) ** 2)


def test_training_goes_on_from_the_shipped_weights(tmp_path):
    pytest.importorskip("torch")
    from radiomap_reconstructor.training.loop import train
    from radiomap_reconstructor.training.settings import TrainSettings

    settings = TrainSettings(method="locating", start_from="shipped", steps=1, learning_rate=0.1, batch=4, threads=1)
    (report,) = train([shipped("models/sites")], tmp_path, settings.model_copy(update={"validation_batches": 4}))
    before = load_file(shipped("models/locating.safetensors"))
    after = load_file(tmp_path / "locating.safetensors")
    assert report.validation["picture_gain_nats"] > 0.5
    assert 0 < max(np.abs(after[name] - before[name]).max() for name in before) < 0.01
