"""Whose position a row gives, and whose level."""

import numpy as np
import pytest
from support.logs import assert_flight, degrees, levels, mown, read, rows, rows_by_name, text, with_columns

from radiomap_core.errors import RadiomapError

ROW = np.arange(60)
LEVELS = levels(mown())
TRACK = text([row[:3] for row in rows()], ["time", "lat", "lon"])
WANDERING = degrees(np.random.default_rng(0).normal((-40, -40), 2, (60, 2)))
STATIONS = {
    "one": {"latitude": 47.397, "longitude": 8.545},
    "with a GPS": {"latitude": WANDERING[:, 0], "longitude": WANDERING[:, 1]},
    "two": {"latitude": [47.397, 47.41], "longitude": [8.545, 8.56], "gateway": ["hut", "mast"]},
    "without a fix": {"latitude": 0, "longitude": 0},
}


@pytest.mark.parametrize("station", STATIONS)
def test_a_track_that_moves_outranks_a_stations_position_and_height(save, station):
    measured = read(save(with_columns(**STATIONS[station], altitude=668)), save(TRACK, "track.csv"), mix=True)
    assert_flight(measured)
    assert np.isnan(measured.samples.position_m[:, 2]).all()


@pytest.mark.parametrize("station", ["one", "two"])
def test_a_stations_position_alone_is_refused_unless_it_is_named(save, station):
    log = save(with_columns(**STATIONS[station], rx_lat=0, rx_long=0))
    with pytest.raises(RadiomapError, match=r"never moves.*track"):
        read(log)
    assert len(read(log, lat_column="latitude", lon_column="longitude").samples) == 60


def test_logs_that_each_stand_at_one_spot_are_mapped_together(save):
    spots = [save(with_columns(latitude=47.397 + i / 1000, longitude=8.545), f"{i}.csv") for i in range(2)]
    assert len(read(*spots).samples) == 120


def test_a_full_stop_after_a_name_makes_no_other_transmitter(save):
    assert read(save(with_columns(gateway=["hut"] * 59 + ["hut."]))).samples.transmitter_names == ("hut",)


RELAYED = ROW % 4 == 1
MARKS = {
    "hop_start": {"hop_start": 3, "hop_limit": 3 - RELAYED},
    "a last hop of zero": {"hopStart": 1, "hopLimit": np.where(RELAYED, "", "1")},
    "hop limit alone": {"hop limit": 3 - RELAYED},
    "hops_away": {"hops_away": RELAYED * 2},
    "hops from one": {"hops": 1 + RELAYED},
    "mqtt": {"via_mqtt": RELAYED},
}


@pytest.mark.parametrize("mark", MARKS)
def test_a_relayed_level_is_not_the_senders(save, mark):
    log = save(with_columns(rssi=np.where(RELAYED, -46, LEVELS), **{"from": "!0a0000c1"}, **MARKS[mark]))
    assert_flight(read(log), mown()[~RELAYED])


def test_at_the_receivers_own_position_a_relayed_level_is_the_relays(save):
    by_relay = RELAYED | (ROW % 10 == 0)
    columns = {"from": np.where(ROW % 10 == 0, "!0a00007e", "!0a0000c1"), "relay_node": np.where(by_relay, 126, 193)}
    log = with_columns(**columns)
    assert rows_by_name(read(save(log.replace("latitude,longitude", "rx lat,rx long")))) == {
        "!0a00007e": ROW[by_relay].tolist(),
        "!0a0000c1": ROW[~by_relay].tolist(),
    }
    assert_flight(read(save(log)), mown()[~RELAYED])


OLDER = ROW >= 40
BESIDE = {
    "a network's name": {"net_type": np.where(OLDER, np.where(ROW < 50, "HSPA+", "GSM"), "LTE")},
    "its own column": {"rscp": np.where(OLDER, -80 - ROW % 5, "")},
    "a cell and a level": {"cell_id": np.where(OLDER, 5120, 256011), "dbm": LEVELS},
}


@pytest.mark.parametrize("beside", BESIDE)
def test_a_row_of_another_network_is_no_lte_that_was_not_heard(save, beside):
    silent = (ROW >= 20) & (ROW < 28)
    columns = {name: np.where(silent, "", cells) for name, cells in BESIDE[beside].items()}
    measured = read(save(with_columns(rssi=None, rsrp=np.where(OLDER | silent, "", LEVELS), **columns)))
    assert_flight(measured, mown()[:40], np.where(silent, np.nan, LEVELS)[:40])


@pytest.mark.parametrize(("level", "cells"), [(-24, None), (-24, 6778), (-65, 6778)])
def test_a_level_that_is_the_same_wherever_it_is_taken_is_a_placeholder(save, level, cells):
    log = with_columns(rssi=np.where(OLDER, level, LEVELS), cell_id=cells and np.where(OLDER, cells, 11))
    assert_flight(read(save(log), mix=True), mown()[:40])


@pytest.mark.parametrize("level", [-120, -59])
def test_a_receivers_floor_and_its_ceiling_are_levels(save, level):
    given = np.where(OLDER, level, LEVELS)
    assert_flight(read(save(with_columns(rssi=given, cell_id=11))), level_db=given)


def test_a_cell_that_never_leaves_the_lowest_level_was_not_heard(save):
    log = with_columns(rssi=np.where(OLDER, -113, LEVELS), cell_id=np.where(OLDER, 12, 11))
    assert_flight(read(save(log), mix=True), level_db=np.where(OLDER, np.nan, LEVELS))
