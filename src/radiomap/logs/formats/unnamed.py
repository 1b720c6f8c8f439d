"""Names for the columns of a table that has no header, where its values leave no doubt."""

from itertools import pairwise

import numpy as np

from radiomap.logs.fields.level import looks_like_dbm
from radiomap.logs.fields.position import POSITION_FLAGS
from radiomap.logs.fields.times import holds_times
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Column, Table

WIDEST_DEG = 2.0


def name_columns(table: Table, settings: LogSettings) -> None:
    """Name the time, and in a table that has one, the degrees and a lone column of dBm. Flags take precedence."""
    if not (time := next(filter(holds_times, table.columns), None)):
        return
    time.name = "time"
    others = [column for column in table.columns if column is not time]
    flagged = settings.lat_column or settings.lon_column or settings.position_column or settings.x_column
    pair = next((pair for pair in pairwise(others) if all(map(_holds_degrees, pair))), None)
    if pair and not flagged:
        latitude, longitude = _in_order(table, *pair, settings.position_order)
        latitude.name = "latitude"
        longitude.name = "longitude"
    levels = [each for each in others if each not in (pair or ()) and looks_like_dbm(np.unique(each.numbers()))]
    if len(levels) == 1 and not settings.value_column:
        levels[0].name = "level"


def _holds_degrees(column: Column) -> bool:
    """Whether its numbers have more than three decimals, and stay as close together as those of one site."""
    numbers = column.numbers()[np.isfinite(column.numbers())]
    if 2 * np.count_nonzero(numbers != numbers.round(3)) <= len(numbers):
        return False
    low, high = np.percentile(numbers, [25, 75])
    return bool(high - low < WIDEST_DEG and max(-low, high) <= 180)


def _in_order(table: Table, first: Column, second: Column, order: str) -> tuple[Column, Column]:
    """The latitude and the longitude."""
    if order == "auto":
        first_beyond, second_beyond = (abs(np.nanmedian(column.numbers())) > 90 for column in (first, second))
        if first_beyond == second_beyond:
            raise RadiomapError(
                f"{table.source} has no header, and its columns {first.name} and {second.name} could have the latitude "
                f"first or last; add a row of names, or give --position-order lat-lon or lon-lat, or {POSITION_FLAGS}"
            )
        order = "lon-lat" if first_beyond else "lat-lon"
    return (first, second) if order == "lat-lon" else (second, first)
