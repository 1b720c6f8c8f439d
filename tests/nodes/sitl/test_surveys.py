"""Whole surveys on real autopilots."""

import json
import shlex
import time

import numpy as np
import pytest
import shapely
import yaml
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mavlink
from support.sitl import HOME, LOCAL, documented
from support.terrain import write_raster

from radiomap_core.files.sample_log import read_samples
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.settings.node import BRIDGE
from uav_sim_bridge.vehicles.px4.modes import Mode


def test_the_documented_rehearsal_maps_two_altitudes_lands_and_reports(start_simulator, firmware, ros, monkeypatch):
    """As the docs have it, but for the port and the namespace. The ground station only watches."""
    simulator = start_simulator(remote_control=firmware == "ardupilot")  # whose simulator brings its own
    ground = simulator.ground
    settings = yaml.safe_load(documented("px4", "# rehearsal.yaml"))
    bridge = settings["/**/uav_sim_bridge"]["ros__parameters"]
    bridge["connection"] = f"udpin://127.0.0.1:{simulator.port}"
    monkeypatch.chdir(ros.folder)
    (ros.folder / "rehearsal.yaml").write_text(json.dumps(settings))
    commands = documented(firmware, "radiomap autopilot" if firmware == "px4" else "radiomap bringup")
    bringup_line, start_line = commands.splitlines()[-2:]
    bringup = ros.start("-m", *shlex.split(bringup_line), "--namespace", ros.namespace)
    ros.until(lambda: "ready; call start" in ros.message(BRIDGE))
    ros.exits(ros.start("-m", *shlex.split(start_line), "--namespace", ros.namespace))
    assert "The report is" in ros.exits(bringup)
    track_m = ground.positions_m()
    assert (ground.now.armed, any(truth.failsafe and truth.armed for truth in ground.track)) == (False, False)
    assert np.hypot(*track_m[-1, :2]) < 2
    assert np.abs(track_m[:, :2]).max() < bridge["size_m"] / 2
    assert "vehicle_command_ack lost" not in simulator.said
    samples = read_samples(ros.folder / "rehearsal/samples.csv")
    for layer_m in bridge["layer_m"]:
        assert (np.abs(track_m[:, 2] - layer_m) < 1.5).sum() > 100
        assert (np.abs(samples.position_m[:, 2] - layer_m) < 1.5).sum() > 5
    print(f"nearest to the fence: {bridge['size_m'] / 2 - np.abs(track_m[:, :2]).max():.1f} m")


@pytest.mark.parametrize("clock_rate", [0.95, 1.05])
def test_a_survey_flies_with_no_timesync_and_a_clock_that_is_five_percent_off(prepare, clock_rate):
    flight = prepare(clock_rate=clock_rate, time_s=70.0, planner="tour", layer_m=[8.0, 14.0])
    flight.wire.drop("TIMESYNC")
    flight.take_off()
    assert "stale" not in flight.lands_at_home(status=0)
    assert len(flight.samples) > 160


@pytest.mark.parametrize("firmware", ["px4"])
def test_a_take_off_that_px4_ends_two_metres_early_is_no_takeover(prepare):
    flight = prepare({"NAV_MC_ALT_RAD": 2}, steps=5)
    flight.take_off()
    flight.lands_at_home(status=0)


def bowl_m(x_m, y_m):
    """Home is at its bottom, on the simulator's level ground."""
    return 14 * (1 - np.exp(-(x_m**2 + y_m**2) / 25**2))


def test_a_survey_follows_the_terrain_that_it_is_given(prepare, tmp_path):
    dem = write_raster(tmp_path / "dem.tif", lambda x_m, y_m: 300 + bowl_m(x_m, y_m), pixel=1.0, at=Anchor(*HOME))
    flight = prepare(terrain=[dem], altitude_m=18.0, time_s=30.0)
    flight.ground_m = bowl_m
    flight.take_off()
    flight.lands_at_home(status=0)
    x_m, y_m, z_m = flight.ground.positions_m().T
    above_m = (z_m - bowl_m(x_m, y_m))[np.hypot(x_m, y_m) > 5]
    print(f"{above_m.min():.1f} to {above_m.max():.1f} m above the ground, and up to {z_m.max():.0f} m above home")
    assert 15 < above_m.min() <= above_m.max() < 21
    assert z_m.max() > 25


def test_a_second_battery_resumes_the_survey(prepare):
    flight = prepare(steps=5)
    flight.take_off()
    flight.lands_at_home(status=0)
    flight.launch("--resume")
    flight.take_off()
    flight.lands_at_home(status=0)
    assert set(flight.samples.flight) == {0, 1}


def test_the_reserve_is_kept_when_a_failsafe_climbs_on_the_way_home(prepare, kind):
    flight = prepare(kind.SHORT_BATTERY, steps=4000)
    flight.take_off()
    flight.until_said("the battery leaves only", 200)
    flight.until(lambda: flight.from_home_m < 22 or flight.now.z_m < 5)
    since_s = time.monotonic()
    flight.simulator.remote_control(False)
    flight.until_mode(Mode.RETURN)
    levels = []
    flight.until(lambda: levels.append(flight.ground.battery) or not flight.now.armed, 120)
    flight.lands_at_home(status=1)
    print(f"landed with {min(levels):.0%}, after a climb to {flight.ground.positions_m(since_s)[:, 2].max():.0f} m")
    assert min(levels) >= 0.25


@pytest.mark.parametrize("firmware", ["ardupilot"])
def test_a_planned_waypoints_mission_is_flown_and_mapped_in_passive_mode(prepare, radiomap):
    flight = prepare({"AUTO_OPTIONS": 3}, passive=True, altitude_m=10.0)  # it may arm and take off in Auto
    mission = flight.ros.folder / "first.waypoints"
    flags = ("--home", *HOME, "--altitude-m", 10, "--time-s", 40, "--out", mission)
    assert radiomap("plan", "--area", flight.ros.folder / "area.geojson", *flags).returncode == 0
    loader = mavwp.MAVWPLoader()
    loader.load(str(mission))
    items = [(w.frame, w.command, w.param1, w.param2, w.param3, w.param4, w.x, w.y, w.z) for w in loader.wpoints]
    flight.ground.upload(items, mavlink.MAV_MISSION_TYPE_MISSION)
    flight.ros.until_phase("passive")

    def armed():
        flight.ground.command(mavlink.MAV_CMD_DO_SET_MODE, 1, 3)
        flight.ground.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        flight.wait(1.5)
        return flight.now.armed

    flight.until(armed, 90)
    flight.lands_at_home(status=0)
    corners_m = [LOCAL(w.y, w.x) for w in loader.wpoints if w.command == mavlink.MAV_CMD_NAV_WAYPOINT]
    missed_m = shapely.distance(shapely.points(corners_m), shapely.LineString(flight.ground.positions_m()[:, :2]))
    print(f"{len(corners_m)} waypoints, passed within {missed_m.max():.1f} m")
    assert (missed_m.max() < 4, (flight.samples.source == "flight").sum() > 40) == (True, True)
    assert flight.wire.sent("SET_POSITION_TARGET_GLOBAL_INT") == []
    assert {message.get_srcSystem() for _, message in flight.wire.sent("HEARTBEAT")} == {1}
