import numpy as np
import pytest

from radiomap_core.geo.trajectory import Timetable
from radiomap_core.geo.volume import Volume
from radiomap_core.grid import Grid
from radiomap_core.settings import MotionSettings
from uncertainty_planner.curves import connect, round_corners

MOTION, GRID = MotionSettings(speed_mps=8), Grid((50, 50), 8.0)


def right_angle(z_m):
    return np.array([(4, 204, z_m), (204, 204, z_m), (204, 396, z_m)], float)


def test_a_rounded_corner_is_flown_at_nearly_full_speed():
    table = Timetable(round_corners(Volume(GRID, [40]), right_angle(40), MOTION)[0], MOTION)
    assert table.speeds_mps(np.linspace(50, 300, 200)).min() > 6.5
    assert table.duration_s < Timetable(right_angle(40), MOTION).duration_s - 4


def test_a_curve_is_tightened_round_a_building_only_at_the_heights_that_it_reaches():
    roofs_m = np.zeros(GRID.shape)
    roofs_m[26:40, 10:25] = 50
    volume = Volume(GRID, [40, 60], roofs_m)
    low_m, high_m = (round_corners(volume, right_angle(z_m), MOTION)[0] for z_m in (40, 60))
    assert len(low_m) > 3
    assert not ((low_m[:, 0] < 200) & (low_m[:, 1] > 208)).any()
    assert ((high_m[:, 0] < 200) & (high_m[:, 1] > 208)).any()


def test_waypoints_in_a_building_or_behind_a_wall_are_left_out():
    roofs_m = np.zeros(GRID.shape)
    roofs_m[:, 30] = np.inf
    waypoints_m = np.array([(4, 4, 40), (244, 4, 40), (300, 4, 40), (100, 90, 40)], float)
    assert connect(Volume(GRID, [40], roofs_m), waypoints_m) == pytest.approx(waypoints_m[[0, 3]])
