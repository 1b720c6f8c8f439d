"""Which column holds the height, in what unit, and what it counts from.

`radiomap plan` flies at a height that is marked as above home, so nothing is marked that is merely likely.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from radiomap.logs.fields.names import EXACTLY, fit, says, words
from radiomap.logs.fields.position import Position
from radiomap.logs.import_report import ImportReport
from radiomap.settings.logs import LogSettings
from radiomap_core.files.table import Column, Table

METRES_PER = {"m": 1.0, "ft": 0.3048, "cm": 0.01, "mm": 0.001, "km": 1000.0}
UNIT_NAMES = {"m": "metres", "ft": "feet", "cm": "centimetres", "mm": "millimetres", "km": "kilometres"}
HIGHEST_M = 1e5
USUAL_CEILING_M = 150.0  # a bare number above this may as well be feet, or count from sea level
# A survey's usual height outside these is a mislabelled column.
LOWEST_HOME_M = -5.0
HIGHEST_HOME_M = 500.0
LEVEL_GROUND_M = 3.0  # a height "above the ground" that keeps this close to one above the sea counts from take-off
FASTEST_CLIMB_M = 15.0  # from one row to the next, as a rule
_UNIT_WORDS = {"m": "m|met(re|er)s?", "ft": "ft|feet|foot", "cm": "cm", "mm": "mm", "km": "km"}
_ABOVE_HOME = re.compile(
    r"\b(agl|rel|relative|(rel|relative)(alt|altitude)|(alt|altitude|height)(rel|agl))\b|"
    r"\b(above|over|from) (the )?(home|take ?off|launch|start|ground)|^osd height"  # DJI's
)
_ABOVE_ELLIPSOID = "ellipsoid(al)?|hae|wgs"  # which lies up to 100 m from sea level
_ABOVE_SEA = f"a?msl|asl|sea|sealevel|absolute|abs|{_ABOVE_ELLIPSOID}"
_ABOVE_GROUND = r"\w*agl|ground"
_AUTOPILOT_NAME = re.compile(r"(rel|relative)(home)?(alt|altitude)")  # of MAVROS, DroneKit and ArduPilot, in metres


@dataclass(frozen=True)
class Heights:
    """A table's heights."""

    metres: np.ndarray  # NaN where a row has none
    column: str
    above_home: bool  # both the unit and the reference are certain
    origin: str  # where they came from, for the user
    above_sea: bool = False  # likewise certain to be metres above the sea
    above_ground: bool = False  # above the ground beneath, and not above take-off
    take_off_m: np.ndarray | None = None  # above the sea, by each row that has both heights
    above_ellipsoid: bool = False
    relief_m: float = 0.0  # how far the ground beneath rises and falls, where the table shows it

    def __getitem__(self, rows: np.ndarray) -> "Heights":
        take_off_m = None if self.take_off_m is None else self.take_off_m[rows]
        return replace(self, metres=self.metres[rows], take_off_m=take_off_m)


def read_heights(
    table: Table, settings: LogSettings, position: Position | None, surveyed: bool | None, report: ImportReport
) -> Heights | None:
    """`position` is the table's own, if it has one. `surveyed` is what a survey's folder says of its z_m."""
    column = (
        table.named(settings.altitude_column, "--altitude-column")
        if settings.altitude_column
        else _choose(table, position.first if position else None)
    )
    if column is None or not len(heights := column.numbers()[np.isfinite(column.numbers())]):
        return None
    # Most rows may be from the ground, and the very highest a fault.
    rank = int(0.99 * (len(heights) - 1))
    usual = float(heights[np.argpartition(np.abs(heights), rank)[rank]])
    local_m = position.numbers() if position and not position.geographic else None
    near_origin = local_m is not None and not (np.abs(local_m) > HIGHEST_M).any()  # and not UTM
    framed = near_origin and says(column.name, "z|up") and usual <= USUAL_CEILING_M
    unit = settings.altitude_unit if settings.altitude_unit != "auto" else _unit(table, column, heights, usual, framed)
    if unit is None and abs(usual) > HIGHEST_M / 10:
        report.note(f"{column.name} is near {usual:.0f}, which is not metres, and is left out; give --altitude-unit")
        return None
    metres = column.numbers() * METRES_PER[unit or "m"]
    metres = np.where(np.abs(metres) < HIGHEST_M, metres, np.nan)

    if settings.altitude_reference != "auto":
        from_home = settings.altitude_reference != "sea"
    else:
        plausible = LOWEST_HOME_M <= usual * METRES_PER[unit or "m"] <= HIGHEST_HOME_M
        from_home = plausible and (surveyed if surveyed is not None else framed or _counts_from_home(column.name))
    at_sea = settings.altitude_reference == "sea" or says(column.name, _ABOVE_SEA)
    doubt = "from an unknown level (--altitude-reference says which)"
    reference = "above take-off or the ground" if from_home else "above sea level" if at_sea else doubt
    ellipsoidal = not from_home and settings.altitude_reference != "sea" and says(column.name, _ABOVE_ELLIPSOID)
    if ellipsoidal:
        reference = "above the WGS 84 ellipsoid"
        at_sea = False
    measure = UNIT_NAMES[unit] if unit else "taken for metres (--altitude-unit says which),"
    origin = f"{column.name} in {table.source}: {measure} {reference}"
    if not (unit and from_home):
        return Heights(metres, column.name, False, origin, above_sea=bool(unit and at_sea), above_ellipsoid=ellipsoidal)
    take_off_m = _take_off_m(table, column, metres, unit, position)
    above_ground = says(column.name, _ABOVE_GROUND)
    relief_m = 0.0
    if above_ground and take_off_m is not None:
        above_ground = np.ptp(np.nanpercentile(take_off_m, [10, 90])) > LEVEL_GROUND_M
        relief_m = float(np.ptp(np.nanpercentile(take_off_m, [2, 98]))) if above_ground else 0.0
    above_ground = above_ground or settings.altitude_reference == "ground"
    take_off_m = None if above_ground else take_off_m
    return Heights(metres, column.name, True, origin, False, above_ground, take_off_m, relief_m=relief_m)


