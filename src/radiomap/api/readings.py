"""Arrays of readings, checked and put in the form that a log is read into."""

from dataclasses import replace
from typing import Any

import numpy as np

from radiomap.api.arguments import Options
from radiomap.logs import Measurements
from radiomap.logs.filters.altitudes import choose_levels
from radiomap.logs.import_report import ImportReport
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import FLIGHT, MAX_LEVEL_DB, UNNAMED, Samples

MAX_METRES = 1e8


def measurements(
    position: Any, rss_dbm: Any, name: Any, time_s: Any, flight: Any, geographic: bool, options: Options, **link: Any
) -> Measurements:
    """The arguments are those of `map_readings`. Rows that cannot be mapped are counted in the report."""
    position_m = _numbers(position, "position")
    if position_m.ndim != 2 or position_m.shape[1] not in (2, 3):
        raise RadiomapError(f"position has the shape {position_m.shape}; give (n, 3), or (n, 2) without heights")
    n = len(position_m)
    report = ImportReport()
    position_m = np.column_stack([position_m, np.full(n, np.nan)])[:, :3]
    position_m[~np.isfinite(position_m)] = np.nan
    levels_db = _each(_numbers(rss_dbm, "rss_dbm"), n, "rss_dbm")
    times_s = _each(_seconds(time_s), n, "time_s")

    anchor = Anchor(*options.log.anchor) if options.log.anchor else None
    if geographic:
        anchor = _to_metres(position_m, anchor)
    kept = np.ones(n, bool)
    report.drop(kept, ~(np.abs(position_m[:, :2]) < MAX_METRES).all(1), "no position")
    report.drop(kept, np.abs(levels_db) >= MAX_LEVEL_DB, "a level that no receiver gives")
    above_home = bool(np.isfinite(position_m[kept, 2]).any())
    levels = choose_levels(position_m, kept, options.layers.layer_m, above_home, options.log, report)
    if not np.isfinite(levels_db[kept]).any():
        raise RadiomapError(f"none of the {n:,} readings has both a position and a level; check the arrays")

    names, transmitter = _labels(UNNAMED if name is None else name, kept, "name")
    samples = Samples(
        times_s[kept] - np.fmin.reduce(times_s[kept]),
        position_m[kept],
        levels_db[kept],
        np.full(len(transmitter), FLIGHT),
        transmitter,
        flight=_labels(0 if flight is None else flight, kept, "flight")[1],
        transmitter_names=names,
    )
    figures = {key: _each(_numbers(values, key), n, key)[kept] for key, values in link.items() if values is not None}
    columns = {key: np.where(np.abs(own) < MAX_LEVEL_DB, own, np.nan) for key, own in figures.items()}
    samples = replace(samples, link=columns)
    return Measurements(samples, anchor, report, levels, above_home, altitude_source="", signal_kind="dbm")


def _numbers(values: Any, argument: str) -> np.ndarray:
    try:
        return np.array(np.ma.asarray(values, float).filled(np.nan))
    except (TypeError, ValueError) as error:
        raise RadiomapError(f"{argument} must hold numbers, with NaN for none ({error})") from error


def _seconds(time_s: Any) -> np.ndarray:
    if (times := np.asarray(time_s)).dtype.kind in "mM":
        return (times - np.zeros((), times.dtype)) / np.timedelta64(1, "s")
    return _numbers(np.nan if time_s is None else time_s, "time_s")


def _each(values: np.ndarray, n: int, argument: str) -> np.ndarray:
    if values.shape not in ((), (n,)):
        raise RadiomapError(f"{argument} has the shape {values.shape}; give one value for each of the {n:,} positions")
    return np.broadcast_to(values, n)


def _labels(labels: Any, kept: np.ndarray, argument: str) -> tuple[tuple[str, ...], np.ndarray]:
    """The distinct labels of the kept rows as text, in the order of their first use, and each row's index."""
    numbers: dict[str, int] = {}
    rows = _each(np.asarray(labels, object), len(kept), argument)[kept]
    indices = np.array([numbers.setdefault(str(label), len(numbers)) for label in rows], np.int32)
    return tuple(numbers), indices


def _to_metres(position: np.ndarray, anchor: Anchor | None) -> Anchor | None:
    """Convert latitude and longitude in place. By default x = y = 0 is the reading nearest to their median."""
    degrees = position[np.isfinite(position[:, :2]).all(1), :2]
    if (np.abs(degrees) > [90, 180]).any():
        raise RadiomapError("with geographic, position must be latitude and then longitude, in degrees")
    if len(degrees):
        anchor = anchor or Anchor(*degrees[np.abs(degrees - np.median(degrees, 0)).sum(1).argmin()].tolist())
        position[:, :2] = anchor.to_local(position[:, 0], position[:, 1])
    return anchor
