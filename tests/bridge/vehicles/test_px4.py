"""The PX4 vehicle and the mission against the stand-in, in MAVLink bytes, on a simulated clock."""

import numpy as np
import pytest
import shapely
from support.rig import ALTITUDE_M, Px4Rig, open_site

from radiomap_core.errors import RadiomapError
from radiomap_core.files.sample_log import read_samples
from radiomap_core.status import Phase
from uav_sim_bridge.simulation.autopilot.airframe import SAFE_PARAMETERS
from uav_sim_bridge.vehicles.px4.modes import Mode
from uav_sim_bridge.vehicles.px4.preflight import unsafe_parameters


def commands(rig):
    return [(m.command, m.param1, m.param2, m.param3) for m in rig.heard if m.get_type() == "COMMAND_LONG"]


def test_a_whole_flight_arms_takes_off_surveys_returns_and_lands(tmp_path):
    with Px4Rig(tmp_path, steps=60) as rig:
        rig.run(20)
        assert (rig.heard, rig.flight.status().reason) == ([], "ready; call start")
        rig.cruise()
        assert rig.airframe.position_m[2] == pytest.approx(ALTITUDE_M, abs=0.3)
        assert rig.mission.state.position_m == pytest.approx(rig.airframe.position_m + np.array([20, -10, 0]), abs=0.3)
        assert rig.mission.state.velocity_mps == pytest.approx(rig.airframe.velocity_mps, abs=0.3)
        rig.until(Phase.DONE)
    hold, arm, take_off, offboard, land = (176, 1, 4, 3), (400, 1, 0, 0), (176, 1, 4, 2), (176, 1, 6, 0), (176, 1, 4, 6)
    assert commands(rig) == [hold, arm, take_off, offboard, land]
    assert (rig.airframe.armed, rig.mission.fault, rig.from_home_m < 1) == (False, False, True)


