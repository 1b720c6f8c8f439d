"""Wi-Fi, against a stand-in that prints as iw's link.c and scan.c do."""

import pytest
from support.radios import FAULT, HERE, UNHEARD, assert_levels, levels_by_name, link, says

OURS, OTHER, THIRD = "a4:2b:b0:c1:d2:e3", "a4:2b:b0:c1:d2:e4", "00:11:22:33:44:55"
OLD_MS = 600_000


def test_wifi_follows_one_access_point_and_counts_everything_else(start, tmp_path):
    unplugged = "echo 'command failed: No such device (-19)' >&2; exit 237"
    answers = [link(-57, 1), link(-57, 2), link(-57, 2), says("Not connected."), link(-40, 3, OTHER), link(0, 4)]
    answers += [link(-256, 5), link(-61, 6), unplugged]
    signal = start(answers, radio_device="wlan1", radio_transmitter=OURS.upper().replace(":", "-"))
    assert_levels(signal, [-57, -57, FAULT, FAULT, FAULT, -61, FAULT])
    assert signal.describe() == (
        f"wifi {OURS}: 3 read, 1 silent, 3 missing, 1 cached, 1 from others; "
        "iw failed: command failed: No such device (-19)"
    )
    assert set((tmp_path / "calls").read_text().splitlines()) == {"dev wlan1 link"}


@pytest.mark.parametrize(("wanted", "heard"), [("any", {"signal": [-57, -40]}), ("", {OURS: [-57], OTHER: [-40]})])
def test_a_roam_gives_one_map_or_one_for_each_access_point(start, wanted, heard):
    assert levels_by_name(start([link(-57, 1), link(-40, 1, OTHER)], radio_transmitter=wanted)) == heard


def test_a_link_that_stays_down_is_not_heard_and_one_that_drops_for_a_moment_is_left_alone(start):
    signal = start(
        [link(-80, 1), *[says("Not connected.")] * 4, link(-85, 1), *[says("Not connected.")] * 2],
        radio_transmitter=OURS,
    )
    assert_levels(signal, [-80, UNHEARD, UNHEARD, -85])


def entry(bssid, dbm, seen_ms=0, ssid="x", unit=" dBm"):
    return (
        f"BSS {bssid}(on wlan0)\n\tlast seen: 81.234s [boottime]\n\tfreq: 2437\n\tsignal: {dbm}{unit}\n"
        f"\tlast seen: {seen_ms} ms ago\n\tSSID: {ssid}\n\tBSS Load:\n\t\t * station count: 1\n"
    )


def test_a_scan_gives_only_what_it_heard_itself_and_says_when(start, tmp_path):
    loud = entry(OTHER, "-20.00")
    answers = [
        "sleep 0.4\n" + says(loud + entry(OURS, "-90.00", OLD_MS) + entry(OURS, "-67.50", 300)),
        says(entry(OURS, "-67.50", OLD_MS) + loud),
        says(entry(OURS, "43/100", unit="")),
    ]
    signal = start(answers, radio="wifi_scan", radio_transmitter=OURS, radio_frequency_mhz=2437)
    heard, percentage = signal.read(HERE)
    assert (heard.rss_dbm, heard.transmitter, percentage.rss_dbm) == (-67.5, OURS, FAULT)
    assert heard.age_s >= percentage.age_s + 0.3
    assert "1 read, 1 silent, 1 missing, 1 cached, 0 from others; the driver gave 43/100, not dBm" in signal.describe()
    assert "dev wlan0 scan freq 2437\n" in (tmp_path / "calls").read_text()


def test_a_scan_reports_every_access_point_and_says_nothing_of_one_that_it_does_not_list(start):
    answers = [says(entry(OURS, "-60.00") + entry(OTHER, "-70.00")), *[says(entry(OTHER, "-71.00"))] * 4]
    answers.append(says(entry(THIRD, "-80.00") + entry(OTHER, "-71.00", OLD_MS)))
    signal = start(answers, radio="wifi_scan")
    assert levels_by_name(signal) == {OURS: [-60], OTHER: [-70, -71, -71, -71, -71], THIRD: [-80]}
    assert signal.describe().startswith("wifi_scan of 3 transmitters: 7 read")


@pytest.mark.parametrize(
    ("answer", "after"),
    [("true", [None]), (says(entry(OURS, "-60.00", OLD_MS)), [None]), (says("scan aborted!"), []), ("exit 240", [])],
)
def test_scans_that_hear_nothing_are_a_dead_zone_and_scans_that_fail_are_not(start, answer, after):
    signal = start([says(entry(OURS, "-60.00") + entry(OTHER, "-70.00")), *[answer] * 3], radio="wifi_scan")
    assert levels_by_name(signal) == {OURS: [-60, *after], OTHER: [-70, *after]}


def test_a_network_is_chosen_by_its_name_as_iw_escapes_it(start):
    name = r"Caf\xc3\xa9 5\x20"
    listing = entry(OURS, "-60.00", ssid="") + entry(OURS, "-50.00", OLD_MS, name) + entry(OTHER, "-70.00", ssid="Caf")
    signal = start([says(listing + entry(THIRD, "-80.00", ssid=name))], radio="wifi_scan", radio_ssid="Café 5 ")
    assert levels_by_name(signal) == {OURS: [-60], THIRD: [-80]}


def test_a_scan_without_the_privilege_names_it(start):
    signal = start(["echo 'command failed: Operation not permitted (-1)' >&2; exit 255"], radio="wifi_scan")
    assert "CAP_NET_ADMIN" in signal.describe()
