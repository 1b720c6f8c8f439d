"""What keeps a real autopilot on the ground."""

import json

import pytest
import shapely
from support.sitl import until

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.vehicles.px4.modes import Mode

NO_FLY = shapely.box(8, -6, 14, 6)


def refuses(flight, words):
    flight.until_said(words, 90)
    with pytest.raises(RadiomapError, match=words):
        flight.call("start")
    assert not any(truth.armed for truth in flight.ground.track)


def test_its_own_preflight_check_refuses_with_its_reason(prepare, kind):
    flight = prepare(kind.FAILS_CHECK)
    refuses(flight, kind.CHECK_SAYS)
    flight.simulator.set(**kind.PASSES_CHECK)
    flight.until_said("ready; call start", 90)


def test_a_remote_control_that_was_never_heard_refuses(prepare):
    flight = prepare(remote_control=False)
    refuses(flight, "RC was never heard")
    flight.simulator.remote_control(True)
    flight.until_said("ready; call start", 90)


def test_a_rally_point_refuses(prepare):
    flight = prepare()
    flight.until_said("ready; call start", 90)
    flight.ground.upload_rally_points((30, 30))
    refuses(flight, "RALLY points are stored")
    flight.ground.upload_rally_points()
    flight.until_said("ready; call start", 90)


@pytest.mark.parametrize("firmware", ["px4"])
def test_beside_a_no_fly_zone_nothing_may_start_a_return_and_nothing_does(prepare, kind):
    flight = prepare(kind.NO_RETURN | {"COM_FLTT_LOW_ACT": 3}, no_fly=NO_FLY)  # PX4's default
    refuses(flight, "COM_FLTT_LOW_ACT is 3")
    flight.simulator.set(COM_FLTT_LOW_ACT=1)
    for name, unsafe, safe in [("COM_FLT_TIME_MAX", 600, -1), ("COM_WIND_MAX_ACT", 3, 2), ("NAV_TRAFF_AVOID", 2, 4)]:
        flight.simulator.set(COM_WIND_MAX=12, **{name: unsafe})
        refuses(flight, f"{name} is {unsafe}")
        flight.simulator.set(**{name: safe})
    flight.take_off()
    flight.until(lambda: flight.now.x_m > 22 and abs(flight.now.y_m) < 6, 240)
    flight.simulator.set(BAT1_CAPACITY=1)  # which leaves PX4 too little time to return
    flight.wait(9)
    assert "battery_low_remaining_time: True" in flight.simulator.console("listener failsafe_flags")
    flight.call("return_home")
    flight.lands_at_home(status=0)
    assert Mode.RETURN not in {truth.mode for truth in flight.ground.track}


def test_the_bench_check_passes_arms_nothing_and_names_the_other_firmware(start_simulator, kind, radiomap, tmp_path):
    simulator = start_simulator()
    other = "px4" if kind.VEHICLE == "ardupilot" else "ardupilot"
    settings = {"connection": f"udpin://127.0.0.1:{simulator.port}", "size_m": 80.0, "altitude_m": 10.0}
    (params := tmp_path / "bench.yaml").write_text(json.dumps({"/**": {"ros__parameters": settings}}))

    def check(vehicle):
        return radiomap("check", "--params", params, "--vehicle", vehicle, "--wait-s", 10, "--out", tmp_path).stdout

    assert f"set vehicle to {kind.VEHICLE}" in check(other)
    until(lambda: "ok    autopilot" in check(kind.VEHICLE), 120, lambda: check(kind.VEHICLE))
    assert not any(truth.armed for truth in simulator.ground.track)
