"""Sites as in the field: sector antennas and dipoles, each transmitter by itself, at several altitudes."""

from typing import Any

import numpy as np

from uav_sim_bridge.settings.trace import TraceSettings
from uav_sim_bridge.simulation.tracing.sionna import BANDS_GHZ, Antenna, SionnaScene, Window, dbm

FLOOR_DBM = -120.0
KINDS = ("sector", "sector", "roof", "street")  # taken in turn
MAST_M = {"sector": (1.5, 8.0), "roof": (1.0, 5.0), "street": (2.0, 9.0)}
MAX_TILT_RAD = np.radians(12)
ROOF_M = 8.0  # a surface this far above the ground is a roof
REACH = 1.25  # transmitters stand within this many sides of the window
BELOW_FLIGHT_M = 5.0  # rays from just below a plane graze it, and too few of them hit each cell
VARIED_CELL_M = (1.0, 20.0)


def trace_site(scene: SionnaScene, settings: TraceSettings, rng: np.random.Generator) -> dict[str, Any]:
    """The arrays of one site file. Its levels are [transmitter, altitude, iy, ix]."""
    window = Window((0.0, 0.0), settings.cells, settings.resolution_m, settings.frequency_ghz)
    altitudes_m = np.unique(settings.layer_m)
    if settings.varied:
        usual = rng.random() < 0.7
        low_m, high_m = np.multiply((0.75, 1.3), settings.resolution_m) if usual else VARIED_CELL_M
        resolution_m = low_m * (high_m / low_m) ** rng.random()
        centre_m = scene.random_centre_m(settings.cells * resolution_m, rng)
        window = Window(centre_m, settings.cells, resolution_m, rng.choice(BANDS_GHZ))
        stretch = 2 ** (rng.uniform(-0.3, 0.3) if usual else rng.uniform(-1.3, 0.6))
        altitudes_m = altitudes_m[0] * 2 ** rng.uniform(-0.35, 0.35) + stretch * (altitudes_m - altitudes_m[0])
    surface_m = scene.cell_surface_m(window)
    ground_m = float(np.percentile(surface_m, 15)) if settings.varied else 0.0  # some scenes have hills

    kinds = np.resize(KINDS, settings.transmitters)
    places_m = np.array([_place_m(kind, scene, window, ground_m, altitudes_m[0], rng) for kind in kinds])
    sectors = kinds == "sector"
    aims_rad = rng.uniform(0, (2 * np.pi, MAX_TILT_RAD), (len(kinds), 2)) * sectors[:, None]
    power_mw = np.empty((len(kinds), len(altitudes_m), window.cells, window.cells))
    panel = Antenna("tr38901", int(rng.choice([1, 2, 4, 8], p=[0.15, 0.15, 0.35, 0.35])))
    for antenna, own in ((panel, sectors), (Antenna("hw_dipole"), ~sectors)):
        if own.any():
            heights_m = (ground_m + altitudes_m).tolist()
            power_mw[own] = scene.power_mw(window, heights_m, antenna, places_m[own], aims_rad[own], settings.rays)
    return {
        "format_version": 1,
        "rss_dbm": dbm(power_mw, FLOOR_DBM).astype(np.float16),
        "transmitter_names": np.array([f"{kind}{number}" for number, kind in enumerate(kinds)]),
        "altitudes_m": altitudes_m,
        "resolution_m": window.resolution_m,
        "origin_m": window.origin_m,
        "frequency_ghz": window.frequency_ghz,
        "height_m": np.maximum(surface_m - ground_m, 0).astype(np.float32),
        "transmitters_m": places_m - [0, 0, ground_m],
    }


def _place_m(
    kind: str, scene: SionnaScene, window: Window, ground_m: float, lowest_m: float, rng: np.random.Generator
) -> np.ndarray:
    """A random (3,) place for an antenna of this kind, or the nearest to that which the scene offers."""
    spots_m = window.centre_m + REACH * window.side_m * rng.uniform(-0.5, 0.5, (100, 2))
    surface_m = scene.surface_m(*spots_m.T)
    mast_m = rng.uniform(*MAST_M[kind])
    wrong_surface = (surface_m - ground_m >= ROOF_M) == (kind == "street")
    too_high = surface_m + mast_m > ground_m + lowest_m - BELOW_FLIGHT_M
    best = int(np.argmin(wrong_surface + 2 * too_high))
    return np.r_[spots_m[best], surface_m[best] + mast_m]
