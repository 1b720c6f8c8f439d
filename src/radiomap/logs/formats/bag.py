"""ROS 2 bags, in MCAP or SQLite, read without ROS."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from radiomap.logs.fields.names import EXACTLY, PARTLY, fit
from radiomap.logs.formats.log import ABOVE_ELLIPSOID, ABOVE_SEA, Log, Source
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Column, Table, check_rows
from radiomap_core.files.text import listing

FORMAT = "ROS 2 bag"
NOT_NUMBERS = ("string", "wstring", "bool")
NAV_SAT_FIX = "sensor_msgs/msg/NavSatFix"
PX4_POSITION = "px4_msgs/msg/VehicleGlobalPosition"


def _point(point: Any) -> tuple[float, float, float]:
    return point.x, point.y, point.z


def _fix(fix: Any) -> tuple[float, float, float]:
    return (fix.latitude, fix.longitude, fix.altitude) if fix.status.status >= 0 else (np.nan, np.nan, np.nan)


# Positions by message type, the most wanted first.
DEGREES: dict[str, Callable[[Any], tuple[float, float, float]]] = {
    NAV_SAT_FIX: _fix,
    PX4_POSITION: lambda message: (message.lat, message.lon, message.alt),
}
POSITIONS = DEGREES | {
    "nav_msgs/msg/Odometry": lambda message: _point(message.pose.pose.position),
    "geometry_msgs/msg/PoseWithCovarianceStamped": lambda message: _point(message.pose.pose.position),
    "geometry_msgs/msg/PoseStamped": lambda message: _point(message.pose.position),
    "geometry_msgs/msg/PointStamped": lambda message: _point(message.point),
}


@dataclass(frozen=True)
class Signal:
    topic: str
    field: str

    @property
    def name(self) -> str:
        return self.topic if self.field == "data" else f"{self.topic}.{self.field}"


def recognises(source: Source) -> bool:
    return source.head.startswith((b"\x89MCAP", b"SQLite format")) or source.path.is_dir()


def read(source: Source) -> Log:
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    path = source.path
    settings = source.settings
    # A recorder that was cut off leaves its files without metadata.yaml.
    loose = path.is_dir() and not (path / "metadata.yaml").exists()
    files = sorted([*path.glob("*.mcap"), *path.glob("*.db3")]) if loose else [path]
    try:
        with AnyReader(files, default_typestore=get_typestore(Stores.LATEST)) as bag:
            return _read(bag, path, settings)
    except RadiomapError:
        raise
    except Exception as error:  # from rosbags, or from SQLite, zstd or lz4 beneath it
        raise RadiomapError(
            f"{path} is damaged or no ROS 2 bag ({listing([str(error)])}); try `ros2 bag reindex` or `mcap recover`"
        ) from error


def _read(bag: Any, path: Path, settings: LogSettings) -> Log:
    types = {name: topic.msgtype for name, topic in bag.topics.items() if topic.msgcount}
    where = _choose_position(path, types, settings.position_topic)
    signal = _choose_signal(bag, path, types, settings)
    place = POSITIONS[types[where]]
    rows = np.array([(*times, *place(message)) for times, message in _messages(bag, where, path)])
    height = ABOVE_ELLIPSOID if types[where] == NAV_SAT_FIX else ABOVE_SEA
    names = ("time_s", "latitude", "longitude", height) if types[where] in DEGREES else ("time_s", "x_m", "y_m", "z_m")
    start_s = bag.start_time / 1e9

    def positions(clock: int) -> Table:
        return Table.of_numbers(f"{path} {where}", dict(zip(names, rows[:, [clock, 2, 3, 4]].T, strict=True)))

    if signal is None:
        lacks = (
            f"{path} has positions but no topic named like a signal level among {listing(types)}; "
            "choose one with --value-column TOPIC or TOPIC.FIELD, or give a signal log with times beside it"
        )
        unknown = {kind for kind in types.values() if kind not in bag.typestore.fielddefs} - {PX4_POSITION, None}
        if unknown:
            lacks += (
                f". The bag does not define {listing(sorted(unknown), 3)}; record with `--storage mcap`, which does"
            )
        return Log(FORMAT, None, positions(0), lacks=lacks, start_s=start_s)
    # The message's other fields come along, so that a BSSID or a cell's identity keeps transmitters apart.
    fields = _plain_fields(bag, types[signal.topic])
    records = [
        (*times, *(getattr(message, name) for name in fields)) for times, message in _messages(bag, signal.topic, path)
    ]
    received_s, stamped_s, *values = zip(*records, strict=True)
    # Stamps say when a thing was measured, but only serve if both topics have them, from one clock.
    stamped = min(stamped_s) > 0 < rows[:, 1].min() <= max(stamped_s) and min(stamped_s) <= rows[:, 1].max()
    columns = [Column("time_s", values=np.array(stamped_s if stamped else received_s))]
    for (field, kind), cells in zip(fields.items(), values, strict=True):
        name = signal.name if field == signal.field else field
        if kind in NOT_NUMBERS:
            columns.append(Column.of_texts(name, (str(cell).replace("\x00", "") for cell in cells)))
        else:
            columns.append(Column(name, values=np.array(cells, float)))
    table = Table(str(path), columns, len(records))
    return Log(FORMAT, table, positions(int(stamped)), level=signal.name, start_s=start_s)


def _messages(bag: Any, topic: str, path: Path) -> Iterator[tuple[tuple[float, float], Any]]:
    """Each message of the topic, after the time it was recorded and its own stamp (0 if it has none)."""
    check_rows(bag.topics[topic].msgcount, f"{topic} in {path}")
    for connection, received_ns, raw in bag.messages(bag.topics[topic].connections):
        defined = connection.msgtype in bag.typestore.fielddefs
        message = bag.deserialize(raw, connection.msgtype) if defined else _px4_position(raw)
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        yield (received_ns / 1e9, stamp.sec + stamp.nanosec / 1e9 if stamp else 0.0), message


def _px4_position(raw: bytes) -> SimpleNamespace:
    """Humble's SQLite bags do not define their messages. Since PX4 1.12 this one begins with two times and a place."""
    byte_order = "<" if raw[1] else ">"  # CDR's header says
    lat, lon, alt = struct.unpack_from(f"{byte_order}20xddf", raw)
    return SimpleNamespace(lat=lat, lon=lon, alt=alt)


