"""Each radio against a stand-in executable that prints what the real program prints."""

import json
import math
import os
import shutil
import time

import numpy as np
import pytest

from radiomap_core.errors import RadiomapError
from radiomap_core.settings.radio import RadioSettings
from uav_sim_bridge.receivers import make_radio, program, radio

OURS, OTHER = "a4:2b:b0:c1:d2:e3", "a4:2b:b0:c1:d2:e4"
HERE = np.zeros(3)
NAN = math.nan

# Runs the next of the numbered answers for its kind of call, and hangs once there are no more.
STAND_IN = """#!/bin/sh
cd "$(dirname "$0")"
echo "$*" >> calls
case "$*" in *setup*|*enable*) exit 1;; *location*) kind=cell;; *) kind=level;; esac
n=$(cat $kind.next); echo $((n + 1)) > $kind.next
[ -f $kind.$n ] && { . ./$kind.$n; exit; }
echo $$ > hanging; exec sleep 600
"""


def says(text):
    return f"cat <<'END'\n{text}\nEND\n"


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Start a radio on scripted answers, and return it once it has used them all."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(radio, "RETRY_S", 0.01)
    started = []

    def run(answers, cells=(), **settings):
        for name in ("iw", "mmcli", "rtl_power", "hackrf_sweep"):
            (tmp_path / name).write_text(STAND_IN)
            (tmp_path / name).chmod(0o755)
        for kind, scripts in (("level", answers), ("cell", cells)):
            (tmp_path / f"{kind}.next").write_text("0")
            for number, script in enumerate(scripts):
                (tmp_path / f"{kind}.{number}").write_text(script)
        started.append(make_radio(RadioSettings(**{"radio_period_s": 0.02, **settings})))
        until(lambda: (tmp_path / "hanging").exists() and (tmp_path / "hanging").read_text())
        return started[-1]

    yield run
    for signal in started:
        signal.close()


def assert_levels(signal, expected):
    assert [reading.rss_dbm for reading in signal.read(HERE)] == pytest.approx(expected, nan_ok=True, abs=0.01)


def link(dbm, packets, bssid=OURS):
    return says(
        f"Connected to {bssid} (on wlan1)\n\tSSID: signal: -1 dBm\n\tfreq: 5180\n"
        f"\tRX: {packets}00 bytes ({packets} packets)\n\tTX: 90 bytes (1 packets)\n\tsignal: {dbm} dBm"
    )


def test_wifi_follows_one_access_point_and_counts_everything_else(start, tmp_path):
    unplugged = "echo 'command failed: No such device (-19)' >&2; exit 237"
    answers = [link(-57, 1), link(-57, 2), link(-57, 2), says("Not connected."), link(-40, 3, OTHER), link(0, 4)]
    answers += [link(-256, 5), link(-61, 6), unplugged]
    signal = start(answers, radio_device="wlan1", radio_transmitter=OURS.upper().replace(":", "-"))
    assert_levels(signal, [-57, -57, NAN, NAN, NAN, NAN, -61, NAN])
    assert signal.describe() == (
        f"wifi {OURS}: 3 read, 4 missing, 1 cached, 1 from others; iw failed: command failed: No such device (-19)"
    )
    assert set((tmp_path / "calls").read_text().splitlines()) == {"dev wlan1 link"}


def test_any_transmitter_follows_a_roam(start):
    assert_levels(start([link(-57, 1), link(-40, 1, OTHER)], radio_transmitter="any"), [-57, -40])


def entry(bssid, signal, seen_ms):
    return (
        f"BSS {bssid}(on wlan0)\n\tlast seen: 81.234s [boottime]\n\tfreq: 2437\n\tsignal: {signal}\n"
        f"\tlast seen: {seen_ms} ms ago\n\tSSID: x\n\tBSS Load:\n\t\t * station count: 1\n"
    )


def test_a_scan_gives_only_what_it_heard_itself_and_says_when(start, tmp_path):
    loud = entry(OTHER, "-20.00 dBm", 0)
    answers = [
        "sleep 0.4\n" + says(loud + entry(OURS, "-90.00 dBm", 600_000) + entry(OURS, "-67.50 dBm", 300)),
        says(entry(OURS, "-67.50 dBm", 600_000) + loud),
        says(loud),
        says(entry(OURS, "43/100", 0)),
    ]
    signal = start(answers, radio="wifi_scan", radio_transmitter=OURS, radio_frequency_mhz=2437)
    heard, absent, percentage = signal.read(HERE)
    assert (heard.rss_dbm, math.isnan(absent.rss_dbm), math.isnan(percentage.rss_dbm)) == (-67.5, True, True)
    assert heard.age_s >= absent.age_s + 0.3
    assert "1 read, 2 missing, 1 cached, 0 from others; the driver gave 43/100, not dBm" in signal.describe()
    assert "dev wlan0 scan freq 2437\n" in (tmp_path / "calls").read_text()


def modem(rsrp, snr="9.00", rate="1"):
    groups = {"lte": {"rsrp": rsrp, "snr": snr}, "5g": {"rsrp": "-111.00", "snr": snr}, "refresh": {"rate": rate}}
    return says(json.dumps({"modem": {"signal": groups}}))


