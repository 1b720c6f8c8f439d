"""The buildings' shadows, against geometry worked by hand and against a traced site."""

from dataclasses import replace

import numpy as np
import pytest

from radiomap_core.covariance import ray_coordinates
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.terrain import Terrain
from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, Samples
from radiomap_reconstructor.methods.flow import reconstruct_flow
from radiomap_reconstructor.methods.flow.sight import Sight
from radiomap_reconstructor.methods.result import Job
from radiomap_reconstructor.networks.channels import SITE, TAILS
from radiomap_reconstructor.observations import Observations
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings

GRID = Grid((48, 64), 8.0)
SOURCE_M = (44.0, 196.0, 10.0)


def walls_m(*columns):
    """Each is 30 m high, and runs from y = 160 to 232 m."""
    height_m = np.zeros(GRID.shape)
    height_m[20:29, columns] = 30
    return height_m


def flown(grid=GRID):
    """Lanes at 40 m. The wall of column 13 takes 15 dB from the rays that pass through it."""
    position_m = grid.positions_m([40])[0, ::3].reshape(-1, 3)
    east_m, north_m, up_m = (position_m - SOURCE_M).T
    behind = (east_m > 60) & (np.abs(north_m) < east_m * 36 / 60) & (up_m < east_m * 20 / 60)
    level_db = np.random.default_rng(0).normal(-15 - 10 * np.log10(east_m**2 + north_m**2 + up_m**2) - 15 * behind, 1)
    return Samples(np.arange(len(level_db), dtype=float), position_m, level_db, np.full(len(level_db), FLIGHT))


def observed(buildings_m, grid=GRID, altitudes_m=(40.0,)):
    observations = Observations.of_samples(flown(grid), grid, np.array(altitudes_m), None, SOURCE_M)
    return replace(observations, buildings_m=buildings_m)


def sight_of(buildings_m, grid=GRID):
    rays = ray_coordinates(grid.positions_m([40, 100]), SOURCE_M, grid.terrain)
    return Sight.of(observed(buildings_m, grid, (40.0, 100.0)), rays, SOURCE_M, 0.0)


def test_a_wall_shades_what_lies_behind_it_and_under_the_ray_over_its_top():
    shadow = sight_of(walls_m(13)).shadow
    for plane, edge_m in enumerate((44 + 90, 44 + 270)):  # the ray rises 20 m in 60
        assert GRID.centres_m()[24, np.argmax(shadow[plane, 24] > 0.5), 0] == pytest.approx(edge_m, rel=0.07)
    assert shadow[0, 24, 40] > 0.99
    assert shadow[0, :, :13].max() < 0.01
    assert shadow[0, [2, 45], 30].max() < 0.01


def test_a_shadow_is_deep_only_behind_two_buildings():
    one, two = (sight_of(walls_m(*columns)).deep_shadow[0, 24, 50] for columns in ((13, 14, 15), (13, 17)))
    assert one == 0
    assert two > 0.99


def test_a_ridge_casts_the_shadow_of_a_wall_as_high():
    hilly = replace(GRID, terrain=Terrain.level(GRID))
    hilly = replace(GRID, terrain=replace(hilly.terrain, z_m=walls_m(13)))
    assert sight_of(0 * walls_m(), hilly).shadow[..., 14:] == pytest.approx(sight_of(walls_m(13)).shadow[..., 14:])


def test_the_readings_agree_with_the_wall_that_they_met_and_with_no_other():
    observations = observed(None, altitudes_m=(40.0, 100.0))
    levels_db = observations.level_db + 20 * np.log10(np.linalg.norm(observations.position_m - SOURCE_M, axis=1))
    right, wrong = (sight_of(each).agreement(observations, levels_db) for each in (walls_m(13), walls_m(1)))
    assert right > 0.8
    assert abs(wrong) < 0.2


def test_the_check_leaves_out_buildings_that_mislead_the_network():
    def credulous(features):
        outputs = np.zeros((len(features), TAILS.stop, *features.shape[2:]), np.float32)
        outputs[:, 0] = -8 * features[:, SITE.inputs.index("shadow")]
        return outputs

    job = Job(ReconstructorSettings(), {SITE.network: credulous}, np.random.default_rng(0), 0)
    misled, bare = (reconstruct_flow(observed(each), job) for each in (walls_m(13)[::-1, ::-1] + walls_m(1), None))
    assert (misled.check.buildings_used, bare.check.buildings_used) == (False, None)
    assert np.array_equal(misled.rss_dbm, bare.rss_dbm)
    assert "buildings' shadows made it worse" in misled.check.describe()


def test_a_building_of_unknown_height_casts_no_shadow_and_another_grid_is_refused():
    def mapped(buildings_m):
        mapper = Reconstructor(ReconstructorSettings(threads=1, views=1, check_prior=False, flow_steps=0))
        return mapper.map_layers(flown(), GRID, [40], None, {"signal": SOURCE_M}, buildings_m=buildings_m).rss_dbm

    assert np.array_equal(mapped(walls_m(13) / 30 * 1000), mapped(walls_m()))
    with pytest.raises(RadiomapError, match="the buildings have the shape"):
        mapped(walls_m().T)
