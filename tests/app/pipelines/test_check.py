"""`radiomap check` against the stand-in autopilot, over UDP on loopback."""

import json
import socket
import threading
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from uav_sim_bridge import bench
from uav_sim_bridge.settings.node import BridgeSettings
from uav_sim_bridge.settings.stand_in import StandInSettings
from uav_sim_bridge.simulation.autopilot.stand_in import StandIn

pytest.importorskip("mavsdk", reason="MAVSDK is not installed")


@contextmanager
def autopilot(**settings):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    stand_in, stop = StandIn(StandInSettings(port=port, **settings)), threading.Event()
    stand_in.heard, stand_in.address = [], f"udpin://127.0.0.1:{port}"
    stand_in.on_message = stand_in.heard.append
    server = threading.Thread(target=stand_in.serve, args=[stop])
    server.start()
    try:
        yield stand_in
    finally:
        stop.set()
        server.join()


def test_a_sound_bench_passes_and_nothing_is_commanded_or_written(tmp_path, radiomap):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    with autopilot() as stand_in:
        values = {"vehicle": "px4", "connection": stand_in.address, "signal": "mavlink", "out": "survey"}
        (tmp_path / "my.yaml").write_text(json.dumps({"/**": {"ros__parameters": values}}))
        done = radiomap("check", "--params", "my.yaml", cwd=tmp_path)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "Nothing to mend."), done.stdout + done.stderr
    assert [line.split()[1] for line in done.stdout.splitlines()[:-1]] == [
        "link",
        "area",
        "autopilot",
        "radio",
        "ROS",
        "disk",
    ]
    assert not {m.command for m in stand_in.heard if m.get_type() == "COMMAND_LONG"} & {176, 400}
    assert list(tmp_path.iterdir()) == [tmp_path / "my.yaml"]


def test_indoors_the_parameters_are_still_checked():
    with autopilot(factory_parameters=True) as stand_in:
        stand_in.endpoint.blind_until_s = float("inf")
        found = list(bench.check_autopilot_and_area(BridgeSettings(vehicle="px4", connection=stand_in.address), 4))
    faults = [finding.text for finding in found if not finding.sound]
    assert "COM_OBL_RC_ACT is 0: set it to 3" in faults[0]
    assert "no GPS fix" in faults[-1]


def test_the_other_firmware_does_not_hide_a_missing_area():
    with autopilot() as stand_in:
        settings = BridgeSettings(vehicle="ardupilot", connection=stand_in.address, area="nowhere.kml")
        link, area = bench.check_autopilot_and_area(settings, 30)
    assert (link.sound, link.text) == (False, "the autopilot is PX4, not ArduPilot; set vehicle to px4")
    assert (area.sound, "there is no area file nowhere.kml" in area.text) == (False, True)


def test_a_radio_without_its_program_names_the_package(monkeypatch):
    monkeypatch.setattr("shutil.which", lambda *_, **__: None)
    finding = bench.check_radio(BridgeSettings(signal="radio", radio="wifi"), 1)
    assert (finding.sound, "apt install iw" in finding.text) == (False, True)


def test_a_disk_that_is_nearly_full_or_no_folder_needs_mending(tmp_path, monkeypatch):
    assert not bench.check_disk(Path(__file__) / "survey").sound
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=50e6))
    assert bench.check_disk(tmp_path / "a/b").text == f"only 0.05 GB are free in {tmp_path}: make room for 0.2 GB"
