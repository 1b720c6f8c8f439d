import numpy as np
import shapely
from support.rig import GRID, open_site

from radiomap_core.geo.legs import flyable_legs


def test_a_staircase_becomes_straight_legs_with_a_corner_where_planning_resumes():
    stairs = np.cumsum([(5, 5)] + [(0, 1), (1, 0)] * 10 + [(0, 1)] * 10, 0)
    start_m = GRID.centres_m(stairs[0]) + 0.5
    legs, firm = flyable_legs(open_site().airspace, start_m, stairs, 24, 4.0)
    assert (legs.tolist(), firm) == ([start_m.tolist(), *GRID.centres_m(stairs[[20, 24, 30]]).tolist()], 3)


def test_a_diagonal_step_past_a_blocked_corner_is_flown_around_it():
    obstacles = np.zeros(GRID.shape, bool)
    obstacles[5, 6] = True
    cells = np.array([(4, 4), (5, 5), (6, 6), (7, 7)])
    legs, _ = flyable_legs(open_site(obstacles=obstacles).airspace, GRID.centres_m(cells[0]), cells, 3, 4.0)
    assert not shapely.LineString(legs).intersects(shapely.box(-26, -50, -22, -46))
    assert legs[[0, -1]].tolist() == GRID.centres_m(cells[[0, -1]]).tolist()
