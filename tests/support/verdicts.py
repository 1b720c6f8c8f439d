"""Invented flights whose right verdict is known, and the verdicts that they get."""

import warnings

import numpy as np

import radiomap
from radiomap_core.files.layers import save_layers

THRESHOLD_DB, HEIGHT_M, DAY_S = -100, 60, 86_400
ACROSS, ALONG = [(-90, 5), (90, 5)], [(20, 0), (2980, 0)]
QUICK = {"method": "kriging", "held_out": False}


def lanes(shift_m=0.0):
    """Six lanes over a square of 200 m, with a reading every 8 m."""
    x = np.arange(-100, 101, 8.0)
    rows = [np.c_[x[:: (-1) ** k], np.full(len(x), y + shift_m)] for k, y in enumerate(range(-100, 101, 40))]
    return np.concatenate(rows)


def corridor(start_m=0, end_m=3000):
    """Out and back, 15 m to either side, with a reading every 12 m."""
    x = np.arange(start_m, end_m, 12.0)
    return np.r_[np.c_[x, np.full(len(x), -15)], np.c_[x[::-1], np.full(len(x), 15)]]


def flight(xy_m, level_db, keep=True, day=0, seed=0, z_m=HEIGHT_M, name="a", sinr_db=np.nan, serving=np.nan):
    """The arguments of `map_readings` for a reading a second, with 2 dB of noise. Only rows in `keep` are logged."""
    rows = len(xy_m)
    noise_db = np.random.default_rng([seed, day]).normal(0, 2, (2, rows))
    columns = {
        "time_s": day * DAY_S + np.arange(rows),
        "rss_dbm": level_db + noise_db[0],
        "sinr_db": sinr_db + noise_db[1],
        "name": name,
        "serving": serving,
        "flight": day,
    }
    kept = np.broadcast_to(keep, rows)
    logged = {key: np.broadcast_to(values, rows)[kept] for key, values in columns.items()}
    return logged | {"position": np.c_[xy_m, np.full(rows, z_m)][kept]}


def mapped(*flights, **settings):
    joined = {key: np.concatenate([each[key] for each in flights]) for key in flights[0]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", radiomap.RadiomapWarning)
        return radiomap.map_readings(**joined, **QUICK | {"draws": 60} | settings)


def on_route(folder, layers, route_m, z_m=HEIGHT_M, **options):
    save_layers(folder / "layers.npz", layers, draws=60)
    return radiomap.check_route(folder, np.c_[route_m, np.full(len(route_m), z_m)], THRESHOLD_DB, **options)


def on_site(layers, **options):
    return radiomap.check_site(layers, THRESHOLD_DB, 0.95, **options)
