"""Maps as in the paper: one altitude, and the powers of all transmitters summed."""

from typing import Any

import numpy as np

from uav_sim_bridge.settings.trace import TraceSettings
from uav_sim_bridge.simulation.tracing.sionna import BANDS_GHZ, Antenna, SionnaScene, Window, dbm

FLOOR_DBM = -100.0
LAYER_FLOOR_DBM = -140.0
MAST_M = 2.0


def trace_map(scene: SionnaScene, settings: TraceSettings, rng: np.random.Generator) -> dict[str, Any]:
    """The arrays of one map file."""
    window = Window((0.0, 0.0), settings.cells, settings.resolution_m, settings.frequency_ghz)
    altitude_m = settings.altitude_m
    pattern = "iso"
    mast_m = MAST_M
    if settings.varied:
        resolution_m = settings.resolution_m * (1.0 if rng.random() < 0.6 else 2 ** rng.uniform(-1.5, 0.8))
        centre_m = scene.random_centre_m(settings.cells * resolution_m, rng)
        altitude_m *= 2 ** (rng.uniform(-0.3, 0.25) if rng.random() < 0.6 else rng.uniform(-1.2, 1.2))
        window = Window(centre_m, settings.cells, resolution_m, rng.choice(BANDS_GHZ))
        pattern = str(rng.choice(["iso", "tr38901", "hw_dipole"], p=[0.76, 0.16, 0.08]))
        mast_m = MAST_M if rng.random() < 0.8 else rng.uniform(MAST_M, 12)
    surface_m = scene.cell_surface_m(window)
    ground_m = float(np.percentile(surface_m, 25)) if settings.varied else 0.0  # some scenes have hills

    spots_m = window.origin_m + rng.uniform(0, window.side_m, (50 * settings.transmitters, 2))
    masts_m = np.c_[spots_m, scene.surface_m(*spots_m.T) + mast_m]
    too_high = masts_m[:, 2] > ground_m + altitude_m - 3
    masts_m = masts_m[np.argsort(too_high, kind="stable")[: settings.transmitters]]
    aims_rad = rng.uniform((0, -0.2), (2 * np.pi, 0.2), (len(masts_m), 2)) * (pattern == "tr38901")

    power_mw = scene.power_mw(window, [ground_m + altitude_m], Antenna(pattern), masts_m, aims_rad, settings.rays)[:, 0]
    return {
        "format_version": 1,
        "rss_dbm": dbm(power_mw.sum(0), FLOOR_DBM).astype(np.float32),
        "layers_dbm": dbm(power_mw, LAYER_FLOOR_DBM).astype(np.float16),
        "resolution_m": window.resolution_m,
        "origin_m": window.origin_m,
        "altitude_m": altitude_m,
        "frequency_ghz": window.frequency_ghz,
        "height_m": np.maximum(surface_m - ground_m, 0).astype(np.float32),
        "transmitters_m": masts_m - [0, 0, ground_m],
    }
