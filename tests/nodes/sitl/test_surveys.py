"""Whole surveys on real PX4."""

import json
import shlex
import time
from contextlib import closing

import numpy as np
import pytest
import yaml
from support.sitl import GroundStation
from support.sitl_flight import documented

from radiomap_core.files.sample_log import read_samples
from radiomap_core.settings.nodes import BRIDGE
from uav_sim_bridge.vehicles.px4.modes import Mode


def test_the_documented_rehearsal_maps_two_altitudes_lands_and_reports(start_px4, ros, monkeypatch):
    """As docs/px4.md has it, but for the port and the namespace. The ground station only watches."""
    px4 = start_px4()
    settings = yaml.safe_load(documented("# rehearsal.yaml"))
    bridge = settings["/**/uav_sim_bridge"]["ros__parameters"]
    bridge["connection"] = f"udpin://127.0.0.1:{px4.offboard_port}"
    monkeypatch.chdir(ros.folder)
    (ros.folder / "rehearsal.yaml").write_text(json.dumps(settings))
    _, bringup_line, start_line = documented("radiomap autopilot").splitlines()
    with closing(GroundStation(px4, joystick=False)) as ground:
        bringup = ros.start("-m", *shlex.split(bringup_line), "--namespace", ros.namespace)
        ros.until(lambda: "ready; call start" in ros.message(BRIDGE))
        ros.exits(ros.start("-m", *shlex.split(start_line), "--namespace", ros.namespace))
        assert "The report is" in ros.exits(bringup)
    track_m = ground.positions_m()
    assert (ground.now.armed, any(truth.failsafe for truth in ground.track)) == (False, False)
    assert np.hypot(*track_m[-1, :2]) < 2
    assert np.abs(track_m[:, :2]).max() < bridge["size_m"] / 2
    assert "vehicle_command_ack lost" not in px4.said
    samples = read_samples(ros.folder / "rehearsal/samples.csv")
    for layer_m in bridge["layer_m"]:
        assert (np.abs(track_m[:, 2] - layer_m) < 1.5).sum() > 100
        assert (np.abs(samples.position_m[:, 2] - layer_m) < 1.5).sum() > 5
    print(f"nearest to the fence: {bridge['size_m'] / 2 - np.abs(track_m[:, :2]).max():.1f} m")


@pytest.mark.parametrize("clock_rate", [0.95, 1.05])
def test_a_survey_flies_with_no_timesync_and_a_clock_that_is_five_percent_off(prepare, clock_rate):
    unscaled = {"COM_OF_LOSS_T": 1}  # PX4's start-up script multiplies it by the rate
    flight = prepare(unscaled, clock_rate=clock_rate, time_s=70.0, planner="tour", layer_m=[8.0, 14.0])
    flight.wire.drop("TIMESYNC")
    flight.take_off()
    assert "stale" not in flight.lands_at_home(status=0)
    assert len(flight.samples) > 160


def test_a_take_off_that_px4_ends_two_metres_early_is_no_takeover(prepare):
    flight = prepare({"NAV_MC_ALT_RAD": 2}, steps=5)
    flight.take_off()
    flight.lands_at_home(status=0)


def test_a_second_battery_resumes_the_survey(prepare):
    flight = prepare(steps=5)
    flight.take_off()
    flight.lands_at_home(status=0)
    flight.launch("--resume")
    flight.take_off()
    flight.lands_at_home(status=0)
    assert set(flight.samples.flight) == {0, 1}


def test_the_reserve_is_kept_when_a_failsafe_climbs_on_the_way_home(prepare):
    flight = prepare({"SIM_BAT_DRAIN": 220, "SIM_BAT_MIN_PCT": 0}, steps=4000)
    flight.take_off()
    flight.until_said("the battery leaves only", 200)
    flight.until(lambda: flight.from_home_m < 22 or flight.now.z_m < 5)
    since_s, flight.ground.joystick = time.monotonic(), False
    flight.until_mode(Mode.RETURN)
    levels = []
    flight.until(lambda: levels.append(flight.ground.battery) or not flight.now.armed, 120)
    flight.lands_at_home(status=1)
    print(f"landed with {min(levels):.0%}, after a climb to {flight.ground.positions_m(since_s)[:, 2].max():.0f} m")
    assert min(levels) >= 0.25
