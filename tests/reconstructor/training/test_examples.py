"""What the locator and the ray network are taught, against sites whose truth is known in closed form."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch

from radiomap_core.grid import Grid
from radiomap_reconstructor.methods.flow.rays import COLUMNS
from radiomap_reconstructor.networks.channels import LOCATOR_INPUTS, RAY_INPUTS
from radiomap_reconstructor.training import losses, surveys
from radiomap_reconstructor.training.batches import Batches
from radiomap_reconstructor.training.library import SiteTransmitter
from radiomap_reconstructor.training.stages import STAGES, schedule

GRID, PLACE_M = Grid((64, 64), 8.0), np.array([330.0, 150.0, 20.0])
LOCATOR, RAYS, *_ = STAGES["flow"]


def batch_of(stage, gain_db, monkeypatch, step=0):
    for share, value in {"OPEN": 0, "ROUGH": 0, "MISPLACED": 0, "PLACED": 1, "FLOORED": 1}.items():
        monkeypatch.setattr(surveys, share, value)
    altitudes_m = np.array([40.0, 50.0])
    away_m = np.stack([np.dstack([GRID.centres_m(), np.full(GRID.shape, z)]) for z in altitudes_m]) - PLACE_M
    levels_db = -20 * np.log10(np.linalg.norm(away_m, axis=-1)) + gain_db(np.arctan2(away_m[..., 1], away_m[..., 0]))
    library = SimpleNamespace(
        sites=[SiteTransmitter(GRID, altitudes_m, levels_db, np.zeros(GRID.shape), PLACE_M)], has_maps=False
    )
    return {key: torch.from_numpy(array) for key, array in Batches(stage, library, {}, 4, (0,)).at(step).items()}


@pytest.mark.parametrize("step", [0, 1, 2])
def test_the_locators_spot_is_among_the_strongest_readings_in_every_view(monkeypatch, step):
    batch = batch_of(LOCATOR, lambda azimuth: 0, monkeypatch, step)
    first = LOCATOR_INPUTS.index("near_level_0")
    strongest = batch["features"][:, first : first + 3].amax(1).flatten(1).argmax(1)
    apart = np.subtract(
        *(np.unravel_index(i.numpy(), (80, 80)) for i in (strongest, batch["spot"].flatten(1).argmax(1)))
    )
    assert np.median(np.hypot(*apart)) < 8
    assert set(batch["height"].double().numpy().ravel().round(2)) <= {0, 0.4, 0.5}


def test_the_ray_loss_reads_the_image_where_the_readings_were_put(monkeypatch):
    batch = batch_of(RAYS, lambda azimuth: 10 * np.sin(azimuth) + 8 * np.cos(2 * azimuth), monkeypatch)

    def by_azimuth(features):
        count = features[:, RAY_INPUTS.index("heard")]
        sums = (count * features[:, RAY_INPUTS.index("level")]).sum(1, keepdim=True), count.sum(1, keepdim=True) + 1e-3
        total, count = (torch.nn.functional.avg_pool1d(values, 5, 1, 2) for values in sums)
        level = (total / count).expand(-1, features.shape[2], -1)
        return torch.stack([level, 0 * level, 0 * level, 0 * level], 1)

    right, half_turned = (
        losses.ray_loss({"rays": network}, batch, None)[1]["rays_rmse_db"]
        for network in (by_azimuth, lambda features: by_azimuth(features).roll(COLUMNS // 2, -1))
    )
    assert right < 4 < 8 < half_turned


@pytest.mark.parametrize("steps", [1, 7, 1000])
@pytest.mark.parametrize("sites", [[], ["a site"]])
def test_the_stages_share_out_every_step_in_order(steps, sites):
    stages = schedule("flow", [], SimpleNamespace(sites=sites, has_maps=True), steps)
    assert [step for _, own in stages for step in own] == list(range(steps))
    every = ["locator", "rays", "site_source", "source"]
    assert [stage.networks[0] for stage, _ in stages] == (every if sites else ["source"])
