"""The stand-in against what PX4 v1.16.1 did in its own simulator. tests/recordings/README.md describes the flights."""

from pathlib import Path

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink
from support.sitl import GROUND_AMSL_M, HOME, LOCAL, read_tlog

from radiomap_core.geo.geodesy import Anchor
from uav_sim_bridge.settings.stand_in import StandInSettings
from uav_sim_bridge.simulation.autopilot.airframe import Airframe
from uav_sim_bridge.simulation.autopilot.endpoint import Endpoint
from uav_sim_bridge.simulation.autopilot.navigator import Target
from uav_sim_bridge.simulation.autopilot.parameters import SAFE_PARAMETERS
from uav_sim_bridge.simulation.autopilot.stand_in import StandIn
from uav_sim_bridge.vehicles.px4.modes import Mode

RECORDINGS = Path(__file__).parents[2] / "recordings"
SETPOINT, TRUTH, POSITION = "SET_POSITION_TARGET_GLOBAL_INT", "HIL_STATE_QUATERNION", "GLOBAL_POSITION_INT"


def recorded(name, *kinds):
    """What the bridge sent of setpoints, and what PX4 sent of anything else."""
    messages = [message for message in read_tlog(RECORDINGS / f"{name}.tlog") if message.get_type() in kinds]
    return [m for m in messages if m.get_srcComponent() == 1 or m.get_type() == SETPOINT]


def true_m(message):
    return np.array([*LOCAL(message.lon / 1e7, message.lat / 1e7), message.alt / 1000 - GROUND_AMSL_M])


def hovering_at(position_m):
    airframe = Airframe(SAFE_PARAMETERS | {"RTL_RETURN_ALT": 10.0}, 900)
    airframe.switch(Mode.HOLD)
    airframe.arm()
    airframe.body.xy_m = complex(*position_m[:2])
    airframe.body.z_m = position_m[2]
    airframe.follow(Target(airframe.body.xy_m, airframe.body.z_m))
    airframe.switch(Mode.OFFBOARD)
    return Endpoint(airframe, Anchor(*HOME))


def overshoot_m(track_m):
    """How far it went on in its first direction."""
    direction = track_m[1] - track_m[0]
    return ((track_m - track_m[0]) @ direction).max() / np.linalg.norm(direction)


def test_the_same_setpoints_give_the_same_track_and_the_same_stop_when_they_end():
    messages = recorded("px4_setpoints_stop", SETPOINT, TRUTH)
    endpoint = hovering_at(true_m(next(m for m in messages if m.get_type() == TRUTH)))
    real_m, stand_in_m, steered = [], [], 0
    for message in messages:
        while (now_s := endpoint.airframe.now_s + 0.02) < message.time_s - messages[0].time_s:
            endpoint.advance(now_s)
        if message.get_type() == SETPOINT:
            endpoint.receive(SETPOINT, message.to_dict())
            steered = len(real_m)
        else:
            real_m.append(true_m(message)[:2])
            stand_in_m.append(endpoint.airframe.position_m[:2])
    assert np.linalg.norm(np.subtract(real_m, stand_in_m)[:steered], axis=1).max() < 1
    real_stop_m = overshoot_m(np.array(real_m[steered:]))
    stop_m = overshoot_m(np.array(stand_in_m[steered:]))
    assert real_stop_m > 5
    assert stop_m == pytest.approx(real_stop_m, abs=1)


def test_both_clocks_run_slow():
    positions = recorded("px4_setpoints_stop", POSITION)
    real_rate = np.polyfit(
        [m.time_s - positions[0].time_s for m in positions], [m.time_boot_ms / 1000 for m in positions], 1
    )[0]
    endpoint = hovering_at((0, 0, 10))
    first_ms, last_ms = (dict(endpoint.advance(now_s))[POSITION]["time_boot_ms"] for now_s in (0.0, 1.0))
    rate = (last_ms - first_ms) / 1000
    assert (real_rate < 0.999, rate < 0.999) == (True, True)
    assert rate == pytest.approx(real_rate, abs=0.02)


def test_both_address_their_timesync_answers_to_a_system_that_is_not_ours():
    def target_system(packet):
        return packet[26] if packet[1] > 16 else 0  # after the header and two times; MAVLink 2 cuts off trailing zeros

    answers = [m.get_msgbuf() for m in recorded("px4_setpoints_stop", "TIMESYNC") if m.tc1]
    stand_in, codec = StandIn(StandInSettings()), mavlink.MAVLink(None, 1, 195)
    stand_in.receive(codec.timesync_encode(0, 10**9).pack(codec))
    answer = next(packet for packet in stand_in.advance(0.05) if packet[7] == mavlink.MAVLINK_MSG_ID_TIMESYNC)
    assert len(answers) > 20
    assert {target_system(packet) in (0, 1) for packet in [*answers, answer]} == {False}


def test_a_failing_preflight_check_shows_in_the_heartbeat_alone():
    endpoint = Endpoint(Airframe(SAFE_PARAMETERS, 900), Anchor(*HOME))
    endpoint.airframe.arming_fault = "Found 1 compass (required: 3)"
    sent = dict(endpoint.advance(0.1))
    real = recorded("px4_failed_check", "HEARTBEAT", "STATUSTEXT")
    assert {(m.get_type(), m.system_status) for m in real} == {("HEARTBEAT", sent["HEARTBEAT"]["system_status"])}
    assert "STATUSTEXT" not in sent


def test_without_a_fix_positions_keep_coming_and_a_landing_begins_after_as_long():
    real_loss = next(m for m in recorded("px4_lost_fix", "GPS_RAW_INT") if m.fix_type < 3)
    real_landing = next(m for m in recorded("px4_lost_fix", "HEARTBEAT") if m.custom_mode == Mode.LAND.custom_mode)
    assert recorded("px4_lost_fix", POSITION)[-1].time_s > real_landing.time_s + 2
    endpoint = hovering_at((0, 0, 10))
    endpoint.airframe.switch(Mode.HOLD)
    endpoint.airframe.fix_lost = True
    sent = {step / 10: dict(endpoint.advance(step / 10)) for step in range(1, 90)}
    modes = {now_s: messages["HEARTBEAT"]["custom_mode"] for now_s, messages in sent.items() if "HEARTBEAT" in messages}
    landing_s = min(now_s for now_s, mode in modes.items() if mode == Mode.LAND.custom_mode)
    assert sent[0.1]["GPS_RAW_INT"]["fix_type"] == real_loss.fix_type
    assert landing_s == pytest.approx(real_landing.time_s - real_loss.time_s, abs=1)
    assert max(now_s for now_s, messages in sent.items() if POSITION in messages) > landing_s + 2
