"""Takeovers, failsafes and faults in flight, against the stand-in."""

from itertools import takewhile

import numpy as np
import pytest
import shapely
from support.rig import ALTITUDE_M, GRID, Px4Rig, open_site

from radiomap_core.errors import RadiomapError
from radiomap_core.files.sample_log import read_samples
from radiomap_core.status import Phase
from uav_sim_bridge.vehicles.px4.modes import Mode

FENCE = shapely.box(-48, -68, 108, 48) - shapely.box(40, -30, 60, 30)
NO_RETURN = {"COM_OBL_RC_ACT": 5, "NAV_RCL_ACT": 1, "COM_LOW_BAT_ACT": 2, "COM_FLTT_LOW_ACT": 1}


@pytest.mark.parametrize("mode", [Mode.POSITION, Mode.HOLD, Mode.RETURN])
@pytest.mark.parametrize("when", ["take-off", Phase.CLIMBING, Phase.SURVEYING, Phase.RETURNING, Phase.LANDING])
def test_bridge_sends_nothing_after_the_pilot_takes_over(tmp_path, when, mode):
    with Px4Rig(tmp_path, steps=15, dt_s=0.1) as rig:
        rig.flight.start()
        rig.until((lambda: rig.position_m[2] > 0.6) if when == "take-off" else when)
        rig.run(0 if when == "take-off" else 0.8)
        rig.airframe.switch(mode)
        assert rig.until(lambda: rig.mission.phase is Phase.RELEASED) <= 1.1  # one heartbeat
        assert not rig.mission.fault
        rig.step()
        rig.heard.clear()
        rig.airframe.switch(Mode.OFFBOARD)  # the pilot's switch goes back, and that is no `start`
        rig.run(8)
        for command in (rig.flight.return_home, rig.flight.pause):
            with pytest.raises(RadiomapError):
                command()
    assert rig.heard == []


@pytest.mark.parametrize("command", ["return on Ctrl-C", "land", "recall"])
def test_a_takeover_that_no_heartbeat_has_shown_yet_is_not_overridden(tmp_path, command):
    with Px4Rig(tmp_path, steps=15) as rig:
        rig.cruise()
        rig.until(lambda: rig.link.latest["HEARTBEAT"][0] > rig.now_s - 0.01)
        rig.airframe.switch(Mode.POSITION)
        rig.step()
        if command != "return on Ctrl-C":
            getattr(rig.vehicle, command)()
            rig.run(3)
    rig.link.wait(0.05)
    assert rig.airframe.mode is Mode.POSITION


