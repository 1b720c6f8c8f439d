"""The real MAVSDK against the stand-in, over UDP on loopback."""

import socket
import threading
import time

import pytest

from uav_sim_bridge.settings.stand_in import StandInSettings
from uav_sim_bridge.simulation.autopilot.endpoint import BOOTED_S
from uav_sim_bridge.simulation.autopilot.stand_in import StandIn
from uav_sim_bridge.vehicles.autopilot.mavsdk_link import MavsdkLink
from uav_sim_bridge.vehicles.px4.firmware import PX4
from uav_sim_bridge.vehicles.px4.parameters import PARAMETERS

pytest.importorskip("mavsdk", reason="MAVSDK is not installed")


def test_every_message_and_parameter_that_we_rely_on_comes_through():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    stand_in, stop = StandIn(StandInSettings(port=port)), threading.Event()
    stand_in.endpoint.timesync_target = {}
    stand_in.airframe.rally_points_m += [10, 20j]
    server = threading.Thread(target=stand_in.serve, args=[stop])
    link, deadline_s = MavsdkLink(f"udpin://127.0.0.1:{port}", PX4), time.monotonic() + 60
    began_s = time.monotonic()
    server.start()
    try:
        while not (link.parameters and link.latest.keys() >= {*PX4.streams, "HEARTBEAT", "TIMESYNC", "MISSION_COUNT"}):
            assert link.wait(0.05) < deadline_s, link.latest.keys()
            if link.has_fix:
                link.keep_time(time.monotonic())
    finally:
        link.close()
        stop.set()
        server.join()
    assert link.rally_points == 2
    assert link.parameters.keys() == PARAMETERS.keys() - {"MAN_OVERRIDE_SPD"}
    assert link.parameters == pytest.approx({name: stand_in.airframe.parameters[name] for name in link.parameters})
    assert (link.field("GPS_RAW_INT", "h_acc"), link.field("HOME_POSITION", "latitude")) == (400, 473977420)
    assert 0 < link.latest["TIMESYNC"][0] - link.field("TIMESYNC", "ts1") / 1e9 < 60  # 64 bits survive
    assert link.clock.ours(BOOTED_S) == pytest.approx(began_s, abs=2)
