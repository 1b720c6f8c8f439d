"""Paths with heights, the clock, and when the next path is asked for."""

import numpy as np
import pytest
from support.multicopter import Multicopter
from support.rig import GRID, Px4Rig, Rig, open_site

from radiomap_core.files.sample_log import read_samples
from radiomap_core.status import Phase
from uav_sim_bridge.vehicles.gazebo.vehicle import GazeboVehicle
from uav_sim_bridge.vehicles.px4.modes import Mode


def walled_site(**changes):
    """A wall of 20 m from x = 42 to 50 m, across the whole site, between layers at 10 and 30 m."""
    height_m = np.zeros(GRID.shape)
    height_m[:, 23:25] = 20
    return open_site(layer_m=(10.0, 30.0), height_m=height_m, clearance_m=5.0, obstacles=height_m > 5, **changes)


class GazeboRig(Rig):
    def make_vehicle(self, endurance_s):
        self.model = Multicopter(yaw_rad=1.0, yaw_drift=0.05)
        return GazeboVehicle(self.model.twist)

    def step(self):
        self.model.advance(self.dt_s)
        self.vehicle.on_odometry(self.now_s + self.dt_s, *self.model.odometry)
        super().step()

    @property
    def position_m(self):
        return self.model.position_m


def answer(rig, *corners_m):
    rig.until(lambda: rig.flight.request)
    request = rig.flight.request
    path_m = np.array([(*request.start_m, request.height_m), *corners_m], float)
    return rig.flight.offer_path(path_m, len(path_m), request.stamp_ns)


def track(rig, until):
    positions_m = []
    rig.until(lambda: positions_m.append(rig.position_m.copy()) or until())
    return np.array(positions_m)


def flying(kind, out, **settings):
    rig = kind(out, site=walled_site(), dt_s=0.1, **settings)
    rig.planner_answers = False
    if kind is Px4Rig:
        rig.flight.start()
    return rig


@pytest.mark.parametrize("kind", [Rig, GazeboRig, Px4Rig])
def test_a_path_over_a_wall_is_flown_and_the_way_home_climbs_over_it_again(tmp_path, kind):
    with flying(kind, tmp_path, planner_wait_s=2.0, heading_deg=45.0) as rig:
        assert answer(rig, (35, 0, 30), (55, 0, 30), (70, 0, 10)) == ""
        flown_m = track(rig, lambda: rig.mission.phase is Phase.DONE)
    over_wall = flown_m[(flown_m[:, 0] > 42) & (flown_m[:, 0] < 50)]
    assert over_wall[:, 2].min() > 24.5
    assert flown_m[flown_m[:, 0] > 69, 2].min() == pytest.approx(10, abs=0.7)
    assert flown_m[-1] == pytest.approx([*rig.site.home_m, 0], abs=0.7)
    samples = read_samples(tmp_path / "samples.csv")
    surveyed = samples[samples.source == "flight"]
    assert np.ptp(surveyed.position_m[:, 2]) > 19
    assert surveyed.heading_deg == pytest.approx(45, abs=4)


@pytest.mark.parametrize(
    ("corners_m", "refusal"),
    [
        ([(60, 0, 30)], "crosses"),  # both ends are free, and the slope between them is not
        ([(35, 0, 24), (60, 0, 24)], "crosses"),
        ([(20, 0, 31)], "10 to 30 m"),
        ([(20, 0, 2)], "10 to 30 m"),
        ([(20, 0, 0)], "10 to 30 m"),  # from a planner that sets no heights
        ([(20, 0, np.nan)], "not a number"),
    ],
)
def test_every_leg_is_checked_at_its_own_height(tmp_path, corners_m, refusal):
    with flying(Rig, tmp_path) as rig:
        assert refusal in answer(rig, *corners_m)


def test_a_path_that_answers_no_request_makes_the_vehicle_neither_climb_nor_descend(tmp_path):
    with flying(Rig, tmp_path) as rig:
        assert answer(rig, (20, 0, 10), (20, 20, 10)) == ""
        assert answer(rig, (0, 20, 22)) == ""
        rig.until(lambda: rig.position_m[:2] == pytest.approx((20, 20), abs=0.5))
        assert rig.position_m[2] == pytest.approx(10, abs=0.3)
        rig.until(Phase.HOLDING)
        assert rig.flight.offer_path(np.array([(0, -20, 10.0), (20, -20, 30)]), 2, rig.stamp_ns() + 1000) == ""
        flown_m = track(rig, lambda: rig.position_m[0] > 19)
    assert flown_m[:, 2] == pytest.approx(22, abs=0.3)


def test_the_reserve_is_kept_from_the_highest_layer(tmp_path):
    with Rig(tmp_path, site=open_site(layer_m=(10.0, 150.0)), dt_s=0.1, max_time_s=200.0, climb_mps=5.0) as rig:
        rig.planner_answers = False
        answer(rig, (10, 0, 150))
        rig.until(Phase.LANDING)
    assert 130 < rig.now_s + rig.position_m[2] / 0.7 <= 150  # PX4's slowest landing


def test_time_s_ends_the_survey_in_place_of_steps(tmp_path):
    with Rig(tmp_path, time_s=60.0, steps=5, dt_s=0.1) as rig:
        rig.planner_answers = False
        rig.until(lambda: rig.flight.request)
        assert (rig.flight.request.survey_left_s, rig.flight.request.time_left_s) == (pytest.approx(60), None)
        rig.planner_answers = True
        rig.until(Phase.SURVEYING)
        rig.run(20)
        assert rig.flight.status().time_left_s == pytest.approx(40, abs=0.2)
        assert rig.until(Phase.RETURNING) == pytest.approx(40, abs=1.5)
        assert rig.mission.reason == "the survey time is up"


