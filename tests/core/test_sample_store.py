"""The store that the nodes keep in step, and the one transmitter's levels that the `samples` topic shows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radiomap_core import sample_store
from radiomap_core.grid import Grid
from radiomap_core.sample_store import LevelFeed, SampleStore
from radiomap_core.samples import Samples

GRID = Grid((2, 50), 4.0, (0.0, -4.0))


def heard(*rows, x_m=1.0, source="flight"):
    """Samples from (name, level) pairs."""
    names, n = tuple(dict.fromkeys(name for name, _ in rows)), len(rows)
    numbers, levels = np.array([names.index(name) for name, _ in rows]), np.array([level for _, level in rows], float)
    position_m = np.tile([x_m, 0, 30], (n, 1))
    later = (numbers, np.full(n, 45.0), np.full(n, 2), names, {"sinr_db": levels + 60, "rsrq_db": np.full(n, -9.5)})
    return Samples(np.zeros(n), position_m, levels, np.full(n, source), *later)


def listing(samples):
    return [(samples.transmitter_names[i], db) for i, db in zip(samples.transmitter, samples.rss_dbm, strict=True)]


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 12), st.integers(0, 10)), max_size=20))
def test_a_copy_ends_with_each_sample_once_however_points_and_names_are_lost_late_or_repeated(deliveries):
    rows = [(f"cell {i // 3}", -50 - i / 4) for i in range(30)]
    bridge, copy = SampleStore(GRID, None), SampleStore(GRID, None)
    for first in range(0, 30, 4):
        bridge.append(heard(*rows[first : first + 4]))
    for first, length, named in deliveries:
        copy.add(bridge.points[first : first + length])
        copy.name(bridge.names[:named])
        assert listing(copy.samples()) == rows[: len(copy)]
    copy.add(bridge.points[len(copy) :])
    copy.name(bridge.names)
    np.testing.assert_equal(vars(copy.samples()), vars(heard(*rows)))
    assert copy.mapped == 30


@pytest.mark.parametrize(("floor_db", "mapped"), [(None, 1), (-100.0, 2), (0.0, 2)])
def test_a_sample_that_was_not_heard_is_mapped_only_under_a_floor(floor_db, mapped):
    store, rows = SampleStore(GRID, floor_db), [("a", -60), ("b", np.nan)]
    for samples in (heard(*rows), heard(*rows, source="transit"), heard(*rows, x_m=-1)):
        store.append(samples)
    assert (len(store), store.mapped, store.outside) == (6, mapped, mapped)


def test_names_past_the_limit_are_counted_and_the_known_ones_carry_on(monkeypatch):
    monkeypatch.setattr(sample_store, "MAX_NAMES", 2)
    store = SampleStore(GRID, None)
    store.append(heard(("a", -1), ("b", -2), ("c", -3)))
    store.append(heard(("d", -4), ("b", -5)))
    assert (listing(store.samples()), store.unlisted) == ([("a", -1), ("b", -2), ("b", -5)], 2)


def test_the_feed_has_one_transmitters_levels_under_consecutive_indices():
    store = SampleStore(GRID, -100.0)
    feed = LevelFeed(store)
    assert len(feed.update()) == 0
    store.append(heard(("a", -1), ("b", -2), ("a", np.nan), ("a", -3)))
    assert feed.update()["rss_dbm"].tolist() == [-1, -3]
    store.append(heard(("b", -4), ("a", -5)))
    assert feed.update("b").tolist() == [(1, 0, 30, level, 0, index, 0) for index, level in enumerate([-1, -3, -4])]
    store.append(heard(("b", -6)))
    assert len(feed.update("not yet heard")) == 3
