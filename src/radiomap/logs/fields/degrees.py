"""Latitudes and longitudes in any notation, as decimal degrees."""

import math
import re

import numpy as np

from radiomap.logs.fields.names import IDENTITIES, fit, says, words
from radiomap.logs.import_report import ImportReport
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Column, Table
from radiomap_core.files.text import listing

UNITS_PER_DEGREE = {"decimal": 1.0, "e5": 1e5, "e6": 1e6, "e7": 1e7, "semicircles": 2**31 / 180}
DESCRIPTIONS = {"ddmm": "degrees and minutes run together, as in NMEA", "semicircles": "Garmin's semicircles"}
MAVLINK_FIELDS = {"time_boot_ms", "time_usec", "relative_alt", "satellites_visible"}
HEMISPHERES = {"latitude": ({"n", "north"}, {"s", "south"}), "longitude": ({"e", "east"}, {"w", "west"})}
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"""([-+NSEW]?)\s*(\d+)(?:\s*(?:deg|[°ºd:])\s*|\s+){_PART}(?:[\s'm:\u2019\u2032]+{_PART})?[\s'"s\u2019\u2032\u2033]*"""
    "([NSEW]?)"
)


def angles(column: Column) -> np.ndarray:
    """The column's numbers, and those of cells such as N46 18.600 and 46:18:36S."""
    numbers = column.numbers()
    if not (column.is_text and np.isnan(numbers).any() and any(map(_SEXAGESIMAL.fullmatch, column.sample()))):
        return numbers
    codes, texts = column.labels()
    return np.where(np.isnan(numbers), np.array([_sexagesimal(text) for text in texts])[codes], numbers)


def _sexagesimal(text: str) -> float:
    if not (match := _SEXAGESIMAL.fullmatch(text[:64])):
        return math.nan
    parts = [float((part or "0").replace(",", ".")) for part in match.groups()[1:4]]
    degrees = parts[0] + parts[1] / 60 + parts[2] / 3600 if max(parts[1:]) <= 60 else math.nan
    return -degrees if set(match[1] + match[5]) & set("-SW") else degrees


def read_degrees(table: Table, latitude: Column, longitude: Column, notation: str, report: ImportReport) -> np.ndarray:
    """(n, 2) latitudes and longitudes, NaN where there is no fix. `notation` is that of --degrees."""
    columns = {"latitude": latitude, "longitude": longitude}
    written = np.array([_with_minutes(table, column, role) for role, column in columns.items()]).T
    if notation == "auto":
        notation = _notation(table, latitude, longitude, written)
        if notation != "decimal":
            meaning = DESCRIPTIONS.get(notation) or f"degrees times {UNITS_PER_DEGREE[notation]:,.0f}"
            report.note(f"{listing([latitude.name, longitude.name])} are read as {meaning}; --degrees chooses")
    if notation == "ddmm":
        whole, minutes = np.divmod(np.abs(np.where(np.isfinite(written), written, np.nan)), 100)
        degrees = np.copysign(np.where(minutes < 60, whole + minutes / 60, np.nan), written)
    else:
        degrees = written / UNITS_PER_DEGREE[notation]
    for axis, (role, column) in enumerate(columns.items()):
        if (signs := _hemisphere_signs(table, column, role, degrees[:, axis])) is not None:
            degrees[:, axis] = np.where(degrees[:, axis] < 0, degrees[:, axis], degrees[:, axis] * signs)
    return with_fix(degrees)


def with_fix(degrees: np.ndarray) -> np.ndarray:
    """NaN in place of 0, 0 and -1, -1 and of what is off the globe; longitudes from -180 to 180."""
    latitude, longitude = degrees.T
    none = ((np.abs(latitude) < 1e-6) & (np.abs(longitude) < 1e-6)) | ((latitude == -1) & (longitude == -1))
    good = (np.abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360) & ~none
    found = np.where(good, degrees.T, np.nan)  # column by column in memory, in which tests of whole rows are fast
    found[1, found[1] > 180] -= 360
    return found.T


def _with_minutes(table: Table, column: Column, role: str) -> np.ndarray:
    """Whole degrees may have their minutes and seconds in columns of their own."""
    degrees = angles(column)
    for pattern, per_degree in (("min|mins|minutes?", 60), ("sec|secs|seconds?", 3600)):
        part = next((each for each in table.columns if fit(each.name, role) and says(each.name, pattern)), None)
        if part and part is not column and not np.nan_to_num(angles(column) - angles(column).round()).any():
            degrees = degrees + np.copysign(part.numbers() / per_degree, degrees)
    return degrees


