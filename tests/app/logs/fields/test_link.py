import json

import numpy as np
import pytest
from support.logs import assert_flight, degrees, levels, mown, read, rows, text, with_columns

NAN = np.nan
LEVEL_DB = levels(mown())
SINR_DB = np.arange(60) % 23 - 9.0
RSRQ_DB = -5.0 - np.arange(60) % 11


def link_of(measured, name):
    samples = measured.samples.of([name])
    return np.c_[samples.link["sinr_db"], samples.link["rsrq_db"], samples.link["serving"]]


def expect(sinr_db, rsrq_db, serving):
    return np.column_stack([np.broadcast_to(each, 60) for each in (sinr_db, rsrq_db, serving)])


@pytest.mark.parametrize(
    ("level", "sinr", "rsrq", "others"),
    [
        ("rsrp", "sinr", "rsrq", {"gps_snr": 41}),
        ("rss_dbm", "sinr_db", "rsrq_db", {}),
        ("RSRP (dBm)", "RS-SINR (dB)", "RSRQ (dB)", {"NRxRSRP": -130, "NRxRSRQ": -24}),
        ("rsrp", "rssnr", "rsrq", {"ss_sinr": 3, "ss_rsrp": "", "csi_rsrq": -19}),
        ("ssRsrp", "ssSinr", "ssRsrq", {"csiSinr": 3}),
        ("Level", "SNR", "Qual", {"NetworkTech": "4G"}),
    ],
)
def test_a_log_of_the_serving_cell_gives_its_sinr_and_rsrq(save, level, sinr, rsrq, others):
    columns = others | {level: LEVEL_DB, sinr: SINR_DB, rsrq: RSRQ_DB}
    measured = read(save(with_columns(rssi=None, pci=41, **columns)))
    np.testing.assert_array_equal(link_of(measured, "41"), expect(SINR_DB, RSRQ_DB, 1))
    assert measured.signal_kind.endswith("rsrp")


def test_a_placeholder_is_no_sinr_and_old_androids_tenths_are_scaled(save):
    sinr_db = read(save(with_columns(sinr=[-12, 2147483647, 255, "-"]))).samples.link["sinr_db"]
    np.testing.assert_array_equal(sinr_db, np.resize([-12, NAN, NAN, NAN], 60))
    np.testing.assert_array_equal(read(save(with_columns(rssnr=10 * SINR_DB))).samples.link["sinr_db"], SINR_DB)


def test_each_listed_cell_has_its_own_figures_and_the_serving_one_counts_once(save):
    serving = {"PCI": 41, "RSRP": LEVEL_DB, "RSRQ": RSRQ_DB, "SINR": SINR_DB}
    again = {"NB1_PCI": 41, "NB1_RSRP": LEVEL_DB - 1, "NB1_RSRQ": -19}
    other = {"NB2_PCI": 77, "NB2_RSRP": LEVEL_DB - 20, "NB2_RSRQ": -17}
    measured = read(save(with_columns(rssi=None, **again, **serving, **other)))
    np.testing.assert_array_equal(link_of(measured, "41"), expect(SINR_DB, RSRQ_DB, 1))
    np.testing.assert_array_equal(link_of(measured, "77"), expect(NAN, -17, 0))
    np.testing.assert_array_equal(measured.samples.of(["41"]).rss_dbm, LEVEL_DB)


def test_a_json_record_with_a_list_of_neighbours_gives_the_serving_cell_once(save):
    records = [
        {
            "lat": latitude,
            "lon": longitude,
            "serving": {"pci": 41, "rsrp": level_db, "sinr": sinr_db},
            "neighbours": [{"pci": pci, "rsrp": level_db - 9, "rsrq": -17} for pci in (41, 77, 78)],
        }
        for (latitude, longitude), level_db, sinr_db in zip(degrees(mown()), LEVEL_DB, SINR_DB, strict=True)
    ]
    measured = read(save(json.dumps(records)))
    np.testing.assert_array_equal(link_of(measured, "41"), expect(SINR_DB, NAN, 1))
    np.testing.assert_array_equal(link_of(measured, "78"), expect(NAN, -17, 0))


@pytest.mark.parametrize(
    ("name", "yes", "no"),
    [
        ("registered", "true", "false"),
        ("neighboring", "FALSE", "TRUE"),
        ("serving", 1, 0),
        ("Type", "Serving", "Neighbor"),
    ],
)
def test_a_column_may_say_which_rows_are_the_serving_cells(save, name, yes, no):
    body = [row for row in rows() for _ in range(3)]
    measured = read(save(with_columns(body, pci=[41, 41, 77], **{name: [no, yes, no]})))
    np.testing.assert_array_equal(link_of(measured, "41"), expect(NAN, NAN, 1))
    np.testing.assert_array_equal(link_of(measured, "77"), expect(NAN, NAN, 0))


def test_a_scan_names_no_serving_cell(save):
    together = with_columns([row for row in rows() for _ in range(2)], pci=[41, 77])
    for log in (together, with_columns(pci=[41, 77]), with_columns(bssid="AA:01")):
        assert np.isnan(read(save(log)).samples.link["serving"]).all()


def test_a_sinr_on_a_row_of_its_own_goes_to_the_level_of_that_moment(save):
    body = [
        each for row, sinr_db in zip(rows(), SINR_DB, strict=True) for each in ([*row, ""], [*row[:3], "", sinr_db])
    ]
    measured = read(save(text(body, ["time", "lat", "lon", "RSRP (LTE pcell)", "RS SNR"])))
    assert_flight(measured)
    np.testing.assert_array_equal(link_of(measured, "signal"), expect(SINR_DB, NAN, 1))
