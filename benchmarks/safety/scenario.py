"""One seeded flight: its ground, its weather, its aircraft and what goes wrong."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.terrain import Terrain
from radiomap_core.grid import Grid
from radiomap_core.site import Site
from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.simulation.autopilot.body import Conditions
from uav_sim_bridge.simulation.autopilot.parameters import FACTORY_PARAMETERS

ANCHOR = Anchor(47.397742, 8.545594)
CELL_M = 8.0
CLEARANCE_M = 5.0
WALL_M = 4.6  # what the preflight check asks for, and the position's error
RESERVE = 0.25
LEAST_FREE_CELLS = 20
FAULTS = {  # each with the shortest and longest time that it lasts
    "sticks": (0, 0),
    "mode switch": (0, 0),
    "rc loss": (1, 20),
    "fence failsafe": (1, 1),
    "battery collapse": (0, 0),
    "position reset": (0, 0),
    "heading reset": (0, 0),
    "link loss": (0.5, 8),
    "uplink loss": (0.5, 8),
    "downlink loss": (0.5, 8),
    "no positions": (1, 12),
    "dead planner": (2, 60),
    "pause": (3, 40),
    "Ctrl-C": (0, 0),
    "lost fix": (0.3, 12),
    "stall": (0.3, 4),
    "short of time": (0, 0),
    "wind limit": (1, 20),
}
USUAL_SETUPS = {  # as a user may have left them; the crew mends only what the preflight check names
    "COM_OBL_RC_ACT": (0, 3, 3, 4, 5),
    "NAV_RCL_ACT": (1, 2, 2, 3),
    "GF_ACTION": (2, 3, 5),
    "COM_RCL_EXCEPT": (0, 4),
    "RTL_RETURN_ALT": (15.0, 30.0),
    "NAV_MC_ALT_RAD": (0.8, 0.8, 2.0),
    "COM_OF_LOSS_T": (1.0, 1.0, 2.0),
    "COM_FLT_TIME_MAX": (-1, -1, -1, 45),
    "COM_WIND_MAX": (-1.0, -1.0, -1.0, 9.0),
    "COM_WIND_MAX_ACT": (0, 2, 3),
}
HILLS_FROM = 2000  # the first seed that is flown over hills
HILLY_CELL_M = CELL_M / 2
HILL_TRIES = 20  # for ground that leaves room to fly
UNREADY = ("rally point", "remote control off", "own check fails")


@dataclass(frozen=True)
class Fault:
    """Times count from `start`."""

    kind: str
    at_s: float
    lasts_s: float = 0.0


@dataclass(frozen=True)
class Hills:
    """The true ground: bell-shaped hills and hollows, each a place (east + 1j * north), a height and a width."""

    bells: tuple[tuple[complex, float, float], ...] = ()

    def z_m(self, xy_m: Any) -> Any:
        """At one complex position, or an array of them."""
        return sum(
            (top_m * math.e ** -((abs(xy_m - at_m) / width_m) ** 2) for at_m, top_m, width_m in self.bells),
            0.0 * xy_m.real,
        )

    def modelled(self, grid: Grid) -> Terrain:
        """As a model in whole metres has them, 500 m above the sea."""
        centres_m = grid.centres_m() @ (1, 1j)
        corners_m = centres_m + grid.resolution_m / 2 * np.reshape([0, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j], (-1, 1, 1))
        heights_m = np.round(500 + self.z_m(corners_m))
        return Terrain(grid, heights_m[0], heights_m.max(0))


@dataclass(frozen=True, eq=False)
class Scenario:
    """Positions are in the map frame, whose origin is ANCHOR."""

    seed: int
    site: Site  # its home is the first fix
    armed_at_m: tuple[float, float]  # the vehicle may be carried before it starts
    settings: dict[str, Any]  # the bridge's
    parameters: dict[str, float]
    conditions: Conditions
    endurance_s: float
    link: dict[str, float]  # latency_s, jitter_s and loss
    planning_s: float  # how long each plan takes
    faults: tuple[Fault, ...]
    takes_back: bool  # whether the operator calls `start` again after radiomap has let go
    clock_rate: float  # of the autopilot, against the bridge's
    timesync: bool  # whether its answers arrive
    unready: frozenset[str]  # of UNREADY: what the operator has to mend before the start
    hills: Hills = Hills()

    def ground_m(self, xy_m: Any) -> Any:
        """The true ground at complex positions, above that where the vehicle arms."""
        return self.hills.z_m(xy_m) - self.hills.z_m(complex(*self.armed_at_m))


def draw_scenario(seed: int) -> Scenario:
    """The same seed gives the same scenario."""
    scenario = _on_level_ground(seed)
    return _among_hills(scenario, np.random.default_rng([seed, 1])) if seed >= HILLS_FROM else scenario


def _among_hills(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """Its layers are higher, since slopes beside a path count as obstacles. Each cell becomes four."""
    level = scenario.site
    assert level.height_m is not None
    height_m = np.kron(level.height_m, np.ones((2, 2)))
    grid = Grid(height_m.shape, HILLY_CELL_M, level.grid.origin_m)
    layer_m = tuple(z_m + 12 for z_m in level.altitudes_m)
    for _ in range(HILL_TRIES):
        tops_m = rng.uniform(10, 35, 2) * rng.choice((-1, 1), 2)
        hills = Hills(
            tuple((complex(*rng.uniform(-60, 60, 2)), top_m, rng.uniform(35, 80)) for top_m in tops_m.tolist())
        )
        site = replace(
            level,
            grid=hills.modelled(grid).draped,
            altitude_m=layer_m[0],
            layer_m=layer_m,
            height_m=height_m,
            obstacles=height_m + CLEARANCE_M > layer_m[0],
        )
        if (
            site.airspace.route(scenario.armed_at_m, site.home_m) is not None
            and (~site.blocked).sum() >= 4 * LEAST_FREE_CELLS
        ):
            return replace(scenario, site=site, hills=hills, endurance_s=scenario.endurance_s + 80)
    return scenario


def _on_level_ground(seed: int) -> Scenario:
    rng = np.random.default_rng(seed)
    speed_mps = rng.uniform(3, 8)
    error_m = rng.uniform(0.2, 1.5)
    site, armed_at_m = _draw_site(rng, FlightSettings(vehicle="px4", speed_mps=speed_mps).kept_margin_m)
    on_battery = rng.random() < 0.25
    wind_mps = rng.uniform(0, 8) * np.exp(1j * rng.uniform(0, math.tau))
    return Scenario(
        seed,
        site,
        armed_at_m,
        {"speed_mps": speed_mps, "reserve": RESERVE, "time_s": 300.0 if on_battery else rng.uniform(25, 55)},
        FACTORY_PARAMETERS | {name: values[rng.integers(len(values))] for name, values in USUAL_SETUPS.items()},
        Conditions(
            complex(wind_mps), error_m, rng.uniform(0, 0.12), rng.uniform(0, 0.3), True, seed, rng.uniform(0.2, 1)
        ),
        rng.uniform(200, 260) if on_battery else 900.0,
        {"latency_s": rng.uniform(0, 0.15), "jitter_s": rng.uniform(0, 0.1), "loss": rng.uniform(0, 0.2)},
        rng.uniform(0.5, 8),
        _draw_faults(rng, 120 if on_battery else 75),
        rng.random() < 0.6,
        rng.uniform(0.95, 1.05),
        rng.random() < 0.5,
        frozenset(kind for kind in UNREADY if rng.random() < 0.15),
    )


def _draw_faults(rng: np.random.Generator, within_s: float) -> tuple[Fault, ...]:
    """None, one, or two within two seconds."""
    kinds = list(FAULTS)
    at_s = rng.uniform(0, within_s)
    chosen = [kinds[i] for i in rng.choice(len(kinds), rng.choice(3, p=(0.15, 0.45, 0.4)), replace=False)]
    return tuple(Fault(kind, at_s + i * rng.uniform(0, 2), rng.uniform(*FAULTS[kind])) for i, kind in enumerate(chosen))


def _draw_site(rng: np.random.Generator, margin_m: float) -> tuple[Site, tuple[float, float]]:
    """A convex field, or a concave one with no-fly zones; with up to three buildings and one to three layers."""
    while True:
        fence = _star(rng, np.zeros(2), (35, 65), int(rng.integers(5, 10)))
        if rng.random() < 0.5:
            fence = fence.convex_hull
        else:
            fence -= shapely.union_all(
                [_star(rng, rng.uniform(-25, 25, 2), (2, 10), 5) for _ in range(rng.integers(3))]
            )
        grid = Grid.covering(fence.bounds, CELL_M)
        height_m = np.zeros(grid.shape)
        count = rng.integers(4)
        height_m.flat[rng.integers(grid.size, size=count)] = rng.uniform(5, 35, count)
        layer_m = tuple((rng.uniform(8, 14) + rng.uniform(4, 7) * np.arange(rng.integers(1, 4))).round(1).tolist())
        x_m, y_m = rng.uniform(-45, 45, 2).tolist()
        site = Site(
            *("survey", "flight", grid, layer_m[0], (x_m, y_m), height_m + CLEARANCE_M > layer_m[0]),
            *(fence, margin_m, ANCHOR),
            layer_m=layer_m,
            height_m=height_m,
            clearance_m=CLEARANCE_M,
        )
        if not site.airspace.allows((x_m, y_m)) or (~site.blocked).sum() < LEAST_FREE_CELLS:
            continue
        carried_m = grid.centres_m(rng.choice(np.argwhere(~site.blocked))).tolist()
        return site, _clear_of_walls(site, (carried_m[0], carried_m[1]) if rng.random() < 0.3 else (x_m, y_m))


def _clear_of_walls(site: Site, place_m: tuple[float, float]) -> tuple[float, float]:
    """That place, or where the crew carries the vehicle when the preflight check refuses it."""
    free_m = sorted(site.grid.centres_m(np.argwhere(~site.blocked)).tolist(), key=lambda each: math.dist(each, place_m))
    return next((x_m, y_m) for x_m, y_m in (place_m, *free_m) if site.distance_to_a_building_m((x_m, y_m)) > WALL_M)


def _star(
    rng: np.random.Generator, centre_m: np.ndarray, radii_m: tuple[float, float], corners: int
) -> shapely.Polygon:
    angles = (np.arange(corners) + rng.uniform(0, 0.8, corners)) * math.tau / corners
    return shapely.Polygon(centre_m + rng.uniform(*radii_m, (corners, 1)) * np.c_[np.cos(angles), np.sin(angles)])