def test_a_failsafe_is_told_from_a_pilot_and_ends_at_home(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.cruise()
        rig.airframe.rc_lost = True
        rig.until(Phase.RELEASED, within_s=2)
        with pytest.raises(RadiomapError, match="remote control"):
            rig.flight.start()
        rig.until(Phase.DONE)
    assert ("failsafe" in rig.mission.reason, rig.mission.fault, rig.from_home_m < 1) == (True, True, True)


def test_start_takes_the_vehicle_back_from_the_pilot(tmp_path):
    with Px4Rig(tmp_path, steps=60) as rig:
        rig.cruise()
        rig.airframe.switch(Mode.POSITION)
        rig.run(10)
        for xy_m in (500 + 0j, 30 + 0j):
            rig.body.xy_m, rig.body.z_m = xy_m, 20.0
            rig.airframe.switch(Mode.HOLD)
            rig.airframe.switch(Mode.POSITION)
            rig.run(1.5)
            if xy_m == 500:
                with pytest.raises(RadiomapError, match="outside the fence"):
                    rig.flight.start()
        rig.flight.start()
        rig.until(Phase.SURVEYING)
        assert rig.airframe.position_m == pytest.approx([30, 0, ALTITUDE_M], abs=1)
        rig.until(Phase.DONE)
    assert (rig.mission.reason, rig.from_home_m < 1) == ("the survey distance is flown", True)


@pytest.mark.parametrize("parameters", [{}, {"COM_OBL_RC_ACT": 5}, {"NAV_RCL_ACT": 1}])
@pytest.mark.parametrize("rc_too", [False, True])
def test_after_an_offboard_loss_nothing_resumes_until_start_takes_the_vehicle_back(tmp_path, parameters, rc_too):
    with Px4Rig(tmp_path, parameters, dt_s=0.1) as rig:
        rig.cruise()
        rig.link.no_uplink_until_s = rig.link.no_downlink_until_s = rig.now_s + 4
        rig.airframe.rc_lost = rc_too
        rig.until(Phase.RELEASED, within_s=3)
        rig.heard.clear()
        rig.run(4)
        rig.airframe.rc_lost = False
        rig.run(4)
        assert "link to the autopilot was lost" in rig.flight.status().reason
        assert (rig.heard, rig.airframe.mode in (Mode.HOLD, Mode.RETURN)) == ([], True)
        rig.flight.start()
        rig.until(Phase.SURVEYING, within_s=30)
        assert rig.airframe.mode is Mode.OFFBOARD


def test_start_does_not_take_back_a_vehicle_that_has_only_its_reserve(tmp_path):
    with Px4Rig(tmp_path, dt_s=0.1) as rig:
        rig.cruise()
        rig.airframe.switch(Mode.RETURN)
        rig.body.charge = 0.26
        rig.run(2)
        with pytest.raises(RadiomapError, match="the battery"):
            rig.flight.start()


@pytest.mark.parametrize("fault", ["stale", "reset"])
def test_a_position_fault_leads_to_a_hold_and_then_a_return(tmp_path, fault):
    with Px4Rig(tmp_path, hold_s=8.0) as rig:
        rig.cruise()
        if fault == "stale":
            rig.endpoint.blind_until_s = rig.now_s + 4
        else:
            rig.body.error_m, rig.endpoint.resets = 3 - 2j, 1
        assert rig.until(Phase.HOLDING) < 2
        rig.run(7.5)
        assert (rig.mission.phase, rig.airframe.mode, rig.speed_mps < 0.3) == (Phase.HOLDING, Mode.OFFBOARD, True)
        rig.until(Phase.RETURNING, within_s=1)
        rig.until(Phase.DONE)
    assert fault in rig.mission.reason
    assert (rig.mission.fault, abs(rig.body.estimate_m) < 1) == (True, True)


def test_after_a_reset_the_vehicle_stays_where_it_truly_is(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.cruise()
        rig.flight.pause()
        rig.run(10)
        before_m, rig.body.error_m, rig.endpoint.resets = rig.position_m, 6 - 4j, 1
        rig.run(4)
        assert rig.position_m == pytest.approx(before_m, abs=0.3)


@pytest.mark.parametrize(("lasts_s", "phase"), [(2, Phase.SURVEYING), (8, Phase.RETURNING)])
def test_a_fix_that_stays_worse_than_the_margin_ends_the_survey(tmp_path, lasts_s, phase):
    with Px4Rig(tmp_path, {"EKF2_REQ_EPH": 10.0, "EKF2_REQ_EPV": 10.0}, site=open_site(margin_m=7.5)) as rig:
        rig.cruise()
        rig.endpoint.accuracy_m = 4.0
        rig.run(lasts_s)
        rig.endpoint.accuracy_m = 0.5
        rig.run(8 - lasts_s)
        assert rig.mission.phase is phase


def test_a_home_that_is_moved_in_flight_does_not_move_the_survey_up_or_down(tmp_path):
    with Px4Rig(tmp_path) as rig:
        rig.cruise()
        receive = rig.link.receive
        rig.link.receive = lambda name, fields, now_s: receive(name, fields | {"relative_alt": 18_000}, now_s)
        rig.run(10)
        assert (rig.mission.phase, rig.position_m[2]) == (Phase.SURVEYING, pytest.approx(ALTITUDE_M, abs=0.3))


@pytest.mark.parametrize("fault", ["blind", "thrown far outside", "stuck"])
def test_the_autopilot_brings_home_a_vehicle_that_we_cannot_guide(tmp_path, fault):
    with Px4Rig(tmp_path, dt_s=0.1) as rig:
        rig.cruise()
        if fault == "blind":
            rig.endpoint.blind_until_s = np.inf
        elif fault == "stuck":
            here_m = rig.body.xy_m
            rig.link.on_step = lambda: rig.airframe.mode is Mode.OFFBOARD and setattr(rig.body, "xy_m", here_m)
        else:
            rig.body.xy_m, rig.endpoint.resets = 300 + 0j, 1
        rig.until(lambda: rig.airframe.mode is Mode.RETURN, within_s=20)
        assert rig.commands[-1] == (176, 1, 4, 5)
        rig.until(Phase.DONE)
    assert (rig.mission.fault, rig.from_home_m < 1) == (True, True)


@pytest.mark.parametrize("how", ["Ctrl-C", "blind"])
@pytest.mark.parametrize(
    ("carried_m", "corners_m", "mode"),
    [
        (0, [(20, 40)], Mode.RETURN),
        (0, [(20, 40), (80, 40)], Mode.HOLD),
        (60, [(80, 40)], Mode.RETURN),
        (60, [(80, 40), (20, 40)], Mode.HOLD),
    ],
)
def test_return_is_ordered_only_where_the_straight_way_to_the_arming_point_is_clear(
    tmp_path, how, carried_m, corners_m, mode
):
    with Px4Rig(tmp_path, NO_RETURN, site=open_site(fence=FENCE), dt_s=0.1) as rig:
        rig.body.xy_m += carried_m
        rig.run(3)
        rig.hover_at(*corners_m)
        if how == "blind":
            rig.endpoint.blind_until_s = np.inf
            rig.until(Phase.RELEASED, within_s=10)
            rig.run(2)
            assert mode.name.lower() in rig.mission.reason
    rig.link.wait(0.1)
    assert (rig.airframe.mode, rig.airframe.intended) == (mode, mode)


def test_ctrl_c_above_home_still_lands(tmp_path):
    with Px4Rig(tmp_path, NO_RETURN, steps=10, dt_s=0.1) as rig:
        rig.flight.start()
        rig.until(Phase.LANDING)
    rig.land_by_itself()
    assert rig.from_home_m < 1


def muted(rig, names):
    receive = rig.link.receive
    rig.link.receive = lambda name, fields, now_s: name in names or receive(name, fields, now_s)


def test_a_heartbeat_that_waited_for_a_stalled_loop_is_no_ground_for_a_command(tmp_path):
    with Px4Rig(tmp_path, dt_s=0.1) as rig:
        rig.cruise()
        rig.until(lambda: rig.link.latest["HEARTBEAT"][0] > rig.now_s - 0.01)
        rig.vehicle.land()
        rig.link.command(512, 0)
        rig.link.wait(0.1)
        rig.airframe.switch(Mode.POSITION)
        rig.now_s = [rig.link.wait(0.1) for _ in range(4)][-1]
        rig.run(2)
    assert rig.airframe.mode is Mode.POSITION


def test_without_heartbeats_the_vehicle_is_let_go_although_positions_come(tmp_path):
    with Px4Rig(tmp_path, dt_s=0.1) as rig:
        rig.cruise()
        muted(rig, ["HEARTBEAT"])
        assert rig.until(Phase.RELEASED, within_s=7) > 4


def test_a_position_that_is_old_or_nowhere_is_ignored(tmp_path):
    with Px4Rig(tmp_path, dt_s=0.1) as rig:
        good = rig.link.latest["GLOBAL_POSITION_INT"][1]
        later = {"time_boot_ms": good["time_boot_ms"] + 10}
        for bad in (
            {"time_boot_ms": good["time_boot_ms"] - 500, "lat": 1},
            later | {"lat": 0, "lon": 0},
            later | {"lat": 2**31 - 1},
        ):
            rig.link.receive("GLOBAL_POSITION_INT", good | bad, rig.now_s)
            assert rig.link.latest["GLOBAL_POSITION_INT"][1] is good


def test_start_does_not_interrupt_a_failsafe_that_lands(tmp_path):
    with Px4Rig(tmp_path, {"GF_ACTION": 5}, dt_s=0.1) as rig:
        rig.cruise()
        rig.airframe.parameters["GF_MAX_HOR_DIST"] = 5.0
        rig.run(7)
        with pytest.raises(RadiomapError, match="bringing the vehicle down"):
            rig.flight.start()


def test_setpoints_flow_through_a_slow_hand_over_so_that_no_failsafe_flies_instead(tmp_path):
    with Px4Rig(tmp_path, steps=5, dt_s=0.1) as rig:
        rig.flight.start()
        rig.until(Phase.LANDING)
        modes, receive = set(), rig.link.receive
        rig.link.on_step = lambda: modes.add(rig.airframe.mode)
        muted(rig, ["HEARTBEAT"])
        rig.run(2)
        rig.link.receive = receive
        rig.run(1)
    assert modes == {Mode.OFFBOARD, Mode.LAND}


@pytest.mark.parametrize(("return_altitude_m", "mode"), [(30.0, Mode.HOLD), (45.0, Mode.RETURN)])
def test_return_is_not_ordered_into_a_building(tmp_path, return_altitude_m, mode):
    height_m = np.zeros(GRID.shape)
    height_m[GRID.cell_at(60, -10)] = 40
    site = open_site(height_m=height_m, obstacles=height_m > 0, clearance_m=5.0)
    parameters = {"RTL_RETURN_ALT": return_altitude_m}
    with Px4Rig(tmp_path, parameters, site=site, accept_unsafe=["RTL_RETURN_ALT"], dt_s=0.1) as rig:
        rig.hover_at((60, 10), (90, -10))
    assert rig.airframe.mode is mode


def test_a_blind_vehicle_is_taken_to_have_flown_on_behind_the_no_fly_zone(tmp_path):
    with Px4Rig(tmp_path, NO_RETURN, site=open_site(fence=FENCE), dt_s=0.1) as rig:
        rig.hover_at((20, 40))
        rig.flight.offer_path(np.array([(20.0, 40.0), (80.0, 40.0)]), 2, rig.stamp_ns() + 1000)
        rig.until(lambda: rig.position_m[0] > 40)  # the way home is clear up to x = 45 m
        rig.endpoint.blind_until_s = np.inf
        rig.until(Phase.RELEASED, within_s=10)
        rig.run(2)
        assert (rig.position_m[0] > 47, rig.airframe.mode) == (True, Mode.HOLD)


def test_a_pilot_who_switches_straight_back_to_the_mode_before_ours_keeps_the_vehicle(tmp_path):
    with Px4Rig(tmp_path, dt_s=0.1) as rig:
        arm = rig.airframe.arm
        rig.airframe.arm = lambda: arm() or rig.airframe.switch(Mode.POSITION)
        rig.flight.start()
        rig.run(5)
        assert (rig.airframe.mode, rig.position_m[2]) == (Mode.POSITION, 0)


@pytest.mark.parametrize("lost", [0, 1])
def test_a_takeover_that_our_command_crossed_and_undid_is_still_seen(tmp_path, lost):
    with Px4Rig(tmp_path, dt_s=0.1) as rig:
        send, sent = rig.link.send, []

        def crossed(name, fields):
            sent.append((name, fields))
            if (fields.get("command"), fields.get("param2")) != (176, 6):
                send(name, fields)
                return
            rig.link.send = send
            rig.link._up.clear()
            rig.airframe.switch(Mode.POSITION)
            just_before = list(takewhile(lambda message: message[1].get("command") == 512, sent[-2::-1]))
            for message in [*just_before[lost:], sent[-1]]:
                send(*message)

        rig.link.send = crossed
        rig.flight.start()
        rig.until(Phase.RELEASED, within_s=15)
    assert Phase.CLIMBING not in rig.phases


@pytest.mark.parametrize("how", ["no fix", "a fix that the estimator skips"])
def test_a_lost_fix_brakes_at_once_and_no_reading_is_placed_by_dead_reckoning(tmp_path, how):
    with Px4Rig(tmp_path) as rig:
        rig.cruise()
        lost_at_m, logged = rig.position_m, len(rig.flight.store)
        if how == "no fix":
            rig.airframe.fix_lost = True
        else:
            rig.endpoint.accuracy_m = 3.5
        assert rig.until(lambda: rig.speed_mps < 0.7) < 3.5
        assert np.linalg.norm(rig.position_m - lost_at_m) < 9
        assert (rig.mission.reason, rig.mission.fault) == ("the GPS fix is lost", True)
        rig.run(1)
    assert len(read_samples(tmp_path / "samples.csv")) <= logged + 1


@pytest.mark.parametrize(("stall_s", "phase"), [(0.6, Phase.SURVEYING), (2.0, Phase.RELEASED)])
def test_setpoints_do_not_come_back_after_a_stall_that_began_a_failsafe(tmp_path, stall_s, phase):
    with Px4Rig(tmp_path, dt_s=0.1) as rig:
        rig.cruise()
        rig.now_s = [rig.link.wait(0.1) for _ in range(round(stall_s * 10))][-1]
        rig.heard.clear()
        rig.run(3)
        assert (rig.mission.phase, bool(rig.heard)) == (phase, phase is Phase.SURVEYING)
        assert (rig.airframe.mode is Mode.OFFBOARD) == (phase is Phase.SURVEYING)


def test_ctrl_c_brakes_before_it_hands_over_and_says_that_the_aircraft_is_in_the_air(tmp_path):
    with Px4Rig(tmp_path, dt_s=0.1) as rig:
        rig.cruise()
        speeds_mps = []
        rig.link.on_step = lambda: rig.airframe.mode is Mode.RETURN and speeds_mps.append(rig.speed_mps)
    assert speeds_mps[0] < 1
    assert rig.flight.left_in_air == "the aircraft is still in the air: PX4 is flying it home; watch it land"
    assert (rig.mission.fault, rig.flight.left_in_air in rig.mission.reason) == (True, True)


def test_ctrl_c_on_the_ground_is_no_fault(tmp_path):
    with Px4Rig(tmp_path) as rig:
        pass
    assert (rig.flight.left_in_air, rig.mission.fault) == ("", False)
