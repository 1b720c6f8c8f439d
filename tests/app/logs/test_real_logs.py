"""Logs as real tools wrote them. The expected counts come from the csv module and pymavlink's own reader."""

import csv

import numpy as np
import pytest
from support.logs import read, rows_by_name, text

from radiomap_core.errors import RadiomapError


@pytest.fixture
def raw(shared):
    return shared / "flights" / "raw"


def column(path, name):
    with path.open() as file:
        return [row[name] for row in csv.DictReader(file)]


def test_clean_flights_lose_no_row(shared):
    paths = sorted(shared.glob("flights/[ag]*/*.csv"))
    assert paths
    for path in paths:
        assert np.array_equal(read(path).samples.rss_dbm, np.loadtxt(path, delimiter=",", skiprows=1)[:, -1])


def test_a_drive_test_export_gives_every_listed_cell_and_no_dead_spot(raw):
    path, cell = raw / "lte_uav_100m.csv", "Physical cell identity (LTE pcell)"
    slots = [cell, *(f"Physical cell identity (LTE detected) - {slot}" for slot in range(1, 10))]
    with path.open() as file:
        table = list(csv.DictReader(file, skipinitialspace=True, restval=""))
    listed = set()
    for row in table:
        cells = [(row[slot], row[slot.replace("Physical cell identity", "RSRP")]) for slot in slots if row[slot]]
        listed |= {(row["Time"], *each) for each in cells if each[0] != row[cell] or each == cells[0]}
    measured = read(path)
    samples = measured.samples
    assert np.isfinite(samples.rss_dbm).all()
    assert 0.99 < len(samples) / len(listed) <= 1
    assert len(rows_by_name(measured)["173"]) == sum(name == "173" for _, name, _ in listed)
    snr_db = {row["Time"]: float(row["RS SNR"]) for row in table[::-1] if row["RS SNR"] not in ("", "n/a")}
    served = [snr_db[row["Time"]] for row in table if row[cell] == "420"]
    assert samples.of(["420"]).link["sinr_db"][samples.of(["420"]).link["serving"] == 1].tolist() == served
    serving = read(path, value_column="RSRP (LTE pcell)", where=[f"{cell}=420"])
    assert len(serving.samples) == column(path, cell).count("420")


def test_a_phones_drive_loses_its_first_fix_and_its_stale_positions(raw):
    measured = read(raw / "gnettrack_drive.csv", mix=True)
    latitudes = measured.anchor.to_geographic(measured.samples.position_m[:, :2])[:, 0]
    logged = {round(float(cell), 6) for cell in column(raw / "gnettrack_drive.csv", "Latitude")}
    assert set(latitudes.round(6)) == logged - {51.917984}
    assert len(latitudes) < 3 * len(logged)


def test_a_column_per_receiver_needs_flags(raw):
    path = raw / "powder_walk.csv"
    with pytest.raises(RadiomapError, match=r"tx_x_coord.*--lat-column"):
        read(path)
    measured = read(
        path, lat_column="tx_x_coord", lon_column="tx_y_coord", value_column="web-nuc1-b210", missing=["-101"]
    )
    assert measured.samples.rss_dbm.tolist() == [
        float(cell) for cell in column(path, "web-nuc1-b210") if cell != "-101"
    ]


def test_a_copters_tlog_keeps_the_levels_heard_in_the_air(raw):
    log = pytest.importorskip("pymavlink.mavutil").mavlogfile(str(raw / "copter.tlog"))
    messages = list(iter(lambda: log.recv_match(type=["RADIO_STATUS", "GLOBAL_POSITION_INT"]), None))
    log.close()
    fixes = [each for each in messages if getattr(each, "lat", 0) and each.alt > 500_000]
    radio_s = np.array([each._timestamp for each in messages if each.get_type() == "RADIO_STATUS"])
    height_m = np.interp(
        radio_s, [each._timestamp for each in fixes], [each.relative_alt / 1e3 for each in fixes], 0, 0
    )
    measured = read(raw / "copter.tlog", mix=True)
    assert measured.report.files[0].rows == len(radio_s)
    assert len(measured.samples) == pytest.approx((np.abs(height_m) > 1).sum(), rel=0.1)
    assert (measured.samples.position_m[:, 2] > 1).sum() == pytest.approx((height_m > 1).sum(), rel=0.02)
    assert measured.samples.position_m[:, 2].max() == pytest.approx(height_m.max(), abs=0.1)
    assert np.ptp(measured.samples.position_m[:, :2], axis=0).max() < 100


def test_a_px4_log_lacks_a_signal_but_places_one(raw, save):
    with pytest.raises(RadiomapError, match="no signal level"):
        read(raw / "px4_sitl_hop.ulg")
    signal = save(text([[f"2024-03-18T14:49:{second}Z", -second] for second in range(21, 41)], ["time", "rssi"]))
    measured = read(signal, raw / "px4_sitl_hop.ulg", mix=True)
    assert measured.samples.rss_dbm.tolist() == list(range(-28, -39, -1))  # PX4 flew from 27.1 s to before 39 s
    places = measured.anchor.to_geographic(measured.samples.position_m[:, :2])
    np.testing.assert_allclose(places, [[47.397742, 8.545594]] * 11, atol=3e-6, rtol=0)