def _take_off_m(
    table: Table, relative: Column, relative_m: np.ndarray, unit: str, position: Position | None
) -> np.ndarray | None:
    """The height above the sea less the one above take-off. One that states no unit has that of the other."""
    others = [each for each in _heights(table, position.first if position else None) if each is not relative]
    others = [each for each in others if not (_counts_from_home(each.name) or says(each.name, "z|up"))]
    others.sort(key=lambda each: (says(each.name, _ABOVE_ELLIPSOID), not says(each.name, _ABOVE_SEA)))
    for column in others:
        take_off_m = column.numbers() * METRES_PER[_stated_unit(column.name) or unit] - relative_m
        take_off_m[~(np.abs(take_off_m) < HIGHEST_M) | (column.numbers() == 0)] = np.nan
        # A bare "altitude" that equals the other is one more height above take-off.
        if np.isfinite(take_off_m).any() and (says(column.name, _ABOVE_SEA) or abs(np.nanmedian(take_off_m)) > 2):
            return take_off_m
    return None


def names_a_height_above_home(name: str) -> bool:
    """Whether a column's name alone gives both a unit and take-off or the ground as the reference."""
    return _counts_from_home(name) and _stated_unit(name) is not None


def _counts_from_home(name: str) -> bool:
    return bool(_ABOVE_HOME.search(" ".join(words(name)))) and not says(name, _ABOVE_SEA)


def _stated_unit(name: str) -> str | None:
    return next((unit for unit, pattern in _UNIT_WORDS.items() if says(name, pattern)), None)


def _choose(table: Table, latitude: Column | None) -> Column | None:
    """One above home before any other, and "altitude" before "elevation", which may be a stick or an angle."""

    def merit(column: Column) -> tuple[bool, bool, bool, bool]:
        name = column.name
        filled = bool(np.nan_to_num(column.numbers()).any())
        return filled, _counts_from_home(name), not says(name, "ele|elevation"), fit(name, "altitude") == EXACTLY

    return max(_heights(table, latitude), key=merit, default=None)


def _heights(table: Table, latitude: Column | None) -> list[Column]:
    """The columns that hold a height of the vehicle's."""
    others = {word for column in table.columns for word in words(column.name)}
    ele_is_no_height = {"rud", "ail", "thr", "azimuth", "az", "azi"} & others

    # In JSON, a gateway's height stands beside its own latitude.
    fixed_places = {c.name.rpartition(".")[0] for c in table.columns if fit(c.name, "latitude")} - {""}
    fixed_places -= {latitude.name.rpartition(".")[0]} if latitude else set()

    def is_height(column: Column) -> bool:
        name = column.name
        if not fit(name, "altitude") or (says(name, "ele|elevation") and ele_is_no_height and not _stated_unit(name)):
            return False
        if says(name, "home|ground|takeoff|origin") and not _counts_from_home(name):  # the height of that place
            return False
        if name.rpartition(".")[0] in fixed_places:
            return False
        heights = column.numbers()[np.isfinite(column.numbers())]
        jumps = len(heights) > 10 and says(name, "ele") and np.median(np.abs(np.diff(heights))) > FASTEST_CLIMB_M
        return bool(len(heights)) and not jumps

    return list(filter(is_height, table.columns))


def _unit(table: Table, column: Column, heights: np.ndarray, usual: float, framed: bool) -> str | None:
    """From its name, from the convention that its name belongs to, or from the table's other lengths."""
    if stated := _stated_unit(column.name):
        return stated
    name = column.name.rpartition(".")[2].lower()
    scaled = any(fit(each.name, "longitude") and (np.abs(each.numbers()) > 18_000).any() for each in table.columns)
    whole = bool((heights == heights.round()).all())
    # MAVLink has millimetres beside its whole-number degrees. Below 15,000 they could be ArduPilot's centimetres.
    if name in ("relative_alt", "alt") and whole and abs(usual) > (1000 if scaled else 15_000):
        return "mm" if name == "relative_alt" or table.find("relative_alt") or usual > HIGHEST_M else None
    units = {_stated_unit(each.name) for each in table.columns if each is not column} - {None}
    imperial = "ft" in units or any(says(each.name, "mph|miles?") for each in table.columns)
    if imperial or abs(usual) > USUAL_CEILING_M:
        return None
    known = _AUTOPILOT_NAME.fullmatch("".join(words(name))) and not (scaled and whole)
    in_metres = any(fit(each.name, "x") and _stated_unit(each.name) == "m" for each in table.columns)
    return "m" if known or in_metres or (framed and units <= {"m"}) else None
