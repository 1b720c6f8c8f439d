"""Modems, against a stand-in that prints as ModemManager's mmcli does."""

import json
import math

import numpy as np
import pytest
from support.radios import FAULT, HERE, assert_levels, levels_by_name, says


def fails(doing, error):
    return says(f"error: couldn't {doing}: '{error}'").replace("cat", "cat >&2", 1) + "exit 1"


def denied(doing, action):
    return fails(
        doing,
        "GDBus.Error:org.freedesktop.ModemManager1.Error.Core.Unauthorized: PolicyKit authorization failed: "
        f"not authorized for 'org.freedesktop.ModemManager1.{action}'",
    )


def modem(rsrp, rsrq="-9.00", snr="9.00", rate="1"):
    groups = {"lte": {"rsrp": rsrp, "rsrq": rsrq, "snr": snr}, "5g": {"rsrp": "-111.00", "rsrq": rsrq, "snr": snr}}
    return says(json.dumps({"modem": {"signal": {**groups, "refresh": {"rate": rate}}}}))


def cell(cid):
    return says(json.dumps({"modem": {"location": {"3gpp": {"cid": cid, "mcc": "242", "mnc": "01"}}}}))


def lte(pci, rsrp, ci=None, earfcn=1300):
    identity = f"serving: yes, operator id: 24201, tac: 76C, ci: {ci}" if ci else "serving: no"
    channel = f", earfcn: {earfcn}" if earfcn else ""
    return f"cell type: lte, {identity}, physical ci: {pci:X}{channel}, rsrp: {rsrp:f}, rsrq: -9.000000"


def cells(*lines):
    return says(json.dumps({"modem": {"generic": {"cell-info": lines}}}))


NR = "cell type: 5gnr, serving: yes, ci: 1A2B30C01, physical ci: 10, nrarfcn: 636666, rsrp: %f, sinr: 12.000000"


def test_every_cell_keeps_its_name_across_a_handover_and_repeats_and_gaps_say_nothing(start):
    polls = [
        cells(lte(301, -80, "1A2B30C"), lte(17, -100)),  # of unknown age
        cells(lte(301, -81, "1A2B30C"), lte(17, -100), lte(301, -110, earfcn=6300), NR % -90),
        *[cells(lte(301, -82 - i, "1A2B30C")) for i in range(3)],
        cells(lte(17, -85.5, "1A2B30D"), lte(301, -95)),
        cells(lte(301, -95), lte(17, -86, earfcn=None), lte(44, 0)),
    ]
    signal = start(polls, signal=modem("-80.00"), radio="lte")
    assert levels_by_name(signal) == {
        "PCI 301 EARFCN 1300": [-81, -82, -83, -84, -95],
        "PCI 301 EARFCN 6300": [-110],
        "PCI 17 EARFCN 1300": [-85.5, -86],
    }
    assert "8 read, 0 silent, 1 missing, 4 cached" in signal.describe()


def links(signal):
    return [
        (each.transmitter[:7], each.link["sinr_db"], each.link["rsrq_db"], each.link["serving"])
        for each in signal.read(HERE)
    ]


def test_the_serving_cell_gets_the_modems_sinr_but_not_the_last_cells(start):
    polls = [cells(lte(301, -80 - i), lte(301, -80 - i, "1A"), lte(170, -99 - i)) for i in range(2)]
    polls += [cells(lte(170, -70 - i, "1B")) for i in range(2)]
    snr = "[ $(cat level.next) = 4 ] && snr=12.5 || snr=-7.5\n" + modem("-80.00", snr="$snr").replace("'END'", "END")
    expected = [("PCI 301", -7.5, -9, 1), ("PCI 170", math.nan, -9, 0)]
    expected += [("PCI 170", math.nan, -9, 1), ("PCI 170", 12.5, -9, 1)]
    np.testing.assert_equal(links(start(polls, signal=snr, radio="lte")), expected)


def test_levels_go_on_without_a_sinr_and_the_diagnostics_say_so(start):
    signal = start([cells(lte(301, -80 - i, "1A")) for i in range(2)], signal=modem("--", snr="--"), radio="lte")
    np.testing.assert_equal(links(signal), [("PCI 301", math.nan, -9, 1)])
    assert "no SINR is read" in signal.describe()


def test_an_nr_cell_is_listed_with_its_sinr(start):
    np.testing.assert_equal(links(start([cells(NR % -90), cells(NR % -91)], radio="5g")), [("PCI 16 ", 12, np.nan, 1)])


def test_a_followed_cell_has_its_link_figures(start):
    polls = [modem("-80.00"), modem("-81.00", "-14.00", "-3.20")]
    assert links(start(polls, [cell("1A")] * 2, radio="lte", radio_transmitter="1A")) == [("0000001", -3.2, -14, 1)]


