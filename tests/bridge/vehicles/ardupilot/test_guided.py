"""What is ArduPilot's own in a flight. tests/nodes/sitl flies the same on the real one."""

import pytest
from support.ardupilot import BRAKE, GUIDED, LOITER, RTL, ArduPilotRig
from support.rig import ALTITUDE_M

from radiomap_core.errors import RadiomapError
from radiomap_core.status import Phase


def test_a_whole_flight_is_guided_arm_take_off_and_land_and_always_has_a_yaw(tmp_path):
    with ArduPilotRig(tmp_path, steps=20, dt_s=0.1) as rig:
        rig.run(5)
        assert (rig.heard, rig.flight.status().reason) == ([], "ready; call start")
        rig.cruise()
        assert rig.position_m[2] == pytest.approx(ALTITUDE_M, abs=0.3)
        rig.until(Phase.DONE)
    assert rig.commands == [(176, 1, 4, 0), (400, 1, 0, 0), (22, 0, 0, 0), (176, 1, 9, 0)]
    assert {fields["type_mask"] for fields in rig.heard if "type_mask" in fields} == {2048}  # all but the yaw's rate
    assert (rig.mission.fault, rig.from_home_m < 1) == (False, True)


@pytest.mark.parametrize("fault", ["the loop hangs", "the bridge hears nothing"])
def test_a_vehicle_that_we_no_longer_steer_is_not_left_hovering_in_guided(tmp_path, fault):
    with ArduPilotRig(tmp_path, dt_s=0.1) as rig:
        rig.cruise()
        if fault == "the loop hangs":
            rig.now_s = [rig.link.wait(0.1) for _ in range(30)][-1]
        else:
            rig.link.no_downlink_until_s = rig.now_s + 6
        rig.until(lambda: rig.endpoint.mode == RTL, within_s=5)
        rig.until(Phase.DONE)
    assert (rig.mission.fault, rig.from_home_m < 1) == (True, True)


def test_a_pilot_who_goes_on_in_guided_is_not_sent_home_and_start_takes_the_vehicle_back(tmp_path):
    with ArduPilotRig(tmp_path, dt_s=0.1) as rig:
        rig.cruise()
        for mode in (LOITER, GUIDED):
            rig.endpoint.set_mode(mode)
            rig.run(6)
            assert (rig.endpoint.mode, rig.mission.phase, rig.mission.fault) == (mode, Phase.RELEASED, False)
        rig.flight.start()
        rig.until(Phase.SURVEYING, within_s=10)


@pytest.mark.parametrize("shows_after_s", [0, 1.2])
def test_a_breach_of_its_fence_is_a_fault_and_not_a_pilot(tmp_path, shows_after_s):
    with ArduPilotRig(tmp_path, dt_s=0.1) as rig:
        rig.cruise()
        rig.endpoint.set_mode(BRAKE)
        rig.run(shows_after_s / 2)
        rig.endpoint.receive("COMMAND_LONG", {"command": 512, "param1": 0, "param2": 0, "param3": 0})
        rig.run(shows_after_s / 2)
        rig.endpoint.breached = True
        rig.run(2)
        assert ("its fence" in rig.mission.reason, rig.mission.fault) == (True, True)


def test_the_failsafe_that_the_last_flight_left_does_not_keep_the_next_on_the_ground(tmp_path):
    with ArduPilotRig(tmp_path, dt_s=0.1) as rig:
        rig.endpoint.watched_s = -10.0
        rig.run(0.6)
        with pytest.raises(RadiomapError, match="ArduPilot's own preflight check fails"):
            rig.flight.start()
        rig.run(4)
        assert rig.flight.status().reason == "ready; call start"


def test_passive_mode_sends_nothing_even_to_end_that_failsafe(tmp_path):
    with ArduPilotRig(tmp_path, passive=True, dt_s=0.1) as rig:
        rig.endpoint.watched_s = -10.0
        rig.run(4)
    assert rig.heard == []
