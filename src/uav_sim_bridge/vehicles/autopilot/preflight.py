"""Why an autopilot's vehicle must not take off."""

import math

from radiomap_core.settings.record import reject_unknown
from radiomap_core.site import Site
from uav_sim_bridge.settings.flight import GPS, FlightSettings
from uav_sim_bridge.vehicles.autopilot.link import Link
from uav_sim_bridge.vehicles.autopilot.rules import Envelope
from uav_sim_bridge.vehicles.autopilot.telemetry import Telemetry

RC = "RC"  # these five as accept_unsafe names the checks
RALLY = "RALLY"
BUILDING = "BUILDING"
MARGIN = "margin_m"
SPEED = "speed_mps"
CARRIED_M = 1.0  # then the preflight check is made again from the new place
ON_GROUND_M = 10.0
FROM_A_WALL_M = 3.0  # for the drift of a take-off and a landing, which are beneath the roofs that paths clear
ALWAYS_ACCURATE_M = 0.5
STOP_WITHIN_S = 4.5  # PX4 goes on by dead reckoning for 5 s without a fix, and then no longer holds its place


class Preflight:
    """Each objection is one line that ends with its remedy."""

    def __init__(self, link: Link, telemetry: Telemetry, settings: FlightSettings, site: Site) -> None:
        checks = [GPS, RC, RALLY, BUILDING, MARGIN, SPEED]
        reject_unknown(settings.accept_unsafe, [*sorted(link.firmware.parameter_names), *checks])
        self._link = link
        self._telemetry = telemetry
        self._settings = settings
        self._site = site
        self._envelope: Envelope | None = None

    def objections(self) -> list[str]:
        """Empty when all is well."""
        link = self._link
        settings = self._settings
        if link.mismatch:
            return [link.mismatch]
        if link.parameters is None:
            return ["the autopilot's parameters have not been read yet; wait a moment"]
        found = [
            *link.firmware.unsafe_parameters(link.parameters, self._envelope_from_here(), settings),
            self._own_check(),
            self._home(),
            self._battery(),
            self.remote_control(),
        ]
        waivable = {
            GPS: self._fix,
            RALLY: self._rally_points,
            BUILDING: self._building,
            MARGIN: self._margin,
            SPEED: self._speed,
        }
        found += [check() for name, check in waivable.items() if name not in settings.accept_unsafe]
        return [objection for objection in found if objection]

    def remote_control(self) -> str:
        """Why nobody could take over, or nothing."""
        if self._telemetry.hears_remote_control:
            return ""
        if self._telemetry.had_remote_control:
            return "the remote control is lost, so nobody could take over: switch it on, or restore its link"
        if RC in self._settings.accept_unsafe:
            return ""
        return f"{RC} was never heard, so nobody could take over: switch the remote control on"

    def _envelope_from_here(self) -> Envelope:
        x_m, y_m, _ = self._telemetry.position_m.tolist()
        if not self._envelope or math.dist(self._envelope.home_m, (x_m, y_m)) > CARRIED_M:
            self._envelope = Envelope.of(self._site, (x_m, y_m))
        return self._envelope

    def _own_check(self) -> str:
        if not self._link.fails_own_check:
            return ""
        fails = f"{self._link.firmware.name}'s own preflight check fails"
        if problems := self._link.problems:
            return f"{fails} ({', '.join(problems)}): mend that"
        return f"{fails}: the ground station shows why"

    def _home(self) -> str:
        telemetry = self._telemetry
        height_m = telemetry.position_m[2]
        if telemetry.home_m is not None and not (telemetry.on_ground and abs(height_m) > ON_GROUND_M):
            return ""
        return (
            f"the autopilot has no valid home, and puts the vehicle {height_m:.0f} m up: "
            f"{self._link.firmware.home_advice}"
        )

    def _battery(self) -> str:
        if self._settings.max_time_s or self._settings.max_distance_m or self._telemetry.battery is not None:
            return ""
        return "the autopilot reports no battery level: set max_time_s or max_distance_m"

    def _fix(self) -> str:
        accuracy_m = self._telemetry.accuracy_m
        if accuracy_m is None or math.isinf(accuracy_m):
            return f"{GPS} reports no fix with a known accuracy: wait for one"
        if accuracy_m > max(self._settings.room_for_error_m(self._site.margin_m) / 2, ALWAYS_ACCURATE_M):
            needed_m = math.ceil(self._settings.safe_margin_m(accuracy_m))
            return f"{GPS} is accurate to {accuracy_m:.1f} m: wait for better, or set margin_m to {needed_m}"
        if not self._telemetry.uses_fix:
            return f"{GPS} gives a fix that the autopilot's estimator does not use: wait for a better one"
        return ""

    def _rally_points(self) -> str:
        count = self._link.rally_points
        if count is None:
            return f"{RALLY} points have not been read yet: wait a moment"
        if count:
            return f"{RALLY} points are stored ({count}), and Return would fly to the nearest unchecked: remove them"
        return ""

    def _building(self) -> str:
        apart_m = self._site.distance_to_a_building_m(self._telemetry.position_m[:2])
        if apart_m >= FROM_A_WALL_M:
            return ""
        return (
            f"{BUILDING} stands {apart_m:.1f} m from the vehicle, which drifts as it takes off and lands: "
            f"move it at least {FROM_A_WALL_M:g} m away"
        )

    def _margin(self) -> str:
        settings = self._settings
        site = self._site
        least_m = settings.safe_margin_m(ALWAYS_ACCURATE_M)
        if site.margin_m >= least_m or (site.fence is None and not site.volume.cut_off(site.home_m).any()):
            return ""
        return (
            f"{MARGIN} is {site.margin_m:g}, and at {settings.speed_mps:g} m/s a failsafe could overshoot it: "
            f"leave it unset for {settings.safe_margin_m():g} m, or fly slower"
        )

    def _speed(self) -> str:
        settings = self._settings
        fastest_mps = STOP_WITHIN_S * settings.usable_acceleration_mps2
        if settings.speed_mps <= fastest_mps:
            return ""
        return (
            f"{SPEED} is {settings.speed_mps:g}, too fast to stop in time if the fix is lost: "
            f"set it to at most {fastest_mps:g}, or raise acceleration_mps2"
        )
