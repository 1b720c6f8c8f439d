from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radiomap_core.geo.lattice import Lattice, reachable
from uncertainty_planner.planners.uaps import cheapest_tour, draw_candidates, step_cost
from uncertainty_planner.planners.uaps.order import best_order
from uncertainty_planner.settings import PlannerSettings

seeds = st.integers(0, 10_000)


def maze(seed):
    rng = np.random.default_rng(seed)
    blocked = rng.random((7, 11)) < 0.2
    blocked[0] = False
    free = reachable(blocked, (0, 0))
    return rng, free, step_cost(rng.random(free.shape), free, 0.9)


def a_star(free, cost):
    graph = nx.grid_2d_graph(*free.shape).subgraph(map(tuple, np.argwhere(free).tolist())).to_directed()

    def heuristic(a, b):
        return 0.1 * (abs(a[0] - b[0]) + abs(a[1] - b[1]))

    return lambda a, b: nx.astar_path_length(graph, a, b, heuristic, lambda _, entered, __: cost[entered])


@given(seeds, st.integers(1, 6))
def test_order_is_the_cheapest_of_all_permutations(seed, n):
    costs = np.random.default_rng(seed).random((n + 1, n + 1))

    def total(order):
        return sum(costs[a, b] for a, b in pairwise([0, *order]))

    order = best_order(costs)
    assert sorted(order) == list(range(1, n + 1))
    assert total(order) == pytest.approx(min(map(total, permutations(range(1, n + 1)))))


@given(seeds, st.integers(1, 4))
def test_tour_costs_what_a_star_and_brute_force_find(seed, n):
    rng, free, cost = maze(seed)
    stops = rng.choice(np.argwhere(free), n + 1, replace=False)
    start, *goals = map(tuple, stops.tolist())
    leg = a_star(free, cost)
    cheapest = min(sum(leg(a, b) for a, b in pairwise([start, *order])) for order in permutations(goals))

    cells = cheapest_tour(cost, free, stops)
    assert cost[tuple(cells[1:].T)].sum() == pytest.approx(cheapest)
    assert tuple(cells[0]) == start
    assert set(goals) <= set(map(tuple, cells.tolist()))
    assert (np.abs(np.diff(cells, axis=0)).sum(1) == 1).all()


@given(seeds)
def test_integral_over_the_tree_equals_the_sum_along_each_path(seed):
    _, free, cost = maze(seed)
    tree = Lattice(free, diagonals=True).search(cost, [(0, 0)])[0]
    integral, length = tree.integrate(cost)
    assert integral[free] == pytest.approx(tree.cost[free])
    for cell in np.argwhere(free)[::7]:
        assert length[tuple(cell)] == pytest.approx(np.hypot(*np.diff(tree.path_to(cell), axis=0).T).sum())


def test_step_cost_runs_from_one_to_one_minus_beta():
    free = np.ones((1, 3), bool)
    assert step_cost(np.array([[2.0, 4.0, 6.0]]), free, 0.9)[0] == pytest.approx([1, 0.55, 0.1])
    assert (step_cost(np.full((1, 3), 5.0), free, 0.9) == 1).all()


def test_candidates_are_drawn_by_variance_over_distance():
    loss, eligible = np.array([[9.0, 1, 3, 8]]), np.array([[False, True, True, True]])
    settings, rng = PlannerSettings(candidates=1, kappa=1), np.random.default_rng(0)
    drawn = [draw_candidates(loss, (0, 0), eligible, settings, rng)[0, 1] for _ in range(3000)]
    assert np.bincount(drawn) / 3000 == pytest.approx(np.array([0, 1 / 2, 3 / 3, 8 / 4]) / 3.5, abs=0.025)


def test_fewer_free_cells_than_candidates_are_each_drawn_once():
    eligible = np.eye(3, dtype=bool)
    drawn = draw_candidates(np.zeros((3, 3)), (0, 1), eligible, PlannerSettings(), np.random.default_rng(0))
    assert sorted(drawn.tolist()) == [[0, 0], [1, 1], [2, 2]]
