"""Flights on a simulated clock, without ROS: a planner that can fail, and vehicles that record what they are told."""

from dataclasses import replace

import numpy as np

from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.samples import Samples
from radiomap_core.site import Site
from radiomap_core.status import Phase
from uav_sim_bridge.mission.session import FlightSession
from uav_sim_bridge.receivers.pushed import PushedSignal
from uav_sim_bridge.settings.node import BridgeSettings
from uav_sim_bridge.simulation.autopilot.airframe import Airframe
from uav_sim_bridge.simulation.autopilot.endpoint import Endpoint
from uav_sim_bridge.simulation.autopilot.link import SimulatedLink
from uav_sim_bridge.simulation.autopilot.parameters import SAFE_PARAMETERS
from uav_sim_bridge.vehicles.kinematic import KinematicVehicle
from uav_sim_bridge.vehicles.px4.vehicle import Px4Vehicle

GRID = Grid((30, 40), 4.0, (-50.0, -70.0))
ALTITUDE_M = 10.0
EPOCH_NS = 1_700_000_000 * 10**9


def open_site(**changes):
    return replace(Site("survey", "flight", GRID, ALTITUDE_M, (0.0, 0.0), np.zeros(GRID.shape, bool)), **changes)


def town(x_m, height_m):
    """One building, east of the autopilots' home."""
    heights_m = np.zeros(GRID.shape)
    heights_m[GRID.cell_at(x_m, -10)] = height_m
    return open_site(height_m=heights_m, obstacles=heights_m + 5 > 10, clearance_m=5.0)


class RecordingVehicle(KinematicVehicle):
    """With a battery that lasts `endurance_s`, and positions that stop while it is `blind`."""

    def __init__(self, settings, home_m, endurance_s=None):
        super().__init__(settings, home_m)
        self.setpoints, self.endurance_s, self.blind, self.seen = [], endurance_s, False, None

    def state(self, now_s):
        self.truly = super().state(now_s)
        if not self.blind:
            self.seen = replace(self.truly, battery=1 - now_s / self.endurance_s) if self.endurance_s else self.truly
        return self.seen

    def command(self, setpoint):
        self.setpoints.append(setpoint)
        super().command(setpoint)


class Rig:
    """Answers each request, `delay_s` later, with the way to a random free cell."""

    def __init__(self, out, site=None, seed=0, endurance_s=None, dt_s=0.05, **settings):
        self.settings = BridgeSettings(out=str(out), signal="topic", **settings)
        self.site, self.rng, self.dt_s, self.now_s = site or open_site(), np.random.default_rng(seed), dt_s, 0.0
        self.planner_alive = self.planner_answers = self.radio_works = True
        self.delay_s, self.phases, self.refusals, self._asked = 0.0, [], [], (None, 0.0)
        self.vehicle = self.make_vehicle(endurance_s)
        self.signal = PushedSignal("the rig", lambda: self.now_s)
        self.flight = FlightSession(self.settings, self.site, self.vehicle, self.signal, Samples.empty(), self.stamp_ns)
        self.mission = self.flight.mission

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.flight.close()

    def make_vehicle(self, endurance_s):
        return RecordingVehicle(self.settings, self.site.home_m, endurance_s)

    def stamp_ns(self):
        return EPOCH_NS + round(self.now_s * 1e9)

    def step(self):
        self.now_s += self.dt_s
        if self.radio_works and round(self.now_s / self.dt_s) % 10 == 0:
            self.signal.push(-60.0)
        self.flight.tick(self.now_s, self.planner_alive)
        if self.mission.phase not in self.phases[-1:]:
            self.phases.append(self.mission.phase)
        if (request := self.flight.request) and self.planner_alive and self.planner_answers:
            if request is not self._asked[0]:
                self._asked = request, self.now_s
            if self.now_s - self._asked[1] >= self.delay_s:
                self.answer(request)

    def answer(self, request):
        goals_m = self.site.grid.centres_m(self.rng.choice(np.argwhere(~self.site.blocked), 2))
        firm = self.site.airspace.route(request.start_m, goals_m[0])
        path = np.vstack([firm, self.site.airspace.route(*goals_m)[1:]])
        if refusal := self.flight.offer_path(path, len(firm), request.stamp_ns):
            self.refusals.append(refusal)

    def run(self, seconds):
        for _ in range(round(seconds / self.dt_s)):
            self.step()

    def until(self, wanted, within_s=600):
        """Run to a phase, or until a function is true, and return how long that took."""
        began_s = self.now_s
        while not (self.mission.phase is wanted if isinstance(wanted, Phase) else wanted()):
            assert self.now_s - began_s < within_s, (wanted, self.phases, self.flight.status().reason)
            self.step()
        return self.now_s - began_s

    def cruise(self):
        self.until(Phase.SURVEYING)
        self.until(lambda: self.speed_mps > 0.9 * self.settings.speed_mps and self.from_home_m > 25)

    @property
    def position_m(self):
        return self.vehicle.truly.position_m

    @property
    def speed_mps(self):
        return np.linalg.norm(self.vehicle.truly.velocity_mps)

    @property
    def from_home_m(self):
        return np.hypot(*(self.vehicle.truly.position_m[:2] - self.site.home_m))


