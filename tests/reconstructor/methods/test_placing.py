"""The locator and the ray network's image, with stand-in networks whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest

from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, Samples
from radiomap_reconstructor.methods.flow.locator import likely_places
from radiomap_reconstructor.methods.flow.rays import predict_rays
from radiomap_reconstructor.methods.kriging.fit import Candidate, fit_covariance
from radiomap_reconstructor.networks.channels import LOCATOR_INPUTS, RAY_INPUTS
from radiomap_reconstructor.observations import Observations

GRID = Grid((40, 56), 8.0, (-100.0, 30.0))
SOURCE_M, FAR_M = (220.0, 130.0, 10.0), (-50.0, 300.0, 10.0)


def cells_m(z_m):
    return GRID.positions_m([z_m])[0]


def free_space_db(position_m):
    return -15 - 20 * np.log10(np.linalg.norm(position_m - SOURCE_M, axis=-1))


def observations_at(z_m, level_db=free_space_db, altitudes_m=None):
    position_m = cells_m(z_m).reshape(-1, 3)
    samples = Samples(np.nan * position_m[:, 0], position_m, level_db(position_m), np.full(GRID.size, FLIGHT))
    return Observations.of_samples(samples, GRID, np.array(altitudes_m or [z_m], float))


def strongest_spot(none=-1.0):
    """A locator that believes in the strongest readings, at a quarter of the flight's height."""

    def network(features):
        level = features[:, LOCATOR_INPUTS.index("near_level_1")]
        return np.stack([60 * level, 0 * level + 0.25, 0 * level + none], 1)

    return network


@pytest.mark.parametrize("views", [1, 8])
def test_the_located_place_is_where_the_network_points_in_every_view(views):
    (found,) = likely_places(observations_at(40), strongest_spot(), views)
    assert found.place_m == pytest.approx(SOURCE_M, abs=2.5)
    assert 3 < found.std_m < 25


@pytest.mark.parametrize(
    ("observations", "network"),
    [
        (observations_at(40), strongest_spot(none=1.0)),
        (observations_at(40)[np.arange(0, GRID.size, 150)], strongest_spot()),
        (observations_at(0), strongest_spot()),
        (observations_at(40), None),
    ],
    ids=["several transmitters", "few readings", "no height", "older weights"],
)
def test_without_a_clear_answer_only_a_given_position_counts(observations, network):
    assert likely_places(observations, network, 2) == []
    assert [place.place_m for place in likely_places(replace(observations, source_m=FAR_M), network, 2)] == [FAR_M]


def test_a_place_that_the_locator_only_thinks_possible_is_tried_without_its_backing():
    (doubted,), (believed,) = (likely_places(observations_at(40), strongest_spot(none), 2) for none in (0.25, -0.25))
    assert doubted.nats == 0 < believed.nats


def test_only_a_refuted_position_gets_a_rival_and_the_fit_takes_the_better():
    observations = observations_at(40)
    (right,) = likely_places(replace(observations, source_m=SOURCE_M), strongest_spot(), 2)
    wrong, rival = likely_places(replace(observations, source_m=FAR_M), strongest_spot(), 2)
    assert (right.place_m, wrong.place_m) == (SOURCE_M, FAR_M)
    assert wrong.nats < rival.nats == right.nats > 0
    for places in ([wrong, rival], [rival, wrong], [Candidate(rival.place_m, 99.0), rival]):
        fitted = fit_covariance(observations, 200, places)
        assert (fitted.source_m, fitted.source_std_m) == (rival.place_m, rival.std_m)


@pytest.mark.parametrize("views", [1, 4])
@pytest.mark.parametrize(("flown_m", "unflown_m"), [(30, 50), (-10, -30)], ids=["above the antenna", "below it"])
def test_a_shadow_and_a_lobe_carry_over_to_an_unflown_altitude_along_their_rays(views, flown_m, unflown_m):
    def level_db(position_m):
        east, north, up = np.moveaxis(position_m - SOURCE_M, -1, 0)
        shadow = np.exp(-(((np.arctan2(north, east) - 2.4) / 0.3) ** 2))
        return free_space_db(position_m) - 15 * shadow - 20 * np.arctan2(up, np.hypot(east, north))

    def smoother(features):
        level = features[:, RAY_INPUTS.index("near_level")]
        return np.stack([level, 0 * level + 0.7, 0 * level, 0 * level], 1)

    altitudes_m = sorted([flown_m, unflown_m])
    mean_db, std_db = predict_rays(observations_at(flown_m, level_db, altitudes_m), SOURCE_M, 0, smoother, views)
    error_db = mean_db[altitudes_m.index(unflown_m)] - level_db(cells_m(unflown_m))
    range_m = np.hypot(*np.moveaxis(GRID.centres_m() - SOURCE_M[:2], -1, 0))
    assert np.abs(error_db)[(range_m > 100) & (range_m < 200)].max() < 1.5
    assert std_db == pytest.approx(10, rel=1e-4)
