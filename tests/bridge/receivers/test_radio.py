"""What every radio shares: its thread, its program, its names and its refusals."""

import os
import shutil

import pytest
from support.radios import FAULT, HERE, levels_by_name, link, says

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.receivers import make_radio, program, radio
from uav_sim_bridge.settings.radio import RadioSettings

OURS = "a4:2b:b0:c1:d2:e3"


@pytest.mark.parametrize(("earlier", "name"), [((), OURS), ((OURS,), OURS), (("signal",), "signal")])
def test_a_followed_transmitter_continues_a_log_that_has_no_names(start, earlier, name):
    assert levels_by_name(start([link(-50, 1)], earlier_names=earlier, radio_transmitter=OURS)) == {name: [-50]}


def test_a_silence_is_logged_no_more_often_than_its_interval(start, monkeypatch):
    monkeypatch.setattr(radio, "SILENCE_EVERY_S", 600.0)
    assert levels_by_name(start([says("Not connected.")] * 6, radio_transmitter=OURS)) == {OURS: [None]}


def test_a_radio_that_never_worked_gives_its_reason_without_a_running_count(start):
    assert start([says("Not connected.")] * 3, radio_transmitter=OURS).describe() == f"wifi {OURS}: not connected"


def test_a_hung_program_blocks_nobody_and_is_ended_on_close(start, tmp_path):
    signal = start([], radio_transmitter=OURS)
    hung = int((tmp_path / "hanging").read_text())
    assert signal.read(HERE) == []
    assert "no reading yet" in signal.describe()
    os.kill(hung, 0)
    signal.close()
    with pytest.raises(ProcessLookupError):
        os.kill(hung, 0)


def test_a_silent_program_is_counted_and_started_again(start, monkeypatch):
    monkeypatch.setattr(program, "SILENCE_S", 1.0)
    signal = start(["trap '' TERM; exec sleep 600", link(-50, 1)], radio_transmitter=OURS)
    assert [reading.rss_dbm for reading in signal.read(HERE)][:2] == [FAULT, -50]


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"radio_transmitter": "a4:2b"}, "iw dev wlan0 link"),
        ({"radio_transmitter": "MyNetwork"}, "BSSID"),
        ({"radio": "wifi_scan", "radio_transmitter": "any"}, "iw dev wlan0 scan"),
        ({"radio": "lte", "radio_transmitter": OURS}, "--location-get"),
        ({"radio": "rtl_power"}, "radio_frequency_mhz"),
        ({"radio": "wifi_scan", "radio_transmitter": OURS, "radio_ssid": "x"}, "remove one"),
        *[({"radio_bands_mhz": [band]}, "LOW-HIGH") for band in ("868", "869-868", "868,1-868,3", "0-1", "1-999")],
        ({"radio": "hackrf_sweep", "radio_bands_mhz": [f"{f}-{f + 1}" for f in range(100, 650, 50)]}, "10 separate"),
        ({"radio_device": "--help"}, "radio_device"),
        ({"radio": "hackrf_sweep", "radio_frequency_mhz": 2400}, "apt install hackrf"),
    ],
)
def test_a_radio_that_cannot_work_is_refused_before_the_flight(monkeypatch, settings, remedy):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    with pytest.raises(RadiomapError, match=remedy):
        make_radio(RadioSettings(**settings))
