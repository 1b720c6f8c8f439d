"""What has been heard from the autopilot."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from radiomap_core.geo.geodesy import Anchor
from uav_sim_bridge.vehicles.autopilot.clock import AutopilotClock
from uav_sim_bridge.vehicles.autopilot.firmware import Firmware

Fields = dict[str, Any]
STREAMS: dict[str, tuple[int, float]] = {  # each with its id, and the rate in Hz that we ask for
    "SYS_STATUS": (mavlink.MAVLINK_MSG_ID_SYS_STATUS, 2),
    "GLOBAL_POSITION_INT": (mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 20),
    "GPS_RAW_INT": (mavlink.MAVLINK_MSG_ID_GPS_RAW_INT, 10),
    "HOME_POSITION": (mavlink.MAVLINK_MSG_ID_HOME_POSITION, 1),
    "EXTENDED_SYS_STATE": (mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE, 2),
}
EVENTS = ("HEARTBEAT", "COMMAND_ACK", "STATUSTEXT")  # of which none may be missed
TIMESYNC_S = 0.5
LINK_LOST_S = 2.5
HEARTBEAT_LOST_S = 6.0
REBOOT_MS = 2000  # a position whose stamp is further back than this is from a restarted autopilot
FIRMWARES = {mavlink.MAV_AUTOPILOT_PX4: "PX4", mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "ArduPilot"}
MULTICOPTERS = [
    getattr(mavlink, f"MAV_TYPE_{kind}")
    for kind in ("QUADROTOR", "HEXAROTOR", "OCTOROTOR", "TRICOPTER", "DODECAROTOR", "DECAROTOR")
] + [43]  # MAV_TYPE_GENERIC_MULTIROTOR, which older dialects lack
RALLY_LIST = {"mission_type": mavlink.MAV_MISSION_TYPE_RALLY}


class Link(ABC):
    """The newest message of each kind from the autopilot, and a way to send it ours. Times are on our clock."""

    def __init__(self, address: str, firmware: Firmware) -> None:
        self.address = address
        self.firmware = firmware  # as the settings name it
        self.latest: dict[str, tuple[float, Fields]] = {}  # with the time of arrival
        self.events: deque[tuple[str, Fields]] = deque(maxlen=1000)
        self.parameters: dict[str, float] | None = None  # those that the autopilot has; None until they are read
        self.rally_points: int | None = None  # how many it has stored
        self.problems: list[str] = []  # why its own preflight check fails, where it has said
        self.clock = AutopilotClock()
        self.on_radio_status: Callable[[Fields], None] = lambda fields: None
        self.heard_s = self.commanded_s = self._synced_s = -math.inf

    @property
    @abstractmethod
    def now_s(self) -> float:
        """The time."""

    @abstractmethod
    def send(self, name: str, fields: Fields) -> None:
        """Send one message to the autopilot, once."""

    @abstractmethod
    def send_watched_heartbeat(self) -> None:
        """Send one heartbeat as the firmware's `watched_system`."""

    @abstractmethod
    def wait(self, seconds: float) -> float:
        """Let that much time pass, and return the time."""

    @abstractmethod
    def close(self) -> None:
        """End the connection."""

    def command(self, number: int, *parameters: float) -> None:
        """Send a COMMAND_LONG, once."""
        values = {f"param{i}": float(value) for i, value in enumerate((*parameters, *[0] * 7)[:7], 1)}
        self.commanded_s = self.now_s
        self.send("COMMAND_LONG", {"command": number, "confirmation": 0, **values})

    def ask_for_rally_points(self) -> None:
        """The answer sets `rally_points`."""
        self.send("MISSION_REQUEST_LIST", RALLY_LIST)

    def keep_time(self, now_s: float) -> None:
        """Ask for the autopilot's time, when that is due."""
        if abs(now_s - self._synced_s) >= TIMESYNC_S:
            self._synced_s = now_s
            self.send("TIMESYNC", {"tc1": 0, "ts1": round(now_s * 1e9)})

    def receive(self, name: str, fields: Fields, now_s: float) -> None:
        """Note a message that has just arrived."""
        self.heard_s = now_s
        if name == "GLOBAL_POSITION_INT" and not self._take_position(fields, now_s):
            return
        # An answer to another program on the link carries that program's time.
        if name == "TIMESYNC" and fields["tc1"] and 0 <= now_s - fields["ts1"] / 1e9 < LINK_LOST_S:
            self.clock.observe(fields["tc1"] / 1e9, now_s, fields["ts1"] / 1e9)
        if name == "MISSION_COUNT" and fields.get("mission_type") == mavlink.MAV_MISSION_TYPE_RALLY:
            self.rally_points = fields["count"]
            self.send("MISSION_ACK", {"type": mavlink.MAV_MISSION_OPERATION_CANCELLED, **RALLY_LIST})
        self.latest[name] = now_s, fields
        if name in EVENTS:
            self.events.append((name, fields))

    def field(self, name: str, key: str, default: Any = None) -> Any:
        """One field of the newest message of a kind."""
        return self.latest[name][1].get(key, default) if name in self.latest else default

    def is_unhealthy(self, sensor: int) -> bool:
        """Whether SYS_STATUS shows that a MAV_SYS_STATUS_SENSOR is enabled and fails."""
        enabled = self.field("SYS_STATUS", "onboard_control_sensors_enabled", 0)
        return bool(sensor & enabled & ~self.field("SYS_STATUS", "onboard_control_sensors_health", 0))

    def is_alive(self, now_s: float) -> bool:
        """Any message shows that, so a few lost heartbeats do not end a flight."""
        return now_s - self.heard_s < LINK_LOST_S and now_s - self.latest["HEARTBEAT"][0] < HEARTBEAT_LOST_S

    @property
    def armed(self) -> bool:
        """By the newest heartbeat."""
        return bool(self.field("HEARTBEAT", "base_mode", 0) & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def fails_own_check(self) -> bool:
        """Whether the autopilot would refuse to arm."""
        return not self.armed and self.firmware.fails_own_check(self)

    @property
    def mismatch(self) -> str:
        """Why we cannot fly what is heard, or nothing."""
        if "HEARTBEAT" not in self.latest:
            return ""
        heard = FIRMWARES.get(self.field("HEARTBEAT", "autopilot"))
        if heard and heard != self.firmware.name:
            return f"the autopilot is {heard}, not {self.firmware.name}; set vehicle to {heard.lower()}"
        if not heard or self.field("HEARTBEAT", "type") not in MULTICOPTERS:
            return f"the autopilot is not {self.firmware.name} on a multicopter; with any other, set passive"
        return ""

    @property
    def has_fix(self) -> bool:
        """Whether a heartbeat and a position have come."""
        return "HEARTBEAT" in self.latest and "GLOBAL_POSITION_INT" in self.latest

    @property
    def fix(self) -> Anchor | None:
        """Where the vehicle is."""
        if not self.has_fix:
            return None
        position = self.latest["GLOBAL_POSITION_INT"][1]
        return Anchor(position["lat"] / 1e7, position["lon"] / 1e7)

    @property
    def waiting_for(self) -> str:
        """Why there is no fix."""
        if "HEARTBEAT" in self.latest:
            return "the autopilot has no global position yet; wait for a GPS fix"
        advice = f"check the connection, and {self.firmware.serial_advice} for a serial port"
        return f"no autopilot is heard on {self.address}; {advice}"

    def _take_position(self, fields: Fields, now_s: float) -> bool:
        back_ms = self.field("GLOBAL_POSITION_INT", "time_boot_ms", -1) - fields["time_boot_ms"]
        on_earth = abs(fields["lat"]) <= 90e7 and abs(fields["lon"]) <= 180e7 and (fields["lat"] or fields["lon"])
        if 0 <= back_ms <= REBOOT_MS or not on_earth:
            return False
        if back_ms > REBOOT_MS:
            self.clock = AutopilotClock()
        self.clock.observe(fields["time_boot_ms"] / 1000, now_s)
        return True


def radio_level_dbm(status: Fields) -> float:
    """The level at a SiK telemetry radio, from its own units. NaN where it hears nothing.

    255 means unknown. On a dead link the radio keeps its last `rssi`, and zeroes only the figures of the other end.
    """
    alive = status.get("remrssi") != 0 or status.get("remnoise")
    return status["rssi"] / 1.9 - 127 if alive and 0 < status["rssi"] < 255 else math.nan