# As mmcli 1.20 prints it under ModemManager's own policy.
REJECTED = fails(
    "get cell info in the modem",
    'GDBus.Error:org.freedesktop.DBus.Error.AccessDenied: Rejected send message, 2 matched rules; type="method_call", '
    'sender=":1.58" (uid=998 pid=41234 comm="/usr/bin/mmcli -m any --get-cell-info -J" label="unconfined") '
    'interface="org.freedesktop.ModemManager1.Modem" member="GetCellInfo" error name="(unset)" requested_reply="0" '
    'destination=":1.7" (uid=0 pid=812 comm="/usr/sbin/ModemManager" label="unconfined")',
)


def test_a_denial_by_d_bus_names_the_rule_and_is_no_dead_zone(start):
    signal = start([cells(NR % -90), cells(NR % -91), *[REJECTED] * 4], radio="5g")
    assert_levels(signal, [-91, *[FAULT] * 4])
    assert "docker/50-radiomap.conf" in signal.describe()


def test_a_modem_that_keeps_listing_no_cell_of_the_kind_is_in_a_dead_zone(start):
    empty = fails("get cell info in the modem", "unknown error")
    signal = start([cells(NR % -90), cells(NR % -91), cells(lte(1, -70)), empty, empty], radio="5g")
    assert levels_by_name(signal) == {"PCI 16 NRARFCN 636666": [-91, None]}


@pytest.mark.parametrize(
    "refusal",
    [
        fails("get cell info in the modem", "Core.Unsupported: Cannot get cell info: operation not supported"),
        "echo 'error: no actions specified' >&2; exit 1",
    ],
)
def test_a_modem_that_cannot_list_its_cells_gives_each_serving_one(start, refusal):
    polls = [modem(f"{dbm}.00") for dbm in (-80, -81, -70, -71)]
    signal = start([refusal, *polls], map(cell, ["1A", "1A", "1B", "1B"]), radio="lte")
    assert levels_by_name(signal) == {"0000001A": [-81], "0000001B": [-71]}
    assert "lists no neighbours" in signal.describe()


def test_a_modem_gives_new_values_of_one_cell(start):
    ours, other = cell("01A2B30C"), cell("01A2B30D")
    polls = [
        (modem("-80.00"), ours),  # of unknown age
        (modem("-95.00"), ours),
        (modem("-95.00"), ours),  # cached
        (modem("-95.00", snr="8.00"), ours),  # cached
        (modem("--"), ours),
        (modem("-95.00"), ours),  # cached
        (modem("-95.00", rsrq="-10.00"), ours),
        (modem("0.00"), ours),
        (modem("-70.00"), other),  # the handover
        (modem("-71.00"), other),
        (modem("-71.00"), ours),  # cached, and still the other cell's level
        (modem("-72.00"), ours),  # the handover
        (modem("-96.00"), ours),
    ]
    signal = start(*zip(*polls, strict=True), radio="lte", radio_transmitter="0x1a2b30c")
    assert levels_by_name(signal) == {"01A2B30C": [-95, -95, -96]}
    assert signal.describe() == "lte 01A2B30C: 3 read, 1 silent, 3 missing, 5 cached, 1 from others"


def test_whichever_cell_serves_is_mapped_without_knowing_it(start):
    polls = [modem("-80.00", rsrq) for rsrq in ("-8.00", "-9.00")]
    signal = start(polls, [denied("get location from the modem", "Location")] * 2, radio="5g", radio_transmitter="any")
    assert levels_by_name(signal) == {"signal": [-111]}


CONTROL = denied("setup", "Device.Control")


@pytest.mark.parametrize(
    ("transmitter", "answer", "location", "set_up", "action"),
    [
        ("1A", modem("-80.00"), denied("get location from the modem", "Location"), "exit 0", "Location"),
        ("1A", modem("-80.00"), cell("--"), CONTROL, "Device.Control"),
        ("any", modem("--", rate="0"), "", CONTROL, "Device.Control"),
        ("", denied("get cell info in the modem", "Device.Control"), "", "exit 0", "Device.Control"),
    ],
)
def test_a_refusal_by_polkit_is_said_with_its_remedy(start, transmitter, answer, location, set_up, action):
    signal = start([answer], [location], set_up, radio="lte", radio_transmitter=transmitter)
    assert_levels(signal, [FAULT])
    assert f"not authorized for 'org.freedesktop.ModemManager1.{action}'; allow this user" in signal.describe()


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(modem("-80.00", rate="0"), "--signal-setup=1"), (says("[]"), "no modem.signal"), (says("{"), "no modem.signal")],
)
def test_a_modem_that_cannot_be_read_says_why(start, answer, cause):
    signal = start([answer], radio="lte", radio_transmitter="any")
    assert_levels(signal, [FAULT])
    assert cause in signal.describe()
