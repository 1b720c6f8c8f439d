"""Planned missions, flown by PX4 alone."""

import json
import re
import time

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink
from support.sitl import HOME, until
from support.terrain import write_raster

from radiomap_core.geo.geodesy import Anchor

RATE = 3  # of the simulator's clock
TRUTH_HZ = 5  # on that clock, so that its messages count the time
CHATTER = ("ATTITUDE", "ATTITUDE_QUATERNION", "ATTITUDE_TARGET", "LOCAL_POSITION_NED", "SERVO_OUTPUT_RAW_0")


def slopes(x_m, y_m):
    """Nowhere more than 25 m below home, since the simulator's own ground is level."""
    return 300 + 55 * np.exp(-((x_m - 90) ** 2 + y_m**2) / 60**2) - 20 * np.exp(-((x_m + 80) ** 2 + y_m**2) / 60**2)


@pytest.mark.parametrize("firmware", ["px4"])
def test_a_mission_over_terrain_keeps_its_height_and_its_time(start_simulator, radiomap, tmp_path):
    dem = write_raster(tmp_path / "dem.tif", slopes, at=Anchor(*HOME))
    flags = ("--size-m", 260, "--home", *HOME, "--altitude-m", 35, "--speed-mps", 8, "--time-s", 330)
    done = radiomap("plan", "--terrain", dem, *flags, "--out", tmp_path / "hill.plan")
    assert done.returncode == 0, done.stderr
    minutes, seconds = map(int, re.search(r"duration: (\d+) min (\d+) s", done.stdout).groups())
    items = json.loads((tmp_path / "hill.plan").read_text())["mission"]["items"]

    simulator = start_simulator(clock_rate=RATE)
    ground = simulator.ground
    simulator.set(GF_MAX_HOR_DIST=300, GF_MAX_VER_DIST=120, COM_RCL_EXCEPT=1)
    for name in CHATTER:
        simulator.stream(name, 0)
    simulator.stream("HIL_STATE_QUATERNION", TRUTH_HZ)
    ground.upload(
        [(item["frame"], item["command"], *item["params"]) for item in items], mavlink.MAV_MISSION_TYPE_MISSION
    )

    def armed():
        ground.command(mavlink.MAV_CMD_MISSION_START)
        time.sleep(0.5)
        return ground.now.armed

    until(armed, 90, lambda: simulator.said)
    until(lambda: not ground.now.armed, 400, lambda: simulator.said)
    x_m, y_m, z_m = np.array([truth[1:4] for truth in ground.track if truth.armed]).T
    flown_s = len(z_m) / TRUTH_HZ
    above_m = (z_m + slopes(0, 0) - slopes(x_m, y_m))[np.hypot(x_m, y_m) > 5]
    planned_s = 60 * minutes + seconds
    print(f"{flown_s:.0f} s of {planned_s} s; {above_m.min():.1f} to {above_m.max():.1f} m above {np.ptp(z_m):.0f} m")
    assert z_m.max() > 70 and np.hypot(x_m[-1], y_m[-1]) < 3
    assert 29 < above_m.min() <= above_m.max() < 41
    assert flown_s <= planned_s <= min(330, 1.1 * flown_s)
