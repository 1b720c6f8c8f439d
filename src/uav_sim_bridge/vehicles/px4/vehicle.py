"""Flying a PX4 multicopter in offboard mode."""

from uav_sim_bridge.vehicles.autopilot.commander import Refused, Steps
from uav_sim_bridge.vehicles.autopilot.connection import AutopilotConnection
from uav_sim_bridge.vehicles.autopilot.vehicle import TAKE_OFF_S, AutopilotVehicle
from uav_sim_bridge.vehicles.px4.firmware import PX4
from uav_sim_bridge.vehicles.px4.modes import Mode
from uav_sim_bridge.vehicles.px4.parameters import take_off_ends_m

LAST_METRES_S = 8.0
HEIGHT_ERROR_M = 0.3


class Px4Vehicle(AutopilotVehicle):
    """PX4 takes off in a mode of its own, and wants setpoints before it enters offboard mode."""

    firmware = PX4
    stream_first_s = 1.2
    holds = "it is hovering, and will not come home by itself; take over with the remote control"

    def _tend(self) -> None:
        """On disarming, PX4 goes back to the offboard mode of the last flight. Its own check fails in that mode."""
        commander = self._commander
        stranded = commander.mode == Mode.OFFBOARD.custom_mode and not commander.armed
        if stranded and not self._engaged:
            commander.ask_for(Mode.HOLD)

    def _why_not_take_back(self) -> str:
        if self._commander.mode in (Mode.HOLD.custom_mode, Mode.RETURN.custom_mode):
            return ""
        return "a failsafe is bringing the vehicle down; only the pilot should interrupt that"

    def _take_off(self) -> Steps:
        commander = self._commander
        yield from commander.switch(Mode.HOLD)  # the manual modes do not arm without a remote control
        yield from commander.arm()
        yield from commander.switch(Mode.TAKEOFF)
        since_s = commander.now_s
        while commander.mode == Mode.TAKEOFF.custom_mode:  # near the ground PX4 may still realign its heading
            if commander.now_s - since_s > TAKE_OFF_S:
                raise Refused(f"the vehicle did not take off within {TAKE_OFF_S:g} s")
            yield
        yield from self._await_take_off_height()

    def _await_take_off_height(self) -> Steps:
        """PX4's own Hold climbs on to the take-off's altitude. A pilot's Hold stays where it began."""
        since_s = self._commander.now_s
        while self._telemetry.position_m[2] < self._values.get("MIS_TAKEOFF_ALT", 0) - 1:
            if self._commander.now_s - since_s > LAST_METRES_S:
                raise Refused("the take-off was stopped short")
            yield

    def _is_taking_off(self) -> bool:
        return self._commander.mode == Mode.TAKEOFF.custom_mode

    def _switched_by_itself(self, before: int, mode: int) -> bool:
        """Whether PX4 has just ended our take-off. Lower down, a change to Hold is the pilot's."""
        if (before, mode) != (Mode.TAKEOFF.custom_mode, Mode.HOLD.custom_mode):
            return False
        arrived_s, position = self._link.latest["GLOBAL_POSITION_INT"]
        height_m = position["relative_alt"] / 1000 - position["vz"] / 100 * (self._commander.now_s - arrived_s)
        return bool(height_m >= take_off_ends_m(self._values) - HEIGHT_ERROR_M)


class Px4Connection(AutopilotConnection):
    """`vehicle: px4`."""

    vehicle = Px4Vehicle
