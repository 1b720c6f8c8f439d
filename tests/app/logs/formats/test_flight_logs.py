import sqlite3
from contextlib import closing
from datetime import timedelta

import numpy as np
import pytest
from support.logs import (
    START,
    START_S,
    assert_flight,
    degrees,
    levels,
    mown,
    read,
    rows,
    rows_by_name,
    text,
    write_tlog,
    write_ulog,
)

from radiomap_core.errors import RadiomapError

pytest.importorskip("pymavlink")
pytest.importorskip("pyulog")
pytest.importorskip("rosbags")

HALFWAY = (mown()[:-1] + mown()[1:]) / 2  # where the vehicle is half a second after each fix
RSSI = list(range(60, 119))


def signal_log(spell, name="time"):
    return text([[spell(second + 0.5), level] for second, level in enumerate(levels(HALFWAY))], [name, "rssi"], ";")


def dated(pattern, hours=0):
    return lambda second: (START + timedelta(hours=hours, seconds=second)).strftime(pattern)


@pytest.fixture
def tlog(tmp_path):
    return write_tlog(tmp_path / "flight.tlog", mown(), RSSI)


@pytest.mark.parametrize("version", [1, 2])
def test_a_tlog_gives_its_radios_levels_at_their_own_times(tmp_path, version):
    measured = read(write_tlog(tmp_path / "a.tlog", mown(), RSSI, version))
    assert_flight(measured, HALFWAY, np.array(RSSI) / 1.9 - 127)
    assert measured.samples.position_m[:, 2] == pytest.approx(30)


def test_an_unknown_radio_keeps_its_units_and_255_is_no_reading(tmp_path):
    measured = read(write_tlog(tmp_path / "a.tlog", mown(), [250, 255, 254], radio=(1, 68), remote=lambda _: (0, 0)))
    assert_flight(measured, HALFWAY[[0, 2]], [250, 254])
    assert "own units" in measured.report.notes[0]


def test_damage_to_a_tlog_costs_only_the_damaged_records(tlog):
    data = bytearray(tlog.read_bytes())
    at = data.index(bytes([RSSI[10], 100, 90]))
    data[at] ^= 0x10
    data[at + 7 : at + 7] = b"\xfd\xfe noise"
    tlog.write_bytes(data + data[:15])
    measured = read(tlog)
    assert_flight(measured, np.delete(HALFWAY, 10, 0), np.delete(RSSI, 10) / 1.9 - 127)
    assert measured.report.dropped == {"bad checksum": 1}