class Px4Rig(Rig):
    """`heard` holds the setpoints and commands that reached the stand-in, without our requests for telemetry."""

    NAME, ENDPOINT, LINK, VEHICLE = "px4", Endpoint, SimulatedLink, Px4Vehicle
    HOME_M = (20.0, -10.0)  # the map's origin is not home, so a mix-up of the two frames shows

    def __init__(self, out, parameters=None, site=None, endurance_s=900.0, conditions=None, link=None, **settings):
        self.airframe = Airframe(SAFE_PARAMETERS | (parameters or {}), endurance_s, conditions)
        self.airframe.rc_lost = not settings.pop("remote_control", True)
        self.body, self.endpoint = self.airframe.body, self.ENDPOINT(self.airframe, Anchor(47.397742, 8.545594))
        self.link, self.heard = self.LINK(self.endpoint, **link or {}), []
        self.link.on_delivery = self._hear
        anchor = Anchor(*self.endpoint.origin.to_geographic(np.negative(self.HOME_M)).tolist())
        site = replace(site or open_site(), anchor=anchor, home_m=self.HOME_M)
        if not site.margin_m:  # such a test is about something else
            settings["accept_unsafe"] = [*settings.get("accept_unsafe", ()), "margin_m"]
        super().__init__(out, site, vehicle=self.NAME, **settings)
        self.run(2.5)

    def _hear(self, name, fields):
        if name != "TIMESYNC" and fields.get("command") not in (511, 512):
            self.heard.append(fields)

    @property
    def commands(self):
        return [(m["command"], m["param1"], m["param2"], m["param3"]) for m in self.heard if "command" in m]

    def make_vehicle(self, endurance_s):
        return self.VEHICLE(self.link, self.settings, self.site)

    def step(self):
        self.link.wait(self.dt_s)
        super().step()

    def cruise(self):
        if self.mission.phase is Phase.WAITING:
            self.flight.start()
        super().cruise()

    def hover_at(self, *corners_m):
        """Take off, fly through the corners, and pause at the last."""
        self.planner_answers = False
        self.flight.start()
        self.until(Phase.CLIMBING)
        assert self.flight.offer_path(np.array(corners_m, float), len(corners_m), self.stamp_ns() + 1000) == ""
        self.until(lambda: np.hypot(*(self.position_m[:2] - corners_m[-1])) < 0.5 and self.speed_mps < 0.3)

    def land_by_itself(self):
        while self.airframe.armed:
            assert self.link.wait(self.dt_s) < self.now_s + 200, self.airframe.mode

    @property
    def position_m(self):
        """The truth, in the map frame."""
        return np.add(self.airframe.position_m, (*self.HOME_M, 0))

    @property
    def speed_mps(self):
        return np.hypot(abs(self.body.velocity_mps), self.body.climb_mps)

    @property
    def from_home_m(self):
        return abs(self.body.xy_m - (self.airframe.home_m or 0))
