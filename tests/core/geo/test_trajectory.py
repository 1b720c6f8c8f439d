import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radiomap_core.geo.trajectory import Timetable, Trajectory
from radiomap_core.settings import MotionSettings

MOTION = MotionSettings(speed_mps=8)  # of its 2.5 m/s², a setpoint uses 2


def arc(radius_m, turns=3):
    angle = np.linspace(0, 2 * np.pi * turns, 100 * turns + 1)
    return np.c_[radius_m * np.cos(angle), radius_m * np.sin(angle), np.full(len(angle), 40)]


def wandering(seed):
    """Long and short legs, with sharp and gentle corners."""
    rng = np.random.default_rng(seed)
    heading = (rng.normal(size=40) * rng.choice([0.05, 0.15, 1.5])).cumsum()
    lengths_m = rng.uniform(0.5, 1.5, (40, 1)) * rng.choice([2, 10])
    return (lengths_m * np.c_[np.cos(heading), np.sin(heading), 0.3 * np.sin(heading / 2)]).cumsum(0)


def follow(points_m):
    trajectory = Trajectory(points_m[0], MOTION)
    trajectory.replace_from(0, points_m[1:])
    return trajectory


def test_a_straight_leg_takes_its_length_over_the_speed_plus_one_ramp():
    table = Timetable(np.array([[0, 0, 40], [400, 0, 40]]), MOTION)
    assert table.duration_s == pytest.approx(400 / 8 + 8 / 2)
    assert table.along_m(np.array([1, 4, 10, 53, 99])) == pytest.approx([1, 16, 64, 399, 400])
    assert table.times_s(np.array([1, 16, 64, 399])) == pytest.approx([1, 4, 10, 53])
    assert Timetable(np.array([[0, 0, 40], [400, 0, 40]]), MOTION, 8).duration_s == pytest.approx(400 / 8 + 2)


@pytest.mark.parametrize(("rise_m", "mps"), [(60, 2), (-60, 1.2)])
def test_climbs_and_descents_keep_their_own_speeds(rise_m, mps):
    assert Timetable(np.array([[0, 0, 70], [0, 0, 70 + rise_m]]), MOTION).duration_s == pytest.approx(
        60 / mps + mps / 2
    )


@pytest.mark.parametrize(("radius_m", "mps"), [(8, 4), (18, 6), (40, 8)])
def test_a_circle_is_flown_at_the_speed_that_its_radius_allows(radius_m, mps):
    table = Timetable(arc(radius_m), MOTION)
    assert table.speeds_mps(table.length_m / 2) == pytest.approx(mps, rel=0.01)


@given(st.integers(0, 9999))
def test_the_setpoint_keeps_the_timetable_and_the_vehicles_limits(seed):
    points_m = wandering(seed)
    trajectory, table, track = follow(points_m), Timetable(points_m, MOTION), [points_m[0]]
    while not trajectory.finished:
        track.append(trajectory.advance(0.05, moving=True)[0])
    assert 0.05 * len(track) == pytest.approx(table.duration_s, rel=0.04)
    for each_second in (np.array(track[::20]), table.points_m(table.along_m(np.arange(table.duration_s)))):
        velocity = np.diff(each_second, axis=0)
        assert np.linalg.norm(velocity, axis=1).max() <= 8.001
        assert -1.25 <= velocity[:, 2].min() <= velocity[:, 2].max() <= 2.05
        assert np.linalg.norm(np.diff(velocity, axis=0), axis=1).max() <= 2.9


@pytest.mark.parametrize("points_m", [arc(34), np.array([[0, 0, 40], [400, 0, 40]])], ids=["curve", "straight"])
def test_braking_ends_where_it_was_said_to(points_m):
    trajectory = follow(points_m)
    for _ in range(300):
        trajectory.advance(0.05, moving=True)
    seconds, velocity_mps = trajectory.arrival(trajectory.along_m + 80)
    assert (seconds, np.linalg.norm(velocity_mps)) == pytest.approx((10, 8), rel=0.01)
    stop_m = trajectory.stop_m
    soonest_m = trajectory.along_m + 8**2 / (2 * 2)  # in a curve, `stop_m` does not count on the turn easing
    for _ in range(300):
        trajectory.advance(0.05, moving=False)
    assert soonest_m - 0.3 < trajectory.along_m <= stop_m


def test_speed_changes_in_a_tight_curve_leave_room_for_the_turn():
    table = Timetable(arc(32, turns=1), MOTION)
    track = table.points_m(table.along_m(np.arange(table.duration_s)))
    assert np.linalg.norm(np.diff(track, 2, axis=0), axis=1).max() < 2.3
