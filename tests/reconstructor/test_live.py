"""Updates in flight estimate only what is new, and within their budget."""

import numpy as np
import pytest

from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, Samples
from radiomap_reconstructor import reconstructor
from radiomap_reconstructor.live import ALWAYS_UPDATED, LiveMap
from radiomap_reconstructor.methods.result import Result
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings

GRID = Grid((12, 12), 4.0)


def readings(numbers):
    """One for each number, of the transmitter of that name. The higher the number, the stronger it is."""
    numbers = np.array(numbers)
    position_m = np.random.default_rng(0).uniform((0, 0, 50), (48, 48, 50), (len(numbers), 3))
    names = tuple(str(number) for number in range(numbers.max() + 1))
    source = np.full(len(numbers), FLIGHT)
    time_s = np.arange(len(numbers), dtype=float)
    return Samples(time_s, position_m, numbers - 90.0, source, transmitter=numbers, transmitter_names=names)


@pytest.fixture
def update(monkeypatch):
    """Maps such readings, and gives the transmitters that were estimated, in order, and those of the layers."""
    estimated = []

    def estimate(observations, job, held_out):
        estimated.append(round(observations.level_db[0] + 90))
        return Result(np.full(observations.shape, observations.level_db[0]), np.ones(observations.shape), 1.0)

    def update(numbers, live):
        estimated.clear()
        mapper = Reconstructor(ReconstructorSettings(method="kriging"))
        names = mapper.map_layers(readings(numbers), GRID, [50], floor_db=-100, live=live).transmitter_names
        return list(estimated), [int(name) for name in names]

    monkeypatch.setattr(reconstructor, "_estimate", estimate)
    return update


def test_only_a_transmitter_with_new_readings_is_estimated_again(update):
    live = LiveMap()
    assert update([0, 1, 2], live) == ([2, 1, 0], [0, 1, 2])
    assert update([0, 1, 2, 1], live) == ([1], [0, 1, 2])


def test_short_of_time_the_server_is_always_updated_and_no_other_waits_for_ever(update):
    live = LiveMap(budget_s=0)
    everyone = list(range(20))
    rounds = [update(everyone * scans, live) for scans in range(1, 10)]
    assert rounds[0][1] == everyone[-ALWAYS_UPDATED:]
    assert all(estimated[0] == 19 and len(estimated) == ALWAYS_UPDATED for estimated, _ in rounds)
    assert {number for estimated, _ in rounds[3:] for number in estimated} == set(everyone)
    assert rounds[3][1] == everyone


def test_a_live_map_is_the_saved_one_without_its_draws():
    samples = readings([0, 1] * 6)
    live, saved = (Reconstructor().map_layers(samples, GRID, [50], live=each) for each in (LiveMap(), None))
    assert live.draws_dbm is None and len(saved.draws_dbm) == 8
    assert all(np.array_equal(getattr(live, key), getattr(saved, key)) for key in ("rss_dbm", "std_db", "tails"))
