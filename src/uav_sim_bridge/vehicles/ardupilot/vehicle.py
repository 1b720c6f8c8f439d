"""Flying an ArduPilot multicopter in Guided mode."""

import math

from pymavlink.dialects.v20 import common as mavlink

from radiomap_core.site import Site
from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.vehicles.ardupilot.firmware import ARDUPILOT
from uav_sim_bridge.vehicles.ardupilot.modes import Mode
from uav_sim_bridge.vehicles.autopilot.commander import Refused, Steps
from uav_sim_bridge.vehicles.autopilot.connection import AutopilotConnection
from uav_sim_bridge.vehicles.autopilot.link import Link
from uav_sim_bridge.vehicles.autopilot.vehicle import TAKE_OFF_S, AutopilotVehicle

TAKE_OFF_M = 3.0
SHORT_M = 0.5
HEARTBEAT_S = 0.2
BREACH_SHOWS_S = 1.5  # after the change of mode that it caused


class ArduPilotVehicle(AutopilotVehicle):
    """ArduPilot hovers for ever when setpoints stop. So the flight loop sends the heartbeats that its failsafe for a
    lost ground station waits for. They stop when the loop does, and when we leave the vehicle unsteered in Guided.
    """

    firmware = ARDUPILOT
    holds = "it is hovering until FS_GCS_ENABLE acts; take over with the mode switch"

    def __init__(self, link: Link, settings: FlightSettings, site: Site) -> None:
        super().__init__(link, settings, site)
        self._in_our_guided = False  # the mode has stayed Guided since the vehicle was last ours
        self._heartbeat_s = self._ours_s = -math.inf

    def _tend(self) -> None:
        commander = self._commander
        if commander.our_modes:
            self._ours_s = commander.now_s
        self._in_our_guided = commander.mode == Mode.GUIDED.custom_mode and (
            self._in_our_guided or bool(commander.our_modes)
        )
        self._send_heartbeat()
        # A breach changes the mode as a pilot would, and does not show as a failsafe.
        breached = self._link.is_unhealthy(mavlink.MAV_SYS_STATUS_GEOFENCE)
        if breached and not commander.our_modes and commander.now_s - self._ours_s < BREACH_SHOWS_S:
            commander.let_go("a failsafe of the autopilot took over (its fence)")

    def _send_heartbeat(self) -> None:
        """Once it has had one, ArduPilot does not arm without them. So before `start` they only end that state."""
        commander = self._commander
        abandoned = commander.armed and self._in_our_guided and not commander.our_modes
        missed = self._link.field("HEARTBEAT", "system_status") == mavlink.MAV_STATE_CRITICAL and not commander.armed
        wanted = self._engaged or missed or self._heartbeat_s > -math.inf
        if wanted and not abandoned and commander.now_s - self._heartbeat_s >= HEARTBEAT_S:
            self._heartbeat_s = commander.now_s
            self._link.send_watched_heartbeat()

    def _why_not_take_back(self) -> str:
        return "a failsafe of the autopilot is still in force; only the pilot should interrupt that"

    def _take_off(self) -> Steps:
        commander = self._commander
        height_m = min(TAKE_OFF_M, self._site.altitude_m)
        yield from commander.switch(Mode.GUIDED)
        yield from commander.arm()
        yield from commander.order("take off", mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, height_m)
        since_s = commander.now_s
        while self._telemetry.position_m[2] < height_m - SHORT_M:  # a setpoint would end the take-off
            if commander.now_s - since_s > TAKE_OFF_S:
                raise Refused(f"the vehicle did not take off within {TAKE_OFF_S:g} s")
            yield

    def _is_taking_off(self) -> bool:
        return self._commander.mode == Mode.GUIDED.custom_mode


class ArduPilotConnection(AutopilotConnection):
    """`vehicle: ardupilot`."""

    vehicle = ArduPilotVehicle
