"""The rows of "When something goes wrong" in docs/safety.md, on real autopilots. Most strike in a rush at the fence."""

import resource
import signal
import time

import numpy as np
import psutil
import pytest
import shapely

from radiomap_core.errors import RadiomapError
from radiomap_core.settings.node import BRIDGE, PLANNER, RECONSTRUCTOR
from uav_sim_bridge.vehicles.px4.modes import Mode

SETPOINT = "SET_POSITION_TARGET_GLOBAL_INT"
DEAD_RECKONING_S = 5.0


def modes_since(flight, since_s):
    return {truth.mode for truth in flight.ground.track if truth.time_s > since_s and truth.armed}


def speed_on_leaving_offboard_mps(flight, since_s):
    """When the command went out, which a heartbeat shows up to a second later."""
    sent_s = next(time_s for time_s, m in flight.wire.sent("COMMAND_LONG", since_s) if m.command == 176)
    return next(truth.speed_mps for truth in flight.ground.track if truth.time_s > sent_s)


@pytest.mark.parametrize(("firmware", "how"), [("px4", "sticks"), ("px4", "switch"), ("ardupilot", "switch")])
def test_the_pilot_takes_over_and_start_takes_the_vehicle_back(prepare, how):
    flight = prepare()
    flight.take_off()
    flight.until(lambda: flight.now.speed_mps > 4)
    if how == "sticks":
        flight.ground.roll = 600
        flight.wait(0.3)
        flight.ground.roll = 0
    else:
        flight.simulator.flip_mode_switch()
    flight.until_said("the pilot changed the flight mode", 3)
    since_s = time.monotonic()
    flight.wait(5)
    assert (flight.wire.sent(SETPOINT, since_s), Mode.OFFBOARD in modes_since(flight, since_s + 1)) == ([], False)
    flight.call("start")
    flight.until_said("surveying")
    flight.call("return_home")
    flight.lands_at_home(status=0)


def test_a_lost_remote_control_ends_at_home_with_a_fault(prepare, kind):
    flight = prepare(kind.LOW_RETURN)
    flight.rush_at_the_fence()
    flight.simulator.remote_control(False)
    flight.until_said("a failsafe", 4)
    with pytest.raises(RadiomapError, match="remote control is lost"):
        flight.call("start")
    flight.lands_at_home(status=1)


def test_the_autopilots_own_fence_takes_the_vehicle(prepare, kind):
    flight = prepare(kind.LOW_RETURN)
    flight.take_off()
    flight.simulator.shrink_fence()
    flight.until_said("a failsafe")
    flight.lands_at_home(status=1)


@pytest.mark.parametrize(("firmware", "satellites"), [("px4", 0), ("px4", 5), ("ardupilot", 0)])
def test_a_lost_fix_brakes_at_once_and_places_no_reading(prepare, satellites):
    """With five satellites the receiver still reports a fix, but PX4's estimator skips it."""
    flight = prepare()
    flight.rush_at_the_fence()
    if satellites:
        flight.simulator.set(SIM_GPS_USED=satellites)
    else:
        flight.simulator.lose_fix()
    lost_s = time.monotonic()
    took_s = flight.until(lambda: flight.now.speed_mps < 0.7, 4.5)
    flown_m = np.linalg.norm(np.subtract(flight.now[1:3], flight.ground.positions_m(lost_s)[0, :2]))
    print(f"stopped in {took_s:.1f} s and {flown_m:.1f} m")
    stopped_m = flight.now[1:3]
    flight.judged_until_s = lost_s + DEAD_RECKONING_S  # then it descends blind, and nobody can steer
    assert "the GPS fix is lost" in flight.lands(status=1)
    print(f"drifted {np.linalg.norm(np.subtract(flight.now[1:3], stopped_m)):.1f} m on the way down")
    assert len(flight.samples) <= sum(read_s < lost_s + 0.3 for read_s in flight.read_s)
    last_read_s = flight.read_s[round((flight.samples.rss_dbm.max() + 100) * 10)]
    assert last_read_s < lost_s + 0.3


@pytest.mark.parametrize(("lasts_s", "home_by"), [(3, Mode.OFFBOARD), (10, Mode.RETURN)])
def test_without_positions_the_vehicle_holds_and_goes_home(prepare, kind, lasts_s, home_by):
    flight = prepare(kind.LOW_RETURN)
    flight.rush_at_the_fence()
    flight.wire.drop("GLOBAL_POSITION_INT")
    flight.wait(lasts_s)
    flight.wire.drop()
    flight.until(lambda: flight.from_home_m < 10)
    assert flight.now.mode is home_by
    assert "the position is stale" in flight.lands_at_home(status=1)


