import numpy as np
import pytest
import shapely
from scipy import ndimage
from scipy.sparse.csgraph import shortest_path
from support.random_areas import random_site

from radiomap_core.errors import RadiomapError
from radiomap_core.geo import lattice
from radiomap_core.geo.airspace import Airspace
from radiomap_core.grid import Grid

STEPS = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])


def sites(count):
    for seed in range(count):
        site = random_site(seed)
        yield site, Airspace(site.grid, site.polygon, site.buildings, site.margin_m), np.random.default_rng(seed)


def is_safe(site, points):
    # GEOS smooths an outline by a hundredth of the distance before it offsets it.
    return site.clearance_m(points) > max(0.99 * site.margin_m - 0.005, 0)


def length(points):
    return np.linalg.norm(np.diff(points, axis=0), axis=1).sum()


def wander(airspace, rng, steps):
    free = np.pad(~airspace.blocked, 1)
    cells, heading = [rng.choice(np.argwhere(free))], 0
    for _ in range(steps):
        heading = rng.integers(4) if rng.random() < 0.4 else heading
        if free[tuple(cells[-1] + STEPS[heading])]:
            cells.append(cells[-1] + STEPS[heading])
    return airspace.grid.centres_m(np.array(cells) - 1)


def test_no_leg_of_a_straightened_path_or_its_way_home_leaves_200_random_areas():
    detours = 0
    for site, airspace, rng in sites(200):
        staircase = wander(airspace, rng, 400)
        path = airspace.straighten(staircase, 2 * site.grid.resolution_m)
        assert airspace.allows(path)
        assert is_safe(site, path)
        assert (
            shapely.distance(shapely.points(staircase), shapely.LineString(path)).max()
            <= 2.001 * site.grid.resolution_m
        )
        for _ in range(3):
            leg = rng.integers(len(path) - 1)
            here = path[leg] + rng.random() * (path[leg + 1] - path[leg])
            way = airspace.route(here, path[0])
            assert np.array_equal(way[[0, -1]], [here, path[0]])
            assert airspace.allows(way)
            assert is_safe(site, way)
            detours += len(way) > 2
    assert detours > 100


def test_every_step_between_free_neighbours_is_allowed_and_few_cells_are_given_up():
    for site, airspace, _ in sites(40):
        free = np.pad(~airspace.blocked, 1)
        for step in STEPS[:2]:
            runs = ndimage.label(free, np.outer(*(np.ones(3) if along else [0, 1, 0] for along in step)))[0]
            for rows, columns in ndimage.find_objects(runs):
                ends = site.grid.centres_m([(rows.start - 1, columns.start - 1), (rows.stop - 2, columns.stop - 2)])
                assert airspace.allows(ends)
                assert is_safe(site, ends)
        roomy = site.polygon.buffer(-1.5 * site.margin_m - 1.01 * site.grid.resolution_m)
        far_from_buildings = ~ndimage.maximum_filter(site.buildings, 5)
        assert not airspace.blocked[shapely.contains_xy(roomy, *site.grid.centres_m().T).T & far_from_buildings].any()


def test_without_a_margin_a_leg_is_allowed_exactly_when_it_touches_nothing():
    verdicts = []
    for site, airspace, rng in sites(60):
        for _ in range(25):
            leg = rng.uniform(site.grid.bounds_m[:2], site.grid.bounds_m[2:]) + rng.normal(0, 25, (2, 2))
            verdicts.append(airspace.allows(leg, keep_margin=False))
            assert verdicts[-1] == (site.clearance_m(leg) > 0)
            assert not airspace.allows(leg) or is_safe(site, leg)
    assert 100 < sum(verdicts) < len(verdicts) - 100


def test_routes_are_close_to_the_shortest_in_a_visibility_graph():
    ratios = []
    for site, _, rng in sites(25):
        airspace = Airspace(Grid.covering(site.polygon.bounds, 2.0), site.polygon)
        a, b = airspace.grid.centres_m(rng.choice(np.argwhere(~airspace.blocked), 2))
        nodes = np.vstack([a, b, *(ring[:-1] for ring in site.rings)])
        pairs = np.stack(np.broadcast_arrays(nodes[:, None], nodes), 2)
        seen = shapely.covers(site.polygon.buffer(1e-6), shapely.linestrings(pairs))
        best = shortest_path(np.linalg.norm(nodes[:, None] - nodes, axis=2) * seen, indices=0)[1]
        ratios.append(length(airspace.route(a, b)) / best)
    assert min(ratios) >= 1 - 1e-6
    assert max(ratios) < 1.15
    assert np.mean(ratios) < 1.03


