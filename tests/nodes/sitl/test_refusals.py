"""What keeps real PX4 on the ground."""

import pytest
import shapely

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.vehicles.px4.modes import Mode

NO_FLY = shapely.box(8, -6, 14, 6)
NO_RETURN = {"COM_OBL_RC_ACT": 5, "NAV_RCL_ACT": 1, "GF_ACTION": 2, "COM_LOW_BAT_ACT": 2}


def refuses(flight, words):
    flight.until_said(words)
    with pytest.raises(RadiomapError, match=words):
        flight.call("start")
    assert not any(truth.armed for truth in flight.ground.track)


def test_px4s_own_preflight_check_refuses_with_its_reason(prepare):
    flight = prepare({"SYS_HAS_MAG": 3})
    refuses(flight, "Found 1 compass")
    flight.px4.set(SYS_HAS_MAG=1)
    flight.until_said("ready; call start")


def test_a_remote_control_that_was_never_heard_refuses(prepare):
    flight = prepare(joystick=False)
    refuses(flight, "RC was never heard")
    flight.ground.joystick = True
    flight.until_said("ready; call start")


def test_a_rally_point_refuses(prepare):
    flight = prepare()
    flight.until_said("ready; call start")
    flight.ground.upload_rally_points((30, 30))
    refuses(flight, "RALLY points are stored")
    flight.ground.upload_rally_points()
    flight.until_said("ready; call start")


def test_beside_a_no_fly_zone_nothing_may_start_a_return_and_nothing_does(prepare):
    flight = prepare(NO_RETURN, no_fly=NO_FLY)
    refuses(flight, "COM_FLTT_LOW_ACT is 3")
    flight.px4.set(COM_FLTT_LOW_ACT=1)
    for name, unsafe, safe in [("COM_FLT_TIME_MAX", 600, -1), ("COM_WIND_MAX_ACT", 3, 2), ("NAV_TRAFF_AVOID", 2, 4)]:
        flight.px4.set(COM_WIND_MAX=12, **{name: unsafe})
        refuses(flight, f"{name} is {unsafe}")
        flight.px4.set(**{name: safe})
    flight.take_off()
    flight.until(lambda: flight.now.x_m > 22 and abs(flight.now.y_m) < 6, 240)
    flight.px4.set(BAT1_CAPACITY=1)  # which leaves PX4 too little time to return
    flight.wait(9)
    assert "battery_low_remaining_time: True" in flight.px4.console("listener failsafe_flags")
    flight.call("return_home")
    flight.lands_at_home(status=0)
    assert Mode.RETURN not in {truth.mode for truth in flight.ground.track}
