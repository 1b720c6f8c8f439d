"""The stand-in does what PX4's source does; otherwise the tests that fly it would prove nothing."""

import pytest
from pymavlink.dialects.v20 import common as mavlink

from uav_sim_bridge.settings.stand_in import StandInSettings
from uav_sim_bridge.simulation.autopilot.airframe import Airframe
from uav_sim_bridge.simulation.autopilot.body import Conditions
from uav_sim_bridge.simulation.autopilot.navigator import Target
from uav_sim_bridge.simulation.autopilot.parameters import SAFE_PARAMETERS
from uav_sim_bridge.simulation.autopilot.stand_in import StandIn
from uav_sim_bridge.vehicles.px4.modes import Mode

AWAY = Target(60 + 0j, 10.0)


def run(airframe, seconds, target=None):
    for _ in range(round(seconds * 20)):
        if target:
            airframe.follow(target)
        airframe.advance(airframe.now_s + 0.05)


def hovering(endurance_s=900, conditions=None, **parameters):
    airframe = Airframe(SAFE_PARAMETERS | parameters, endurance_s, conditions)
    airframe.switch(Mode.TAKEOFF)
    assert airframe.arm() == ""
    run(airframe, 10)
    assert (airframe.mode, airframe.position_m[2]) == (Mode.HOLD, pytest.approx(2.5, abs=0.2))
    return airframe


def offboard(**parameters):
    airframe = hovering(**parameters)
    assert airframe.switch(Mode.OFFBOARD) != ""  # no setpoint has come yet
    run(airframe, 0.1, AWAY)
    assert airframe.switch(Mode.OFFBOARD) == ""
    run(airframe, 20, AWAY)
    return airframe


@pytest.mark.parametrize(("action", "mode"), [(0, Mode.POSITION), (3, Mode.RETURN), (4, Mode.LAND), (5, Mode.HOLD)])
def test_offboard_loss_comes_after_a_second_and_clears_by_itself(action, mode):
    airframe = offboard(COM_OBL_RC_ACT=action)
    run(airframe, 0.8)
    assert airframe.mode is Mode.OFFBOARD
    run(airframe, 0.3)
    assert (airframe.mode, airframe.intended) == (mode, Mode.OFFBOARD)
    run(airframe, 0.1, AWAY)
    assert airframe.mode is Mode.OFFBOARD


@pytest.mark.parametrize(("action", "from_home_m"), [(3, 0), (5, 0), (4, 60)])
def test_the_worst_of_two_failsafes_wins_after_a_hold_of_five_seconds(action, from_home_m):
    airframe = offboard(COM_OBL_RC_ACT=action)
    airframe.rc_lost = True
    run(airframe, 4.8)
    assert airframe.mode is Mode.HOLD
    run(airframe, 80)
    assert (airframe.armed, abs(airframe.body.xy_m)) == (False, pytest.approx(from_home_m, abs=1))


def test_a_lost_remote_control_outlasts_its_cause_until_a_mode_is_asked_for():
    airframe = offboard()
    airframe.rc_lost = True
    run(airframe, 1, AWAY)
    airframe.rc_lost = False
    run(airframe, 6, AWAY)
    assert airframe.mode is Mode.RETURN
    airframe.switch(Mode.OFFBOARD)
    assert airframe.mode is Mode.OFFBOARD


@pytest.mark.parametrize("parameters", [{"COM_RCL_EXCEPT": 4}, {"COM_RC_IN_MODE": 4}])
def test_the_action_for_a_lost_remote_control_can_be_switched_off(parameters):
    airframe = offboard(**parameters)
    airframe.rc_lost = True
    run(airframe, 10, AWAY)
    assert airframe.mode is Mode.OFFBOARD


@pytest.mark.parametrize(("action", "armed"), [(2, True), (5, False)])
def test_a_ceiling_under_the_return_altitude_stops_return(action, armed):
    airframe = offboard(GF_MAX_VER_DIST=15.0, GF_ACTION=action)
    airframe.switch(Mode.RETURN)
    run(airframe, 90)
    assert (airframe.armed, abs(airframe.body.xy_m)) == (armed, pytest.approx(60, abs=1))


def test_home_is_where_it_armed():
    airframe = Airframe(SAFE_PARAMETERS, 900)
    airframe.body.xy_m = 80j
    airframe.switch(Mode.HOLD)
    airframe.arm()
    assert airframe.home_m == 80j


def test_it_refuses_to_arm_in_a_manual_mode_and_disarms_when_it_does_not_take_off():
    airframe = Airframe(SAFE_PARAMETERS, 900)
    assert "denied" in airframe.arm()
    airframe.switch(Mode.HOLD)
    airframe.arm()
    run(airframe, 9.5)
    assert airframe.armed
    run(airframe, 1)
    assert not airframe.armed


def test_a_battery_sags_under_load_and_an_empty_one_brings_it_down():
    airframe = hovering(100, Conditions(sag=0.1))
    run(airframe, 40)
    assert (airframe.body.charge, airframe.body.level) == pytest.approx((0.5, 0.4))
    run(airframe, 55)
    assert not airframe.armed
    assert "Low battery" in airframe.arm()


def test_the_heartbeat_stays_at_one_hertz_and_shows_a_failsafe():
    stand_in, codec = StandIn(StandInSettings()), mavlink.MAVLink(None, 1, 191)
    stand_in.receive(codec.command_long_encode(1, 1, 511, 0, 0, 1e5, 0, 0, 0, 0, 0).pack(codec))
    stand_in.airframe.switch(Mode.TAKEOFF)
    stand_in.airframe.arm()
    heard = []
    for step in range(1, 79):
        stand_in.airframe.rc_lost = step > 50
        heard += [codec.decode(bytearray(packet)) for packet in stand_in.advance(step / 20)]
    assert [m.result for m in heard if m.get_type() == "COMMAND_ACK"] == [mavlink.MAV_RESULT_FAILED]
    assert [m.system_status for m in heard if m.get_type() == "HEARTBEAT"] == [4, 4, 4, 5]  # active, then critical


def test_mode_numbers_agree_with_pymavlink():
    from pymavlink.mavutil import px4_map

    names = {Mode.POSITION: "POSCTL", Mode.HOLD: "LOITER", Mode.RETURN: "RTL"}
    assert all(px4_map[names.get(mode, mode.name)][1:] == mode.value for mode in Mode)
    assert Mode.HOLD.custom_mode == 0x03040000