def walled(size=200, gap=True):
    blocked = np.zeros((size, size), bool)
    blocked[: -3 if gap else None, size // 2] = True
    return Airspace(Grid((size, size), 1.0), blocked=blocked)


def test_a_detour_far_longer_than_the_distance_is_found():
    way = walled().route((98.5, 0.5), (102.5, 0.5))
    assert len(way) <= 4
    assert length(way) == pytest.approx(2 * 197, abs=4)


def test_a_wall_cuts_off_the_cells_behind_it():
    airspace = walled(gap=False)
    assert airspace.route((98.5, 0.5), (102.5, 0.5)) is None
    assert np.array_equal(airspace.cut_off((3, 3)), np.indices((200, 200))[1] >= 100)
    assert airspace.cut_off((100.5, 3)).all()


def test_routes_home_need_no_search_after_the_first(monkeypatch):
    airspace = walled()
    airspace.cut_off((3, 3))
    for goal in range(12):  # other routes in between do not push home's search out of memory
        airspace.route((98.5, 190.5), (103.5, 180.5 + goal))
    monkeypatch.setattr(lattice, "dijkstra", None)
    for start in ((150, 20), (101.7, 1.2), (199, 100)):
        assert airspace.allows(airspace.route(start, (3, 3)))


def test_there_is_no_way_between_blocked_cells_that_meet_at_a_corner():
    airspace = Airspace(Grid((4, 4), 1.0), blocked=np.eye(4, dtype=bool))
    assert not airspace.allows([(1.5, 0.5), (0.5, 1.5)])
    assert airspace.route((1.5, 0.5), (0.5, 1.5)) is None


def test_a_vehicle_blown_into_the_margin_has_a_way_home_and_one_outside_the_fence_has_none():
    airspace = Airspace(Grid((25, 25), 4.0), shapely.box(0, 0, 100, 100), margin_m=5)
    way = airspace.route((1, 50), (80, 80))
    assert not airspace.allows(way)
    assert airspace.allows(way, keep_margin=False)
    assert airspace.allows(way[1:])
    assert length(way[:2]) < 6
    assert airspace.route((-1, 50), (80, 80)) is None


def test_a_margin_of_half_a_cell_costs_no_cell_and_a_huge_one_costs_all():
    grid, square = Grid((25, 25), 4.0), shapely.box(0, 0, 100, 100)
    assert not Airspace(grid, square, margin_m=2).blocked.any()
    nowhere = Airspace(grid, square, margin_m=60)
    assert nowhere.blocked.all()
    assert not nowhere.allows([(50, 50)])
    assert nowhere.route((50, 50), (51, 51)) is None


def test_a_staircase_becomes_one_leg_and_a_turn_back_is_kept():
    airspace = Airspace(Grid((20, 20), 4.0))
    staircase = airspace.grid.centres_m([(step // 2, (step + 1) // 2) for step in range(31)])
    assert airspace.straighten(staircase, 4).tolist() == [[2, 2], [62, 62]]
    assert airspace.straighten(np.vstack([staircase, staircase[-2::-1]]), 4).tolist() == [[2, 2], [62, 62], [2, 2]]
    assert len(airspace.straighten(staircase, 0)) == 31


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300, 81.0])
def test_points_that_are_not_on_the_grid_are_never_allowed(bad):
    airspace = Airspace(Grid((20, 20), 4.0), blocked=np.eye(20, dtype=bool))
    assert not airspace.allows([(30, 2), (bad, 2)])
    assert airspace.route((30, 2), (bad, 2)) is None
    assert airspace.route((30, bad), (30, 2)) is None


@pytest.mark.parametrize("wrong", [{"blocked": np.zeros((3, 2))}, {"margin_m": -1}, {"margin_m": np.nan}])
def test_bad_arguments_are_refused(wrong):
    with pytest.raises(RadiomapError):
        Airspace(Grid((2, 3), 1.0), **wrong)
