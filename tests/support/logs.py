"""A small flight with known positions and levels, and writers of the formats that it may be logged in."""

import struct
from datetime import datetime, timedelta, timezone

import numpy as np
from pyproj import Geod

from radiomap.logs import read_logs
from radiomap.settings.logs import LogSettings

START = datetime(2024, 3, 5, 14, 30, tzinfo=timezone.utc)
START_S = START.timestamp()
HOME = (47.3977, 8.5456)
HEADER = ["time", "latitude", "longitude", "rssi"]


def mown(n=60):
    """Metres east and north: lanes of ten readings 5 m apart."""
    lane, along = np.divmod(np.arange(n), 10)
    return 5.0 * np.c_[np.where(lane % 2, 9 - along, along), lane]


def levels(xy):
    return np.round(-60.25 - 0.3 * xy[:, 0] - 0.2 * xy[:, 1], 2)


def degrees(xy, home=HOME):
    """By geodesics, not by the projection under test."""
    east, north = np.asarray(xy, float).T
    ones = np.ones(len(east))
    azimuth = np.degrees(np.arctan2(east, north))
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(home[1] * ones, home[0] * ones, azimuth, np.hypot(east, north))
    return np.c_[latitude, longitude]


def rows(xy=None, home=HOME):
    xy = mown() if xy is None else xy
    return [
        [
            f"{START + timedelta(seconds=second):%Y-%m-%d %H:%M:%S}",
            f"{latitude:.8f}",
            f"{longitude:.8f}",
            f"{level:.2f}",
        ]
        for second, ((latitude, longitude), level) in enumerate(zip(degrees(xy, home), levels(xy), strict=True))
    ]


def text(body, header=HEADER, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in [header, *body])


def read(*paths, layer_m=(), **flags):
    return read_logs(list(paths), LogSettings(**flags), layer_m)


def with_columns(body=None, **columns):
    """The flight as text, with more columns or other values in them. A column is a list that repeats, or one value."""
    table = dict(zip(HEADER, zip(*(rows() if body is None else body), strict=True), strict=True))
    count = len(table["time"])
    table |= {name: np.resize(np.array(cells, object), count) for name, cells in columns.items()}
    table = {name: cells for name, cells in table.items() if cells[0] is not None}
    return text(zip(*table.values(), strict=True), list(table))


def rows_by_name(measured):
    samples = measured.samples
    return {name: np.flatnonzero(samples.transmitter == i).tolist() for i, name in enumerate(samples.transmitter_names)}


def assert_flight(measured, xy=None, level_db=None):
    """The readings are those of the flight, each within 2 cm of its true place."""
    xy = mown() if xy is None else xy
    assert len(measured.samples) == len(xy)
    found = measured.samples.position_m[:, :2]
    if measured.anchor:
        np.testing.assert_allclose(measured.anchor.to_geographic(found), degrees(xy), rtol=0, atol=2e-7)
    else:
        np.testing.assert_allclose(found, xy, rtol=0, atol=0.02)
    np.testing.assert_allclose(measured.samples.rss_dbm, levels(xy) if level_db is None else level_db, atol=1e-4)


def write_tlog(path, xy, rssi=(), version=2, radio=(51, 68), remote=lambda second: (100, 40)):
    """A position each second, and a radio status half a second after each. `remote` gives its level and noise."""
    from pymavlink.dialects.v20 import common

    vehicle, modem = common.MAVLink(None, 1, 1), common.MAVLink(None, *radio)
    data = b""
    for second, (latitude, longitude) in enumerate(degrees(xy)):
        place = round(latitude * 1e7), round(longitude * 1e7)
        records = [
            (0, vehicle, vehicle.heartbeat_encode(2, 12, 0, 0, 4)),
            (
                0,
                vehicle,
                vehicle.global_position_int_encode(90_000 + 1000 * second, *place, 530_000, 30_000, 0, 0, 0, 0),
            ),
        ]
        if second < len(rssi):
            remrssi, remnoise = remote(second)
            records.append((0.5, modem, modem.radio_status_encode(rssi[second], remrssi, 90, 40, remnoise, 0, 0)))
        for delay_s, sender, message in records:
            data += struct.pack(">Q", round((START_S + second + delay_s) * 1e6))
            data += message.pack(sender, force_mavlink1=version == 1)
    path.write_bytes(data)
    return path


def write_ulog(path, xy, estimator=True, rssi=(), remote=lambda second: (100, 40)):
    """As PX4 1.14 logs it: times from a boot 90 s before START, and UTC only in the GPS topic."""

    def message(kind, payload):
        return struct.pack("<HB", len(payload), ord(kind)) + payload

    topics = {
        "vehicle_gps_position": "uint64_t time_utc_usec;int32_t lat;int32_t lon;int32_t alt;uint8_t fix_type;",
        "vehicle_global_position": "double lat;double lon;float alt;",
        "radio_status": "uint8_t rssi;uint8_t remote_rssi;uint8_t noise;uint8_t remote_noise;",
    }
    data = b"ULog\x01\x12\x35\x01" + struct.pack("<Q", 90_000_000)
    data += b"".join(message("F", f"{name}:uint64_t timestamp;{fields}".encode()) for name, fields in topics.items())
    data += b"".join(message("A", struct.pack("<BH", 0, number) + name.encode()) for number, name in enumerate(topics))
    for second, (latitude, longitude) in enumerate(degrees(xy)):
        boot_us, utc_us = (90 + second) * 10**6, round((START_S + second) * 1e6)
        place = round(latitude * 1e7), round(longitude * 1e7)
        data += message("D", struct.pack("<HQQiiiB", 0, boot_us, utc_us, *place, 530_000, 3))
        if estimator:
            data += message("D", struct.pack("<HQddf", 1, boot_us, latitude, longitude, 530))
        if second < len(rssi):
            remrssi, remnoise = remote(second)
            data += message("D", struct.pack("<HQBBBB", 2, boot_us + 500_000, rssi[second], remrssi, 40, remnoise))
    path.write_bytes(data)
    return path