def _notation(table: Table, latitude: Column, longitude: Column, written: np.ndarray) -> str:
    rows = np.flatnonzero(np.isfinite(written).all(1) & written.any(1) & (written != -1).any(1))
    magnitudes = np.abs(written[rows[:: len(rows) // 5000 + 1]])
    if not len(magnitudes):
        return "decimal"
    names = f"{listing([latitude.name, longitude.name])} in {table.source}"
    # The median of distinct places, since a placeholder such as 999 may fill most rows.
    north, east = np.median(np.unique(magnitudes, axis=0), axis=0)
    # NMEA pads its degrees with zeros, which shows its notation within a degree of the equator.
    padded = latitude.is_text and all(re.match(r"00\d\d\.", cell) for cell in latitude.sample())
    if north <= 90 and east <= 360 and not padded:
        return "decimal"
    if (magnitudes == magnitudes.round()).all() and max(north, east) > 18_000:
        said = set(words(latitude.name))
        if stated := next((unit for unit in UNITS_PER_DEGREE if unit in said and unit != "decimal"), None):
            return stated
        if says(latitude.name, "micro|microdeg(rees)?|udeg"):
            return "e6"
        if latitude.name.lower().endswith("position_lat"):  # the field of Garmin's FIT files
            return "semicircles"
        conventional = "i" in said or any(column.name.rpartition(".")[2] in MAVLINK_FIELDS for column in table.columns)
        if north <= 90e7 and east <= 360e7 and (conventional or north > 90e6 or east > 180e6):
            return "e7"
        raise RadiomapError(
            f"{names} are whole numbers near {north:.0f}, {east:.0f}. As millionths of a degree they would be "
            f"{north / 1e6:.2f}, {east / 1e6:.2f}; say which scale it is with --degrees e5, e6 or e7, or name metres "
            "with --x-column and --y-column"
        )
    # Both below 180 is far more often a latitude and longitude in each other's columns.
    in_minutes = north <= 9000 and east <= 18_000 and np.mean((magnitudes % 100 < 60).all(1)) > 0.95
    if in_minutes and (padded or max(north, east) > 180) and (magnitudes != magnitudes.round()).any():
        return "ddmm"
    if np.isfinite(with_fix(written)).any():
        return "decimal"
    raise RadiomapError(
        f"{names} are near {north:g}, {east:g}, which is no latitude and longitude in degrees; name the right columns "
        "with --lat-column and --lon-column, their notation with --degrees, or metres with --x-column and --y-column"
    )


def _hemisphere_signs(table: Table, coordinate: Column, role: str, degrees: np.ndarray) -> np.ndarray | None:
    """From a column of N and S, or of E and W, that is named for the coordinate or stands beside it.

    Sectors and masts are called east and west too. So a mere neighbour must have no other meaning, and may change
    only in a log that comes to the line between the hemispheres.
    """
    plus, minus = HEMISPHERES[role]
    at = table.columns.index(coordinate) if coordinate in table.columns else -9
    for index, column in sorted(enumerate(table.columns), key=lambda entry: abs(entry[0] - at - 0.1)):
        name = "".join(words(column.name))
        named = fit(column.name, role) or re.search(r"hemi|^(gps)?(n(or)?s|e(or)?w)|northsouth|eastwest", name)
        beside = abs(index - at) == 1 and not any(fit(column.name, other) for other in (*IDENTITIES, "heading"))
        if column.is_text and column is not coordinate and (named or beside):
            sample = [cell.lower() for cell in column.sample()]
            if 2 * sum(cell in plus | minus for cell in sample) > len(sample):
                codes, texts = column.labels()
                signs = np.array([1 if t.lower() in plus else -1 if t.lower() in minus else np.nan for t in texts])
                if named or not _leaps(degrees, signs[codes]):
                    return signs[codes]
    return None


def _leaps(degrees: np.ndarray, signs: np.ndarray) -> bool:
    """Whether the signs would part a log that stays over a degree from 0 and from 180. An exact 0 is no fix."""
    fixed = np.isfinite(degrees * signs) & (degrees > 0)
    near_the_line = (degrees[fixed] < 1) | (np.abs(degrees[fixed] - 180) < 1)
    return len(np.unique(signs[fixed])) > 1 and not near_the_line.any()