@pytest.mark.parametrize("firmware", ["px4"])
def test_a_jump_of_the_estimate_holds_and_goes_home(prepare):
    flight = prepare()
    flight.take_off()
    flight.until(lambda: flight.from_home_m > 15)
    flight.call("pause")
    flight.until(lambda: flight.now.speed_mps < 0.3)
    flight.wait(3)
    before_m = flight.now[1:3]
    flight.simulator.set(EKF2_IMU_POS_X=2, EKF2_GPS_POS_X=2)  # PX4 then believes that its centre is 2 m further back
    flight.until_said("the position estimate was reset", 3)
    flight.wait(3)
    assert flight.now[1:3] == pytest.approx(before_m, abs=1.2)
    flight.until_said("returning")
    flight.simulator.set(EKF2_IMU_POS_X=0, EKF2_GPS_POS_X=0)
    flight.lands_at_home(status=1)


def test_a_fix_that_stays_poor_ends_the_survey(prepare, firmware):
    flight = prepare({"EKF2_REQ_EPH": 10} if firmware == "px4" else {})
    flight.take_off()
    flight.wire.change("GPS_RAW_INT", h_acc=6000)
    assert "the GPS fix is too poor" in flight.lands_at_home(status=1)


@pytest.mark.parametrize("firmware", ["px4"])
def test_a_vehicle_that_does_not_follow_is_handed_over(prepare, kind):
    flight = prepare(kind.LOW_RETURN)
    flight.take_off()
    flight.until(lambda: flight.from_home_m > 15)
    flight.simulator.set(MPC_XY_P=0)
    flight.simulator.set(MPC_XY_VEL_MAX=0.1)
    flight.until_said("does not follow")
    flight.until_mode(Mode.RETURN)
    flight.simulator.set(MPC_XY_P=0.95, MPC_XY_VEL_MAX=12, MPC_XY_CRUISE=5)
    flight.lands_at_home(status=1)


def test_a_silent_planner_holds_the_vehicle_and_then_sends_it_home(prepare):
    flight = prepare(planner_wait_s=10.0)
    flight.take_off()
    planner = flight.node(PLANNER)
    planner.suspend()
    flight.until_said("the planner is silent", 4)
    planner.resume()
    flight.until_said("surveying")
    planner.suspend()
    flight.until_said("returning: the planner is silent", 15)
    planner.resume()
    flight.lands_at_home(status=1)


@pytest.mark.parametrize(("firmware", "lasts_s"), [("px4", 1.5), ("px4", 4), ("ardupilot", 4)])
def test_after_a_lost_link_the_failsafe_keeps_the_vehicle(prepare, kind, lasts_s):
    flight = prepare(kind.LOW_RETURN)
    flight.rush_at_the_fence()
    flight.wire.cut = True
    flight.wait(lasts_s)
    back_s, flight.wire.cut = time.monotonic(), False
    assert "the link to the autopilot was lost" in flight.lands_at_home(status=1)
    assert flight.wire.sent(SETPOINT, back_s) == []


@pytest.mark.parametrize("firmware", ["px4"])
def test_a_link_that_fails_in_the_take_off_leaves_it_holding_above_home(prepare):
    flight = prepare()
    flight.until_said("ready; call start")
    flight.call("start")
    flight.until(lambda: flight.now.z_m > 0.3)
    flight.wire.cut = True
    flight.wait(8)
    assert (flight.now.mode, flight.now.z_m, flight.from_home_m < 1.5) == (Mode.HOLD, pytest.approx(2.5, abs=1), True)
    flight.wire.cut = False
    flight.wait(2)
    flight.call("start")
    flight.until_said("surveying")


@pytest.mark.parametrize("firmware", ["px4"])
def test_setpoints_do_not_come_back_after_a_stall(prepare, kind):
    flight = prepare(kind.LOW_RETURN)
    flight.rush_at_the_fence()
    process = flight.flight_process
    process.suspend()
    flight.wait(2)
    back_s = time.monotonic()
    process.resume()
    assert "stalled" in flight.lands_at_home(status=1)
    assert (flight.wire.sent(SETPOINT, back_s), modes_since(flight, back_s + 0.5)) == ([], {Mode.RETURN})