def _choose_position(path: Path, types: dict[str, str], wanted: str) -> str:
    usable = [topic for topic, kind in types.items() if kind in POSITIONS]
    if not usable:
        kinds = ", ".join(kind.rpartition("/")[2] for kind in POSITIONS)
        raise RadiomapError(f"{path} has no position among {listing(types) or 'no topics'}; record one of {kinds}")
    if wanted:
        found = [topic for topic in usable if topic.lstrip("/") == wanted.lstrip("/")]
    else:
        best = next(kind for kind in POSITIONS if kind in types.values())
        found = [topic for topic in usable if types[topic] == best]
    if len(found) != 1:
        problem = f"no position topic {wanted}" if wanted else "several position topics"
        raise RadiomapError(f"{path} has {problem}; choose with --position-topic among {listing(usable)}")
    return found[0]


def _choose_signal(bag: Any, path: Path, types: dict[str, str], settings: LogSettings) -> Signal | None:
    signals = [
        Signal(topic, field)
        for topic, message_type in types.items()
        for field, kind in _plain_fields(bag, message_type).items()
        if kind not in NOT_NUMBERS
    ]
    if wanted := settings.value_column.lstrip("/"):
        spellings = [(each, (each.name, each.topic, each.field, f"{each.topic}.{each.field}")) for each in signals]
        signals = [each for each, names in spellings if wanted in (name.lstrip("/") for name in names)]
    by_fit = (
        [each for each in signals if fit(each.name.replace(".", "/").rpartition("/")[2], "level") == quality]
        for quality in (EXACTLY, PARTLY)
    )
    found = next(filter(None, by_fit), signals if wanted else [])
    if len(found) > 1:
        raise RadiomapError(
            f"{path} has {len(found)} topics or fields that could be the signal "
            f"({listing(each.name for each in found)}); choose one with --value-column"
        )
    return found[0] if found else None


def _plain_fields(bag: Any, message_type: str) -> dict[str, str]:
    """The type of each field that is one number or string."""
    from rosbags.interfaces import Nodetype

    _, fields = bag.typestore.fielddefs.get(message_type, ((), ()))
    return {name: details[0] for name, (node, details) in fields if node == Nodetype.BASE}
