"""Turning the logs' heights into heights above a model's ground."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from radiomap.logs.take_offs import AIRBORNE_M, ON_THE_GROUND_M, SAME_HEIGHT_M, Flown, take_offs_above_sea_m
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.terrain import ground_at
from radiomap_core.files.text import listing
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import flights_of

FIRST_ROWS = 5  # whose median is a take-off's place, so that one stray fix is not
UNDERGROUND_SHARE = 0.02
ONE_DATUM = "whose sea level is taken to be the log's"


def count_from_the_ground(
    logs: Sequence[tuple[Flown, np.ndarray, np.ndarray]],
    files: Sequence[str],
    anchor: Anchor | None,
    settings: LogSettings,
) -> str:
    """Change the heights of each log, which comes with its times and its kept rows. Returns what to say of that."""
    if anchor is None:
        raise RadiomapError(
            "the log is in local metres, and --terrain lies on Earth; say where x = y = 0 is with --anchor"
        )
    home_m = anchor.to_local(*settings.home) if settings.home else None

    def ground_m(xy_m: np.ndarray, what: str = "a take-off") -> np.ndarray:
        return ground_at(files, anchor, np.atleast_2d(xy_m), what)

    ways = []
    for log, time_s, kept in logs:
        heights = log.heights
        if not (heights and (heights.above_home or heights.above_sea)):
            raise RadiomapError(
                f"--terrain needs heights whose unit and reference are certain, and {log.source} has "
                f"{heights.origin if heights else 'none'}; give --altitude-unit and --altitude-reference"
            )
        position_m = log.position_m
        under_m = np.full(len(kept), np.nan)
        under_m[kept] = ground_m(position_m[kept, :2], f"the readings of {log.source}")
        if heights.above_ground:
            ways.append("as the log gives them")
            continue
        take_off_m = take_offs_above_sea_m(log) if heights.above_home else None
        flight = flights_of(log.flight, time_s)
        for number in np.unique(flight[kept]):
            rows = np.flatnonzero((flight == number) & np.isfinite(position_m).all(1))
            rows = rows[np.argsort(time_s[rows], kind="stable")]
            if not len(rows):
                continue
            first_m = position_m[rows[:FIRST_ROWS]]
            if heights.above_sea:
                rise_m, way = _from_the_sea(first_m, position_m[rows, 2] - under_m[rows], under_m[rows[0]])
            elif abs(first_m[0, 2]) < ON_THE_GROUND_M:
                place_m = np.median(first_m[np.abs(first_m[:, 2]) < ON_THE_GROUND_M, :2], axis=0)
                rise_m = ground_m(place_m).item()
                way = "by the model's own value at each take-off"
            elif home_m is not None:
                rise_m = ground_m(home_m).item()
                way = "by the model's own value at --home"
            elif take_off_m is not None:
                rise_m = float(take_off_m[rows[0]])
                way = ONE_DATUM
            else:
                raise RadiomapError(
                    f"the heights of {log.source} count from a take-off that it does not show; give that place as "
                    "--home LATITUDE LONGITUDE, or --altitude-reference ground if they count from the ground beneath"
                )
            position_m[rows, 2] += rise_m - under_m[rows]
            ways.append(way)
        if (share := np.mean(position_m[kept, 2] < -SAME_HEIGHT_M) if kept.any() else 0) > UNDERGROUND_SHARE:
            raise RadiomapError(
                f"{share:.0%} of {log.source} would lie more than {SAME_HEIGHT_M:g} m under the terrain; check what "
                "its heights count from (--altitude-reference, --home), and the model's datum and unit"
            )
    names = listing(Path(path).name for path in files)
    return f"; counted from the ground of {names}, {' or '.join(dict.fromkeys(ways))}"


def _from_the_sea(first_m: np.ndarray, above_m: np.ndarray, first_ground_m: float) -> tuple[float, str]:
    """A flight that begins at rest near the ground, and then climbs, shows how far the two datums differ."""
    off_m = first_m[0, 2] - first_ground_m
    at_rest = len(first_m) > 2 and np.ptp(first_m[:3], axis=0).max() < ON_THE_GROUND_M
    if at_rest and abs(off_m) <= SAME_HEIGHT_M and np.nanmedian(above_m) > off_m + AIRBORNE_M:
        return -float(off_m), "by the model's own value at each take-off"
    return 0.0, ONE_DATUM