def test_setpoints_are_north_east_down(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.planner_answers = False
        rig.flight.start()
        rig.until(lambda: rig.airframe.position_m[2] > 5)
        assert rig.heard[-1].vz == pytest.approx(-2)
        rig.flight.offer_path(np.array([(20.0, -10.0), (80.0, -10.0)]), 2, rig.stamp_ns())
        rig.until(lambda: rig.from_home_m > 30)
        east = rig.heard[-1]
    assert (east.vx, east.vy, east.vz, east.alt) == pytest.approx((0, 5, 0, 488 + ALTITUDE_M), abs=2e-3)
    assert east.lat_int / 1e7 == pytest.approx(47.397742, abs=1e-6)
    assert (east.lon_int / 1e7 - 8.545594) * 111_320 * np.cos(np.radians(47.4)) == pytest.approx(30, abs=1)


@pytest.mark.parametrize("mode", [Mode.POSITION, Mode.HOLD, Mode.RETURN])
@pytest.mark.parametrize("when", ["take-off", Phase.CLIMBING, Phase.SURVEYING, Phase.RETURNING, Phase.LANDING])
def test_bridge_sends_nothing_after_the_pilot_takes_over(tmp_path, when, mode):
    with Px4Rig(tmp_path, steps=15) as rig:
        rig.flight.start()
        rig.until((lambda: rig.airframe.position_m[2] > 0.1) if when == "take-off" else when)
        rig.run(0 if when == "take-off" else 0.5)
        rig.airframe.switch(mode)
        assert rig.until(lambda: rig.mission.phase is Phase.RELEASED) <= 0.15  # one heartbeat
        rig.heard.clear()
        rig.run(0.5)
        rig.airframe.mode = Mode.OFFBOARD  # the pilot's switch goes back, and that is no `start`
        rig.run(15)
        for command in (rig.flight.return_home, rig.flight.pause):
            with pytest.raises(RadiomapError):
                command()
    assert rig.heard == []


def test_start_takes_the_vehicle_back_from_the_pilot(tmp_path):
    with Px4Rig(tmp_path, steps=60) as rig:
        rig.cruise()
        rig.stand_in.inject("pilot")
        rig.run(10)
        rig.airframe.position_m = np.array([500.0, 0, 20])
        rig.airframe.switch(Mode.POSITION)
        rig.run(1)
        with pytest.raises(RadiomapError, match="outside the fence"):
            rig.flight.start()
        rig.airframe.position_m = np.array([30.0, 0, 20])
        rig.airframe.switch(Mode.POSITION)
        rig.run(1)
        rig.flight.start()
        rig.until(Phase.SURVEYING)
        assert rig.airframe.position_m == pytest.approx([30, 0, ALTITUDE_M], abs=1)
        rig.until(Phase.DONE)
    assert (rig.mission.reason, rig.from_home_m < 1) == ("the steps are flown", True)


@pytest.mark.parametrize(("fault", "reason"), [("stale", "stale"), ("reset", "reset")])
def test_a_position_fault_leads_to_a_hold_and_then_a_return(tmp_path, fault, reason):
    with Px4Rig(tmp_path, hold_s=8.0) as rig:
        rig.cruise()
        rig.stand_in.inject(fault)
        assert rig.until(Phase.HOLDING) < 2
        rig.run(7.5)
        assert (rig.mission.phase, rig.airframe.mode, rig.speed_mps < 0.2) == (Phase.HOLDING, Mode.OFFBOARD, True)
        rig.until(Phase.RETURNING, within_s=1)
        rig.until(Phase.DONE)
    assert reason in rig.mission.reason
    assert (rig.mission.fault, rig.from_home_m < 1) == (True, True)


def test_after_a_reset_the_vehicle_holds_where_it_now_believes_it_is(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.cruise()
        rig.flight.pause()
        rig.run(10)
        rig.stand_in.inject("reset")
        after_m = rig.airframe.position_m
        rig.run(4)
        assert rig.airframe.position_m == pytest.approx(after_m, abs=0.2)


@pytest.mark.parametrize("fault", ["blind", "thrown far outside", "stuck"])
def test_the_autopilot_brings_home_a_vehicle_that_we_cannot_guide(tmp_path, fault):
    with Px4Rig(tmp_path) as rig:
        rig.cruise()
        if fault == "blind":
            rig.stand_in.blind_until_s = np.inf
        elif fault == "stuck":
            here_m, follow = rig.airframe.position_m, rig.airframe.follow
            rig.airframe.follow = lambda *_: follow(here_m, np.zeros(3))
        else:
            rig.airframe.position_m, rig.stand_in.resets = np.array([300.0, 0, 10]), 1
        rig.until(lambda: rig.airframe.mode is Mode.RETURN, within_s=20)
        assert commands(rig)[-1] == (176, 1, 4, 5)
        rig.until(Phase.DONE)
    assert (rig.mission.fault, rig.from_home_m < 1) == (True, True)


def test_a_lost_link_is_reported_and_its_return_restarts_nothing(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.airframe.parameters["COM_OBL_RC_ACT"] = 5
        rig.cruise()
        rig.stand_in.inject("link")
        rig.until(Phase.RELEASED, within_s=3)
        rig.heard.clear()
        rig.run(30)
        assert "link to the autopilot was lost" in rig.flight.status().reason
        assert (rig.heard, rig.airframe.mode, rig.mission.state.linked) == ([], Mode.HOLD, True)
        rig.flight.start()
        rig.until(Phase.SURVEYING, within_s=10)


@pytest.mark.parametrize("endurance_s", [120.0, 300.0])
def test_the_battery_reserve_is_there_after_landing(tmp_path, endurance_s):
    with Px4Rig(tmp_path, {"endurance_s": endurance_s}, reserve=0.3) as rig:
        rig.flight.start()
        rig.until(Phase.DONE)
    assert 0.3 <= rig.airframe.battery < 0.5
    assert "the battery" in rig.mission.reason


def test_a_refusal_to_arm_is_passed_on_and_never_forced(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.airframe.arming_fault = "compass inconsistent"
        rig.flight.start()
        rig.run(10)
        assert rig.mission.phase is Phase.WAITING
        assert "refused to arm (Arming denied: compass inconsistent)" in rig.flight.status().reason
        assert [command for command in commands(rig) if command[0] == 400] == [(400, 1, 0, 0)]
        rig.airframe.arming_fault = ""
        rig.cruise()


def test_a_flight_survives_a_link_that_loses_a_third_of_our_messages(tmp_path):
    with Px4Rig(tmp_path, steps=30) as rig:
        rig.link.lose = lambda name: rig.rng.random() < 1 / 3
        rig.flight.start()
        rig.until(Phase.DONE)
    assert (rig.mission.reason, rig.mission.fault) == ("the steps are flown", False)


def test_a_flight_needs_no_more_than_one_heartbeat_a_second(tmp_path):
    with Px4Rig(tmp_path, steps=20) as rig:
        rig.link.command(511, 0, 1e6)
        rig.flight.start()
        rig.until(Phase.DONE)
    assert (rig.mission.reason, rig.mission.fault) == ("the steps are flown", False)


def test_the_preflight_check_names_each_unsafe_default(tmp_path):
    with Px4Rig(tmp_path, {"factory_parameters": True}) as rig, pytest.raises(RadiomapError) as refusal:
        rig.flight.start()
    named = [line.split()[0] for line in str(refusal.value).split("; ")]
    assert named == ["COM_OBL_RC_ACT", "COM_LOW_BAT_ACT", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST", "COM_RC_OVERRIDE"]
    assert rig.heard == []


@pytest.mark.parametrize(
    ("changes", "accepted", "named"),
    [
        ({}, [], []),
        ({"COM_OBL_RC_ACT": 7, "NAV_RCL_ACT": 5, "GF_ACTION": 4}, [], ["COM_OBL_RC_ACT", "NAV_RCL_ACT", "GF_ACTION"]),
        ({"GF_MAX_HOR_DIST": 150.0}, [], ["GF_MAX_HOR_DIST"]),
        ({"GF_MAX_HOR_DIST": 0.0}, ["GF_MAX_HOR_DIST"], []),
        ({"COM_RC_OVERRIDE": None, "MAN_OVERRIDE_SPD": 1.0}, [], []),
        ({"COM_RC_OVERRIDE": None, "MAN_OVERRIDE_SPD": -1.0}, [], ["MAN_OVERRIDE_SPD"]),
        ({"COM_LOW_BAT_ACT": None}, [], ["COM_LOW_BAT_ACT"]),
    ],
)
def test_unsafe_parameters(changes, accepted, named):
    values = {name: value for name, value in (SAFE_PARAMETERS | changes).items() if value is not None}
    assert [line.split()[0] for line in unsafe_parameters(values, 200, 30, accepted)] == named


def test_the_preflight_check_on_a_real_px4_log(shared):
    from pyulog import ULog

    values = ULog(str(shared / "flights/raw/px4_sitl_hop.ulg"), []).initial_parameters
    named = [line.split()[0] for line in unsafe_parameters(values, 200, 30)]
    assert named == ["COM_OBL_RC_ACT", "COM_OF_LOSS_T", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST", "COM_RC_OVERRIDE"]


def test_an_armed_vehicle_is_not_taken_over(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.airframe.switch(Mode.TAKEOFF)
        rig.airframe.arm()
        rig.run(5)
        with pytest.raises(RadiomapError, match="already armed"):
            rig.flight.start()
    assert rig.heard == []


def test_in_passive_mode_we_map_and_suggest_and_send_nothing(tmp_path):
    with Px4Rig(tmp_path, {"factory_parameters": True}, site=open_site(altitude_m=3.0), passive=True) as rig:
        with pytest.raises(RadiomapError, match="passive"):
            rig.flight.start()
        first = rig.flight.request
        rig.airframe.switch(Mode.TAKEOFF)
        rig.airframe.arm()
        rig.run(25)
        assert rig.flight.request.mapped > first.mapped
        assert rig.flight.request.start_m == pytest.approx((20, -10), abs=0.1)
        rig.airframe.switch(Mode.LAND)
        rig.until(Phase.DONE)
    assert rig.heard == []
    assert (read_samples(tmp_path / "samples.csv").source == "flight").sum() > 40


@pytest.mark.parametrize(("goal_m", "mode"), [((20.0, 40.0), Mode.RETURN), ((80.0, 40.0), Mode.HOLD)])
def test_on_shutdown_the_vehicle_returns_only_where_the_straight_way_is_clear(tmp_path, goal_m, mode):
    fence = shapely.box(-48, -68, 108, 48) - shapely.box(40, -30, 60, 30)
    with Px4Rig(tmp_path, site=open_site(fence=fence)) as rig:
        rig.planner_answers = False
        rig.flight.start()
        rig.until(Phase.CLIMBING)
        assert rig.flight.offer_path(np.array([(20.0, 40.0), goal_m]), 2, rig.stamp_ns() + 1000) == ""
        rig.run(35)
        send = rig.link.send
        rig.link.send = lambda *message: (send(*message), rig.link.advance(rig.now_s + 0.2))
    assert rig.airframe.mode is mode
