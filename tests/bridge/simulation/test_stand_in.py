"""The stand-in is strict where PX4 is; otherwise the tests that fly it would prove nothing."""

import numpy as np
import pytest

from uav_sim_bridge.simulation.autopilot.airframe import FACTORY_PARAMETERS, SAFE_PARAMETERS, Airframe
from uav_sim_bridge.vehicles.px4.modes import Mode


def run(airframe, seconds, stream_hz=0):
    for step in range(round(seconds * 20)):
        airframe.advance(airframe.now_s + 0.05)
        if stream_hz and step % round(20 / stream_hz) == 0:
            airframe.follow(np.array([0, 0, 5.0]), np.zeros(3))


def hovering(parameters=SAFE_PARAMETERS, endurance_s=900):
    airframe = Airframe(parameters, endurance_s)
    airframe.switch(Mode.TAKEOFF)
    assert airframe.arm() == ""
    run(airframe, 6)
    assert (airframe.mode, airframe.position_m[2]) == (Mode.HOLD, pytest.approx(2.5, abs=0.2))
    return airframe


@pytest.mark.parametrize(
    ("seconds", "stream_hz", "enters"), [(3, 0, False), (3, 1, False), (0.5, 20, False), (2, 4, True)]
)
def test_offboard_needs_a_stream_first(seconds, stream_hz, enters):
    airframe = hovering()
    run(airframe, seconds, stream_hz)
    assert (airframe.switch(Mode.OFFBOARD) == "") is enters
    assert (airframe.mode is Mode.OFFBOARD) is enters


@pytest.mark.parametrize(("parameters", "mode"), [(FACTORY_PARAMETERS, Mode.POSITION), (SAFE_PARAMETERS, Mode.RETURN)])
def test_it_drops_out_of_offboard_a_second_after_the_stream_stops(parameters, mode):
    airframe = hovering(parameters)
    run(airframe, 2, 20)
    airframe.switch(Mode.OFFBOARD)
    run(airframe, 0.9)
    assert airframe.mode is Mode.OFFBOARD
    run(airframe, 0.2)
    assert airframe.mode is mode


def test_it_refuses_to_arm_in_a_manual_mode_and_disarms_when_it_does_not_take_off():
    airframe = Airframe(SAFE_PARAMETERS, 900)
    assert "denied" in airframe.arm()
    airframe.switch(Mode.HOLD)
    airframe.arm()
    run(airframe, 9.5)
    assert airframe.armed
    run(airframe, 1)
    assert not airframe.armed


def test_an_empty_battery_brings_it_down_and_keeps_it_there():
    airframe = hovering(endurance_s=100)
    run(airframe, 44)
    assert airframe.battery == pytest.approx(0.5)
    run(airframe, 55)
    assert not airframe.armed
    assert "low battery" in airframe.arm()


def test_mode_numbers_agree_with_pymavlink():
    from pymavlink.mavutil import px4_map

    names = {Mode.POSITION: "POSCTL", Mode.HOLD: "LOITER", Mode.RETURN: "RTL"}
    assert all(px4_map[names.get(mode, mode.name)][1:] == mode.value for mode in Mode)
    assert Mode.HOLD.custom_mode == 0x03040000
