"""PX4's onboard logs."""

import io
from contextlib import redirect_stdout

import numpy as np

from radiomap.logs.formats.log import ABOVE_SEA, ABOVE_TAKE_OFF, Landed, Log, Source
from radiomap.logs.formats.telemetry_radio import RadioStatus, radio_table
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Table, check_rows

FIX_2D = 2  # PX4's SensorGps.msg
GPS_TOPICS = ("vehicle_gps_position", "sensor_gps")
POSITION_TOPICS = ("vehicle_global_position", *GPS_TOPICS)  # the estimator's position is the better one
OTHER_TOPICS = ("vehicle_local_position", "home_position", "radio_status", "vehicle_land_detected")
RADIO_FIELDS = ("rssi", "remote_rssi", "noise", "remote_noise")
Topic = dict[str, np.ndarray]


def recognises(source: Source) -> bool:
    return source.head.startswith(b"ULog\x01")


def read(source: Source) -> Log:
    from pyulog import ULog

    source.check_size()
    path = source.path
    try:
        with redirect_stdout(io.StringIO()):  # pyulog prints about damage that it then skips
            log = ULog(str(path), [*POSITION_TOPICS, *OTHER_TOPICS])
    except Exception as error:  # pyulog has no error class of its own
        raise RadiomapError(f"{path} is a damaged ULog ({error}); download it from the vehicle again") from error
    topics = {each.name: each.data for each in reversed(log.data_list)}  # the first instance of each
    name = next((name for name in POSITION_TOPICS if name in topics), None)
    if name is None:
        raise RadiomapError(f"{path} has no position ({', '.join(POSITION_TOPICS)}); give a log of a flight with GPS")
    check_rows(len(topics[name]["timestamp"]), path)

    boot_s = _boot_s(topics)
    positions = Table.of_numbers(f"{path} {name}", _columns(topics, name, boot_s))
    found = Log("PX4 log", None, positions, start_s=log.start_timestamp / 1e6 + boot_s, boot_s=boot_s)
    detector = topics.get("vehicle_land_detected", {"timestamp": np.empty(0), "landed": np.empty(0)})
    found.landed = Landed(detector["timestamp"] / 1e6 + boot_s, detector["landed"] != 0)
    if radio := topics.get("radio_status"):
        time_s = radio["timestamp"] / 1e6 + boot_s
        figures = [radio.get(field, np.zeros(len(time_s))).astype(float) for field in RADIO_FIELDS]
        found.table, found.note = radio_table(str(path), RadioStatus(time_s, *figures))
        found.level = "" if source.settings.value_column else "rssi"
    found.lacks = f"{path} has positions but no signal level (radio_status); give a signal log with times beside it"
    return found


def _columns(topics: dict[str, Topic], name: str, boot_s: float) -> dict[str, np.ndarray]:
    stamps_us = topics[name]["timestamp"]
    degrees, altitude_m = _position(topics[name])
    columns = {"time_s": stamps_us / 1e6 + boot_s, "latitude": degrees[:, 0], "longitude": degrees[:, 1]}
    columns[ABOVE_SEA] = altitude_m
    if home := topics.get("home_position"):  # the first fix need not be on the ground
        columns[ABOVE_TAKE_OFF] = altitude_m - _latest(home, "alt", stamps_us)
    if "heading" in (local := topics.get("vehicle_local_position", {})):
        columns["heading_deg"] = np.degrees(_latest(local, "heading", stamps_us))
    return columns


def _latest(topic: Topic, field: str, stamps_us: np.ndarray) -> np.ndarray:
    """The field as it stood at each of these times."""
    return topic[field][np.maximum(np.searchsorted(topic["timestamp"], stamps_us, "right") - 1, 0)].astype(float)


def _boot_s(topics: dict[str, Topic]) -> float:
    """The UTC of the autopilot's time zero; 0 if GPS never told the time."""
    for gps in (topics[name] for name in GPS_TOPICS if "time_utc_usec" in topics.get(name, {})):
        known = gps["time_utc_usec"] > 0
        if known.any():
            return float(np.median(gps["time_utc_usec"][known] / 1e6 - gps["timestamp"][known] / 1e6))
    return 0.0


def _position(topic: Topic) -> tuple[np.ndarray, np.ndarray]:
    """Degrees, and metres above sea level. GPS topics before PX4 1.15 hold whole numbers of 1e-7 degrees and mm."""
    if "latitude_deg" in topic:
        degrees = np.c_[topic["latitude_deg"], topic["longitude_deg"]]
        altitude_m = topic["altitude_msl_m"]
    else:
        degrees = np.c_[topic["lat"], topic["lon"]]
        altitude_m = topic["alt"]
    if degrees.dtype.kind == "i":
        degrees = degrees / 1e7
        altitude_m = altitude_m / 1e3
    if "fix_type" in topic:
        degrees[topic["fix_type"] < FIX_2D] = np.nan
    return degrees, altitude_m.astype(float)
