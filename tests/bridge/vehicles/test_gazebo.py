import math

import numpy as np
import pytest
from support.multicopter import Multicopter

from uav_sim_bridge.interfaces import Control, Setpoint
from uav_sim_bridge.vehicles.gazebo.vehicle import GazeboVehicle

TICK_S = 0.05
LEVEL = np.array([0, 0, 0, 1.0])


class Bench:
    def __init__(self, **model):
        self.model = Multicopter(**model)
        self.now_s = 0.0
        self.vehicle = GazeboVehicle(self.model.twist)
        self.tick()
        self.vehicle.engage()

    def tick(self, heard=True):
        self.model.advance(TICK_S)
        self.now_s += TICK_S
        if heard:
            self.vehicle.on_odometry(self.now_s, *self.model.odometry)
        return self.vehicle.state(self.now_s)

    def fly(self, velocity_mps, seconds, heard=True):
        start_m = self.model.position_m.copy()
        velocity_mps = np.array(velocity_mps, float)
        for step in range(round(seconds / TICK_S)):
            self.tick(heard)
            self.vehicle.command(Setpoint(start_m + velocity_mps * step * TICK_S, velocity_mps))


def test_east_is_to_the_right_of_a_vehicle_that_faces_north():
    twists = []
    vehicle = GazeboVehicle(lambda linear, yaw_rate: twists.append(linear))
    vehicle.on_odometry(0, np.zeros(3), np.array([0, 0, 0.5**0.5, 0.5**0.5]), np.array([2.0, 0, 0]))
    state = vehicle.state(0)
    vehicle.command(Setpoint(np.zeros(3), np.array([3.0, 0, 1])))
    assert (*state.velocity_mps, state.yaw_rad) == pytest.approx((0, 2, 0, math.pi / 2))
    assert twists[0] == pytest.approx([0, -3, 1])


@pytest.mark.parametrize(("yaw_rad", "yaw_drift"), [(0, 0), (1.0, 0), (math.pi, 0), (-2.2, 0.5)])
def test_a_circle_is_followed_at_any_yaw(yaw_rad, yaw_drift):
    bench = Bench(position_m=(15, 0, 20), yaw_rad=yaw_rad, yaw_drift=yaw_drift)
    errors_m = []
    for angle in np.arange(400) * TICK_S * 5 / 15:
        state = bench.tick()
        cos, sin = (math.cos(angle), math.sin(angle))
        setpoint = Setpoint(np.array([15 * cos, 15 * sin, 20]), np.array([-5 * sin, 5 * cos, 0]))
        bench.vehicle.command(setpoint)
        errors_m.append(math.dist(bench.model.position_m, setpoint.position_m))
    assert state.control is Control.OURS
    assert max(errors_m[100:]) < 1


@pytest.mark.parametrize("fault", ["silence", "nan", "no rotation"])
def test_the_vehicle_stops_when_odometry_does(fault):
    bench = Bench(position_m=(0, 0, 20), yaw_rad=2)
    bench.fly((5, 0, 0), 4)
    for _ in range(12):
        bench.fly((5, 0, 0), TICK_S, heard=False)
        if fault != "silence":
            broken = (np.full(3, np.nan), LEVEL) if fault == "nan" else (np.zeros(3), np.zeros(4))
            bench.vehicle.on_odometry(bench.now_s, *broken, np.zeros(3))
    assert not bench.model.twists[-1][0].any()
    assert "no odometry" in bench.vehicle.objections()[0]
    bench.fly((5, 0, 0), 3, heard=False)
    assert np.linalg.norm(bench.model.velocity_mps) < 0.1


def test_closing_sends_a_zero_twist():
    bench = Bench(position_m=(0, 0, 20))
    bench.fly((5, 0, 0), 2)
    bench.vehicle.close()
    assert (*bench.model.twists[-1][0], bench.model.twists[-1][1]) == (0, 0, 0, 0)


@pytest.mark.parametrize("floor_m", [0, 7])
def test_a_landing_is_soft_and_ends_on_the_ground_or_a_roof(floor_m):
    bench = Bench(position_m=(4, 5, 12), yaw_rad=-1, floor_m=floor_m)
    bench.vehicle.command(Setpoint(np.array([3.0, 4, 12]), np.zeros(3)))
    bench.vehicle.land()
    for _ in range(100):  # a pause of the simulator is no touchdown
        assert bench.tick(heard=False).control is Control.BUSY
    while bench.tick().control is Control.BUSY:
        assert bench.now_s < 40
    assert bench.model.position_m == pytest.approx((3, 4, floor_m), abs=0.06)
    assert floor_m or np.linalg.norm(bench.model.velocity_mps) < 0.5
    assert not bench.model.twists[-1][0].any()


def test_a_reset_of_the_world_counts_as_a_jump_and_flying_does_not():
    bench = Bench(position_m=(0, 0, 20))
    bench.fly((8, 0, 0), 5)
    assert bench.tick().resets == 0
    bench.model.position_m[:] = 0
    assert bench.tick().resets == 1


def test_a_vehicle_that_is_unheard_or_upside_down_may_not_take_off():
    vehicle = GazeboVehicle(None)
    assert vehicle.state(0) is None
    assert "no odometry" in vehicle.objections()[0]
    vehicle.on_odometry(0, np.zeros(3), np.array([1.0, 0, 0, 0]), np.zeros(3))
    assert "tipped over" in vehicle.objections()[0]
    vehicle.on_odometry(0, np.zeros(3), LEVEL, np.zeros(3))
    assert vehicle.objections() == []