def cell(cid):
    return says(json.dumps({"modem": {"location": {"3gpp": {"cid": cid, "mcc": "242", "mnc": "01"}}}}))


def test_a_modem_gives_new_values_of_one_cell(start):
    ours, other = cell("01A2B30C"), cell("01A2B30D")
    polls = [
        (modem("-80.00"), ours),  # of unknown age
        (modem("-95.00"), ours),
        (modem("-95.00"), ours),  # cached
        (modem("-95.00", snr="8.00"), ours),
        (modem("--"), ours),
        (modem("0.00"), ours),
        (modem("-70.00"), other),  # the handover
        (modem("-71.00"), other),
        (modem("-71.00"), ours),  # cached, and still the other cell's level
        (modem("-72.00"), ours),  # the handover
        (modem("-96.00"), ours),
    ]
    signal = start(*zip(*polls, strict=True), radio="lte", radio_transmitter="0x1a2b30c")
    assert_levels(signal, [-95, -95, NAN, NAN, NAN, NAN, NAN, -96])
    assert signal.describe() == "lte 01A2B30C: 3 read, 4 missing, 3 cached, 1 from others"


@pytest.mark.parametrize(("transmitter", "level"), [("any", -111), ("1A", NAN)])
def test_a_modem_that_hides_its_cell_is_mapped_only_on_request(start, transmitter, level):
    polls = [modem("-80.00", snr) for snr in ("1.00", "2.00")]
    assert_levels(start(polls, ["exit 1"] * 2, radio="5g", radio_transmitter=transmitter), [level])


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(modem("-80.00", rate="0"), "--signal-setup=1"), (says("[]"), "no modem.signal"), (says("{"), "no modem.signal")],
)
def test_a_modem_that_cannot_be_read_says_why(start, answer, cause):
    signal = start([answer], radio="lte", radio_transmitter="any")
    assert_levels(signal, [NAN])
    assert cause in signal.describe()


def row(second, low_mhz, high_mhz, *levels, bins=None):
    step = 1e6 * (high_mhz - low_mhz) / (bins or len(levels))
    head = f"2025-03-01, 10:00:{second:02}, {low_mhz * 1e6:.0f}, {high_mhz * 1e6:.0f}, {step:.2f}, 64"
    return ", ".join([head, *map(str, levels)])


def test_rtl_power_bins_add_up_in_linear_power_without_the_repeated_one(start, tmp_path):
    def sweep(second, first, last):
        return [row(second, 914, 916, *first, first[-1], bins=2), row(second, 916, 918, *last, last[-1], bins=2)]

    whole = sweep(1, (30, 10), (0, 20))  # the band holds half of the first bin and half of the last
    rows = [*whole, *sweep(2, (30, "-1.#J"), (0, 20)), whole[0], *sweep(4, ("-inf", 0), ("-inf", "-inf"))]
    rows += [*sweep(5, ("-inf", "-inf"), ("-inf", "-inf")), *sweep(6, ("nan", 0), (0, 0)), whole[1]]
    script = says("\n".join(["Tuner gain set to 19.70 dB.", *rows])) + f"printf '{whole[0]}\\n{whole[1][:-5]}'"
    signal = start([script], radio="rtl_power", radio_frequency_mhz=916, radio_bandwidth_mhz=3)
    assert_levels(signal, [10 * math.log10(500 + 10 + 1 + 50), NAN, NAN, 0, NAN, NAN, NAN, NAN])
    assert "rtl_power stopped" in signal.describe()
    assert "-f 914406250:917593750:93750 -i 1 -g 20 -\n" in (tmp_path / "calls").read_text()


def test_hackrf_rows_out_of_order_are_averaged_over_the_period(start, tmp_path):
    def sweep(db):
        return [row(0, low, low + 5, *[db if low < 2412 else 40] * 5) for low in (2402, 2412, 2407, 2417)]

    pause = "sleep 2\n"
    script = says("\n".join(sweep(-60) + sweep(-70))) + pause + says(sweep(0)[0])
    signal = start([script], radio="hackrf_sweep", radio_frequency_mhz=2407, radio_bandwidth_mhz=10, radio_period_s=0.5)
    assert_levels(signal, [10 * math.log10(10 * (1e-6 + 1e-7) / 2), NAN])
    assert "-f 2402:2412 -w 312500 -l 16 -g 20\n" in (tmp_path / "calls").read_text()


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
    assert [reading.rss_dbm for reading in signal.read(HERE)][:2] == pytest.approx([NAN, -50], nan_ok=True)


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({}, "iw dev wlan0 link"),
        ({"radio_transmitter": "MyNetwork"}, "BSSID"),
        ({"radio": "wifi_scan", "radio_transmitter": "any"}, "iw dev wlan0 scan"),
        ({"radio": "lte", "radio_transmitter": OURS}, "--location-get"),
        ({"radio": "rtl_power"}, "radio_frequency_mhz"),
        ({"radio_device": "--help"}, "radio_device"),
        ({"radio": "hackrf_sweep", "radio_frequency_mhz": 2400}, "apt install hackrf"),
    ],
)
def test_a_radio_that_cannot_work_is_refused_before_the_flight(monkeypatch, settings, remedy):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    with pytest.raises(RadiomapError, match=remedy):
        make_radio(RadioSettings(**settings))