SPELLINGS = {
    "iso": dated("%Y-%m-%dT%H:%M:%S.%fZ"),
    "zone": dated("%Y-%m-%d %H:%M:%S.%f-05:30", -5.5),
    "day first": dated("%d/%m/%Y %H:%M:%S,%f"),
    "month first": dated("%m/%d/%y %I:%M:%S.%f %p"),
    "month by name": dated("%d-%b-%Y %H:%M:%S.%f"),
    "ctime": dated("%a %b %d %H:%M:%S.%f UTC %Y"),
    "dots": dated("%Y.%m.%d_%H.%M.%S.%f"),
    "compact": dated("%Y%m%d%H%M%S.%f"),
    "time of day": dated("%H:%M:%S.%f"),
    "unix": lambda second: START_S + second,
    "unix ms": lambda second: round((START_S + second) * 1e3),
    "unix ns": lambda second: round((START_S + second) * 1e9),
    "spreadsheet": lambda second: 45356 + (14.5 * 3600 + second) / 86400,
    "from the start": lambda second: second,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_times_in_any_spelling_join_a_signal_log_to_the_flight(save, tlog, spelling):
    assert_flight(read(save(signal_log(SPELLINGS[spelling])), tlog), HALFWAY)


def test_date_and_time_in_two_columns_and_times_since_boot_join_too(save, tlog):
    assert_flight(read(save(signal_log(dated("%d.%m.%Y;%H:%M:%S.%f"), "date;time")), tlog), HALFWAY)
    assert_flight(read(save(signal_log(lambda second: 90_000 + 1000 * second, "time_boot_ms")), tlog), HALFWAY)


def test_times_of_day_run_on_past_midnight(save):
    body = [[dated("%H:%M:%S", 9.5)(second - 30), *row[1:]] for second, row in enumerate(rows())]
    assert read(save(text(body))).samples.time_s.tolist() == list(range(60))


@pytest.mark.parametrize("estimator", [True, False])
def test_a_ulog_is_joined_by_its_gps_time(save, tmp_path, estimator):
    ulog = write_ulog(tmp_path / "a.ulg", mown(), estimator)
    assert_flight(read(ulog, save(signal_log(SPELLINGS["iso"]))), HALFWAY)
    with pytest.raises(RadiomapError, match="positions but no signal"):
        read(ulog)


@pytest.mark.parametrize(("write", "name"), [(write_tlog, "a.tlog"), (write_ulog, "a.ulg")])
def test_a_sik_radios_levels_are_in_dbm_and_a_dead_link_is_not_heard(tmp_path, write, name):
    dead = range(20, 34)
    log = write(
        tmp_path / name, mown(), rssi=RSSI, remote=lambda second: (0, 0) if second in dead else (150 - second, 40)
    )
    alive = np.where(np.isin(range(59), dead), np.nan, 1)
    assert_flight(read(log), HALFWAY, alive * RSSI / 1.9 - 127)
    assert_flight(read(log, value_column="remrssi"), HALFWAY, alive * (150 - np.arange(59)) / 1.9 - 127)


def test_a_log_in_local_time_is_refused_with_the_offset_that_fits(save, tlog):
    path = save(signal_log(lambda second: dated("%Y-%m-%d %H:%M:%S", 2)(second - 0.5)))
    with pytest.raises(RadiomapError, match=r"16:30:00.*14:30:00.*--clock-offset.* -7200 "):
        read(path, tlog)
    assert_flight(read(path, tlog, clock_offset_s=-7199.5), HALFWAY)


def test_no_position_is_made_up_before_the_flight_or_from_a_stray_fix(save, tmp_path):
    flight = write_tlog(tmp_path / "a.tlog", np.r_[[[4000, 0]], mown()[1:]])
    log = save(signal_log(SPELLINGS["unix"]) + f"{START_S - 5};-50\n{START_S + 70};-50\n")
    assert_flight(read(log, flight), HALFWAY[1:])


def test_levels_and_positions_on_rows_of_their_own_are_joined_but_not_across_a_gap(save):
    places = [[second, x, y, ""] for second, (x, y) in enumerate(mown()) if not 20 < second < 30]
    heard = [[second + 0.5, "", "", level] for second, level in enumerate(levels(HALFWAY))]
    measured = read(save(text(sorted(places + heard), ["t", "x", "y", "rssi"])))
    assert_flight(measured, np.delete(HALFWAY, range(20, 30), 0))


@pytest.mark.parametrize(
    ("name", "content"), [("a.tlog", b"no packets"), ("a.ulg", b"ULog\x01"), ("a.mcap", b"\x89MCAP0")]
)
def test_a_ruined_flight_log_is_refused(save, name, content):
    with pytest.raises(RadiomapError, match=name):
        read(save(content, name))


def write_bag(path, topics, storage="MCAP"):
    """`topics` maps each name to pairs of seconds after START and a message."""
    from rosbags.rosbag2 import StoragePlugin, Writer

    with Writer(path, version=8, storage_plugin=StoragePlugin[storage]) as bag:
        for topic, messages in topics.items():
            kind = messages[0][1].__msgtype__
            connection = bag.add_connection(topic, kind, typestore=ROS.store)
            for second, message in messages:
                bag.write(connection, round((START_S + second) * 1e9), ROS.store.serialize_cdr(message, kind))
    return path


class Messages:
    def __init__(self):
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        self.store = get_typestore(Stores.ROS2_JAZZY)
        self.store.register(get_types_from_msg("std_msgs/Header header\nstring bssid\nint16 rssi", "wifi/msg/Scan"))
        px4 = "uint64 timestamp\nuint64 timestamp_sample\nfloat64 lat\nfloat64 lon\nfloat32 alt\nfloat32 alt_ellipsoid"
        self.store.register(get_types_from_msg(px4, "px4_msgs/msg/VehicleGlobalPosition"))

    def make(self, kind, *fields):
        return self.store.types[kind.replace("/", "/msg/")](*fields)

    def header(self, second):
        stamp = self.make("builtin_interfaces/Time", int(START_S + second), round(second % 1 * 1e9))
        return self.make("std_msgs/Header", stamp, "map")

    def fixes(self, lost=()):
        def fix(second, place):
            status = self.make("sensor_msgs/NavSatStatus", -1 if second in lost else 0, 1)
            return self.make("sensor_msgs/NavSatFix", self.header(second), status, *place, 530.0, np.zeros(9), 0)

        return [(second, fix(second, place)) for second, place in enumerate(degrees(mown()))]

    def poses(self):
        level = self.make("geometry_msgs/Quaternion", 0, 0, 0, 1)
        poses = [self.make("geometry_msgs/Pose", self.make("geometry_msgs/Point", x, y, 30), level) for x, y in mown()]
        return [(at, self.make("geometry_msgs/PoseStamped", self.header(at), pose)) for at, pose in enumerate(poses)]

    def px4_places(self):
        kind = "px4_msgs/VehicleGlobalPosition"
        return [(at, self.make(kind, at, at, *place, 530, 578)) for at, place in enumerate(degrees(mown()))]

    def floats(self, values):
        return [(second + 0.5, self.make("std_msgs/Float32", value)) for second, value in enumerate(values)]


ROS = Messages()


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_is_read_as_a_folder_as_a_file_and_without_its_metadata(tmp_path, storage):
    topics = {
        "/gps": ROS.fixes(lost=[0]),
        "/radiomap/rss": ROS.floats(levels(HALFWAY)),
        "/battery": ROS.floats([16] * 9),
    }
    bag = write_bag(tmp_path / "bag", topics, storage)
    assert_flight(read(bag), HALFWAY[1:])
    (bag / "metadata.yaml").unlink()
    assert_flight(read(bag), HALFWAY[1:])
    assert_flight(read(next(bag.iterdir())), HALFWAY[1:])


def test_a_custom_message_is_placed_by_its_stamp_and_split_by_its_bssid(tmp_path):
    scans = [
        (second + 2, ROS.make("wifi/Scan", ROS.header(second + 0.5), "aa" if second < 40 else "bb", -second - 30))
        for second in range(59)
    ]
    measured = read(write_bag(tmp_path / "bag", {"/pose": ROS.poses(), "/wifi": scans}))
    assert_flight(measured, HALFWAY, -30 - np.arange(59))
    assert rows_by_name(measured) == {"aa": list(range(40)), "bb": list(range(40, 59))}


def test_px4s_position_without_a_stamp_is_preferred_to_a_pose(tmp_path):
    places = ROS.px4_places()
    measured = read(
        write_bag(tmp_path / "bag", {"/fmu": places, "/pose": ROS.poses(), "/rss": ROS.floats(levels(HALFWAY))})
    )
    assert measured.anchor
    assert_flight(measured, HALFWAY)


def as_humble_records_it(bag):
    """Its SQLite files hold no definitions of messages."""
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
        database.execute("drop table message_definitions")
        database.execute("update schema set schema_version = 3")
    return bag


def test_px4s_position_is_read_from_a_bag_that_does_not_define_it(tmp_path):
    topics = {"/fmu/out/vehicle_global_position": ROS.px4_places(), "/rss": ROS.floats(levels(HALFWAY))}
    measured = read(as_humble_records_it(write_bag(tmp_path / "bag", topics, "SQLITE3")))
    assert_flight(measured, HALFWAY)
    assert measured.levels.altitudes_m == (530,)


def test_a_signal_of_a_type_that_the_bag_does_not_define_is_named(tmp_path):
    topics = {"/fmu": ROS.px4_places(), "/wifi": [(1, ROS.make("wifi/Scan", ROS.header(1), "aa", -30))]}
    with pytest.raises(RadiomapError, match="does not define wifi/msg/Scan; record with"):
        read(as_humble_records_it(write_bag(tmp_path / "bag", topics, "SQLITE3")))


def test_a_navsatfix_is_above_the_ellipsoid_and_not_joined_to_heights_above_the_sea(tmp_path):
    signal = {"/rss": ROS.floats(levels(HALFWAY))}
    bag = write_bag(tmp_path / "a", {"/gps": ROS.fixes(), **signal})
    assert read(bag).altitude_source.endswith("above the WGS 84 ellipsoid")
    with pytest.raises(RadiomapError, match="above the ellipsoid"):
        read(bag, write_bag(tmp_path / "b", {"/fmu": ROS.px4_places(), **signal}))


def test_rival_topics_need_a_choice(tmp_path):
    signals = {"/lte/rsrp": ROS.floats(levels(HALFWAY)), "/wifi/rssi": ROS.floats([-40] * 59)}
    bag = write_bag(tmp_path / "bag", {"/a": ROS.poses(), "/b": ROS.poses(), **signals})
    with pytest.raises(RadiomapError, match="--position-topic among /a, /b"):
        read(bag)
    with pytest.raises(RadiomapError, match=r"/lte/rsrp, /wifi/rssi.*--value-column"):
        read(bag, position_topic="/a")
    assert_flight(read(bag, position_topic="/a", value_column="lte/rsrp"), HALFWAY)


def test_a_bag_says_which_half_it_lacks(tmp_path):
    with pytest.raises(RadiomapError, match="no position among /rss"):
        read(write_bag(tmp_path / "a", {"/rss": ROS.floats([-70])}))
    with pytest.raises(RadiomapError, match="positions but no topic"):
        read(write_bag(tmp_path / "b", {"/gps": ROS.fixes()}))