def test_the_status_gives_a_simulated_battery_a_steady_time_left_and_the_positions_age(tmp_path):
    with Rig(tmp_path, steps=100, max_time_s=400.0, dt_s=0.1) as rig:
        rig.cruise()
        left_s = []
        for _ in range(20):
            rig.run(1)
            left_s.append(rig.flight.status().time_left_s)
        assert -1.05 < np.diff(left_s).min() <= np.diff(left_s).max() < 0
        assert rig.flight.status().battery == pytest.approx(1 - rig.now_s / 400, abs=0.01)
        assert np.linalg.norm(rig.flight.course_m()[0] - rig.position_m) < 2
        rig.vehicle.blind = True
        rig.run(7)
        assert rig.flight.status().position_age_s == pytest.approx(7)


def test_a_request_says_how_the_vehicle_will_reach_its_start(tmp_path):
    with Rig(tmp_path, max_time_s=400.0, dt_s=0.1) as rig:
        rig.planner_answers = False
        rig.until(lambda: rig.flight.request)
        path_m = np.array([(0, 0, 10.0), (60, 0, 10), (100, 0, 10)])
        rig.flight.offer_path(path_m, 2, rig.flight.request.stamp_ns)
        rig.until(lambda: rig.flight.request)
        request = rig.flight.request
        rig.until(lambda: rig.position_m[0] >= 60)
    assert (*request.start_m, request.height_m, *request.velocity_mps) == pytest.approx((60, 0, 10, 5, 0, 0))
    assert request.time_left_s == pytest.approx(
        300 - rig.now_s - 10 / 0.7 - 7 - 6, abs=1.5
    )  # landing, touchdown, spare


@pytest.mark.parametrize(("first_s", "later_s"), [(3, 8), (20, 25)])
def test_a_slow_planner_is_asked_early_enough(tmp_path, first_s, later_s):
    """Laps of 60 s, of which nothing is tentative: a late answer would stop the vehicle."""
    angles = np.linspace(0, 2 * np.pi, 100)
    lap_m = np.c_[48 - 48 * np.cos(angles), 48 * np.sin(angles), np.full(100, 10.0)]
    with Rig(tmp_path, dt_s=0.1, time_s=200.0) as rig:
        rig.answer = lambda request: rig.flight.offer_path(lap_m, 100, request.stamp_ns)
        rig.delay_s = first_s
        rig.step()
        rig.until(lambda: rig.position_m[0] > 20)
        rig.delay_s, rig.phases = later_s, []
        rig.until(Phase.RETURNING)
    assert rig.phases == [Phase.SURVEYING, Phase.RETURNING]


def test_a_late_answer_along_a_curve_does_not_turn_the_vehicle_back(tmp_path):
    line_m = np.c_[np.arange(100.0), np.zeros(100), np.full(100, 10.0)]
    with Rig(tmp_path, dt_s=0.1) as rig:
        rig.planner_answers = False
        rig.until(lambda: rig.flight.request)
        rig.flight.offer_path(line_m, 21, rig.flight.request.stamp_ns)
        rig.until(lambda: rig.position_m[0] > 40)
        assert rig.flight.offer_path(line_m[20:], 80, rig.flight.request.stamp_ns) == ""
        flown_m = track(rig, lambda: rig.position_m[0] > 90)
    assert np.diff(flown_m[:, 0]).min() > 0.4


def test_the_first_path_is_planned_on_the_ground_from_where_the_vehicle_has_been_carried(tmp_path):
    with Px4Rig(tmp_path, dt_s=0.1) as rig:
        rig.planner_answers = False
        rig.body.xy_m += 30
        rig.run(3)
        assert (*rig.flight.request.start_m, *rig.flight.request.home_m) == pytest.approx((50, -10) * 2, abs=0.1)
        assert answer(rig, (50, 40, 10)) == ""
        assert not rig.airframe.armed
        rig.flight.start()
        rig.until(lambda: rig.position_m[1] > 30, within_s=25)
    assert Phase.HOLDING not in rig.phases


def test_a_vehicle_that_finds_itself_too_low_over_a_roof_climbs_before_it_moves_on(tmp_path):
    with flying(Px4Rig, tmp_path) as rig:
        rig.until(Phase.CLIMBING)
        rig.body.xy_m, rig.body.z_m = 26 + 10j, 26.0
        rig.airframe.switch(Mode.POSITION)
        rig.run(2)
        rig.flight.start()
        rig.run(3)
        rig.body.z_m = 23.0  # a reset of the height, to within the clearance
        rig.run(1)
        rig.flight.start()
        flown_m = track(rig, lambda: rig.position_m[0] < 40)
    assert flown_m[np.abs(flown_m[:, 0] - flown_m[0, 0]) > 1, 2].min() > 24.5


def test_a_fast_climb_turns_back_before_its_landing_would_spend_the_reserve(tmp_path):
    for max_time_s in (200.0, 215.0, 230.0):
        with Rig(
            tmp_path, site=open_site(layer_m=(10.0, 400.0)), dt_s=0.1, max_time_s=max_time_s, climb_mps=5.0
        ) as rig:
            rig.planner_answers = False
            answer(rig, (1, 0, 400))
            rig.until(Phase.RETURNING)
            assert rig.mission.spare_s > 0
