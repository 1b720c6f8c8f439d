"""PX4's onboard logs."""

import io
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from radiomap.logs.fixes import with_fix
from radiomap.logs.table import Log, Track, check_rows
from radiomap.logs.tlog import FIX_2D, radio_table
from radiomap_core.errors import RadiomapError
from radiomap_core.settings.logs import LogSettings

GPS_TOPICS = ("vehicle_gps_position", "sensor_gps")
POSITION_TOPICS = ("vehicle_global_position", *GPS_TOPICS)  # the estimator's position is the better one
Topic = dict[str, np.ndarray]


def read_ulog(path: Path, _settings: LogSettings) -> Log:
    from pyulog import ULog

    try:
        with redirect_stdout(io.StringIO()):  # pyulog prints about damage that it then skips
            log = ULog(str(path), [*POSITION_TOPICS, "home_position", "radio_status"])
    except Exception as error:  # pyulog has no error class of its own
        raise RadiomapError(f"{path} is a damaged ULog ({error}); download it from the vehicle again") from error
    topics = {each.name: each.data for each in reversed(log.data_list)}  # the first instance of each
    name = next((name for name in POSITION_TOPICS if name in topics), None)
    if name is None:
        raise RadiomapError(f"{path} has no position ({', '.join(POSITION_TOPICS)}); give a log of a flight with GPS")
    check_rows(len(topics[name]["timestamp"]), path)

    boot_s = _boot_s(topics)
    degrees, altitude_m = _position(topics[name])
    fixed = np.isfinite(degrees[:, 0])
    home_m = topics["home_position"]["alt"][-1] if "home_position" in topics else altitude_m[fixed.argmax()]
    time_s, start_s = topics[name]["timestamp"] / 1e6 + boot_s, log.start_timestamp / 1e6 + boot_s
    track = Track(f"{path.name} {name}", time_s, degrees, altitude_m - home_m, True, start_s, boot_s)
    if radio := topics.get("radio_status"):
        levels = [radio["rssi"], radio["remote_rssi"]]
        table, note = radio_table(str(path), radio["timestamp"] / 1e6 + boot_s, levels, sik=False)
        return Log("PX4 log", table, track, level="rssi", note=note)
    lacks = f"{path} has positions but no signal level (radio_status); give a signal log with times beside it"
    return Log("PX4 log", None, track, lacks)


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
        degrees, altitude_m = np.c_[topic["latitude_deg"], topic["longitude_deg"]], topic["altitude_msl_m"]
    else:
        degrees, altitude_m = np.c_[topic["lat"], topic["lon"]], topic["alt"]
    if degrees.dtype.kind == "i":
        degrees, altitude_m = degrees / 1e7, altitude_m / 1e3
    if "fix_type" in topic:
        degrees[topic["fix_type"] < FIX_2D] = np.nan
    return with_fix(degrees), altitude_m.astype(float)