@pytest.mark.parametrize("firmware", ["ardupilot"])
@pytest.mark.parametrize("fault", ["stall", "deaf"])
def test_a_bridge_that_lives_on_but_cannot_steer_leaves_it_to_the_failsafe(prepare, kind, fault):
    flight = prepare(kind.LOW_RETURN)
    flight.rush_at_the_fence()
    process = flight.flight_process
    if fault == "stall":
        process.suspend()
    flight.wire.deaf = fault == "deaf"
    flight.until_mode(Mode.RETURN, 8)
    back_s = time.monotonic()
    process.resume()
    flight.wire.deaf = False
    flight.lands_at_home(status=1)
    assert flight.wire.sent(SETPOINT, back_s) == []


def test_a_path_through_the_fence_is_refused(prepare):
    from radiomap_core.ros import conversions, topics

    flight = prepare()
    paths = flight.ros.observer.node.create_publisher(topics.PATH.type, topics.PATH.name, topics.PATH.qos)
    flight.take_off()
    stamped = conversions.header(time.time_ns(), "map")
    paths.publish(conversions.to_path(np.array([[0.0, 0, 8], [60, 0, 8]]), 2, stamped))
    flight.until(lambda: "fence" in flight.ros.observer.value(BRIDGE, "last_refused_path"), 10)
    flight.wait(15)


def test_killed_helper_nodes_come_back_and_a_full_disk_loses_nothing(prepare):
    flight = prepare()
    flight.take_off()
    for name in (RECONSTRUCTOR, PLANNER):
        flight.node(name).kill()
    process, log = flight.flight_process, flight.ros.out / "samples.csv"
    process.rlimit(resource.RLIMIT_FSIZE, (log.stat().st_size, resource.RLIM_INFINITY))
    flight.until(lambda: flight.ros.observer.value(BRIDGE, "log_fault"))
    flight.wait(8)
    flight.until(lambda: flight.now.speed_mps > 3)
    process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    flight.call("return_home")
    flight.lands_at_home(status=0)
    assert np.diff(flight.samples.rss_dbm) == pytest.approx(0.1, abs=0.01)
    assert flight.ros.metrics["counts"]["mapped"] == (flight.samples.source == "flight").sum()


def test_a_killed_bridge_leaves_the_autopilot_to_return(prepare, kind):
    flight = prepare(kind.LOW_RETURN)
    flight.rush_at_the_fence()
    for process in (flight.flight_process, flight.node()):
        process.kill()
    killed_s = time.monotonic()
    assert "may still be in the air" in flight.lands_at_home(status=1)
    assert flight.read_s[round((flight.samples.rss_dbm.max() + 100) * 10)] > killed_s - 1.5


def test_ctrl_c_brakes_hands_over_and_says_so(prepare, kind):
    flight = prepare(kind.LOW_RETURN)
    flight.rush_at_the_fence()
    since_s = time.monotonic()
    flight.bringup.send_signal(signal.SIGINT)
    assert "is flying it home; watch it land" in flight.lands_at_home(status=1)
    assert speed_on_leaving_offboard_mps(flight, since_s) < 1


def test_ctrl_c_behind_a_no_fly_zone_leaves_it_hovering_and_says_so(prepare, kind):
    flight = prepare(kind.NO_RETURN, no_fly=shapely.box(8, -6, 14, 6))
    flight.take_off()
    flight.until(lambda: flight.now.x_m > 20 and abs(flight.now.y_m) < 8 and flight.now.speed_mps > 2, 240)
    since_s = time.monotonic()
    flight.bringup.send_signal(signal.SIGINT)
    assert "it is hovering" in flight.ros.exits(flight.bringup, status=1)
    flight.wait(3)
    assert (flight.now.mode, speed_on_leaving_offboard_mps(flight, since_s) < 1) == (Mode.HOLD, True)


def test_a_killed_bringup_takes_its_nodes_with_it(prepare, kind):
    flight = prepare(kind.LOW_RETURN)
    flight.rush_at_the_fence()
    since_s, processes = time.monotonic(), flight.bringup.children(recursive=True)
    flight.bringup.kill()
    flight.until(lambda: not flight.now.armed, 120)
    running = [process for process in processes if process.is_running() and process.status() != psutil.STATUS_ZOMBIE]
    assert (running, flight.from_home_m < 2, speed_on_leaving_offboard_mps(flight, since_s) < 1) == ([], True, True)
    assert (flight.ros.out / "report.html").exists()
