"""What `radiomap inspect` prints."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from radiomap.logs.dead_spots import describe_unheard
from radiomap.logs.measurements import Measurements, read_logs
from radiomap.settings.logs import LogSettings
from radiomap_core.files.text import listing, printable

TRANSMITTERS_SHOWN = 10
READINGS_SHOWN = 3


def inspect_logs(paths: list[Path], settings: LogSettings) -> list[str]:
    """Lines that say what was read and dropped, and what is left to map. Of one long text log, only its start."""
    measured = read_logs(paths, settings, preview=True)
    if warning := describe_unheard(measured.samples, measured.anchor):
        measured.report.warnings.append(warning)
    lines = [*_extent(measured), *_transmitters(measured), *_first_readings(measured)]
    return measured.report.lines() + [printable(line) for line in lines]


def _extent(measured: Measurements) -> Iterator[str]:
    samples = measured.samples
    anchor = measured.anchor
    duration_s = np.fmax.reduce(samples.time_s)
    yield f"readings: {len(samples):,}, " + (
        f"over {duration_s:,.0f} s" if np.isfinite(duration_s) else "without times"
    )
    yield f"signal: {measured.signal_kind}"
    width_m, depth_m = np.ptp(samples.position_m[:, :2], axis=0)
    place = f"around {anchor.latitude:.4f}, {anchor.longitude:.4f}" if anchor else "in local metres"
    yield f"area: {width_m:,.0f} x {depth_m:,.0f} m {place}"
    yield f"heights: {measured.altitude_source}"
    if np.isfinite(measured.levels.main_m):
        yield f"layers: {listing((f'{z:.4g} m' for z in measured.levels.altitudes_m), 32)}"


def _transmitters(measured: Measurements) -> Iterator[str]:
    samples = measured.samples
    heard = np.isfinite(samples.rss_dbm)
    counts = np.bincount(samples.transmitter[heard], minlength=len(samples.transmitter_names))
    yield f"transmitters: {len(counts):,}"
    for each in np.argsort(-counts, kind="stable")[:TRANSMITTERS_SHOWN]:
        level_db = samples.rss_dbm[heard & (samples.transmitter == each)]
        span = f", from {level_db.min():.4g} to {level_db.max():.4g}" if len(level_db) else ""
        yield f"  {listing([samples.transmitter_names[each]])}: heard {len(level_db):,} times{span}"
    if len(counts) > TRANSMITTERS_SHOWN:
        yield f"  and {len(counts) - TRANSMITTERS_SHOWN:,} more"


def _first_readings(measured: Measurements) -> Iterator[str]:
    first = measured.samples[:READINGS_SHOWN]
    anchor = measured.anchor
    yield "first readings:"
    for (*xy_m, z_m), level_db, each in zip(first.position_m, first.rss_dbm, first.transmitter, strict=True):
        place = (
            "{:.6f}, {:.6f}".format(*anchor.to_geographic(xy_m)) if anchor else "x {:.1f} m, y {:.1f} m".format(*xy_m)
        )
        height = f", {z_m:.1f} m up" if np.isfinite(z_m) else ""
        level = "not heard" if np.isnan(level_db) else f"{level_db:.4g}"
        yield f"  {listing([first.transmitter_names[each]])}: {level} at {place}{height}"
