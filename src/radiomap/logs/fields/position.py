"""Which columns say where each row was taken."""

import re
from dataclasses import dataclass

import numpy as np

from radiomap.logs.fields.degrees import angles, read_degrees
from radiomap.logs.fields.names import EXACTLY, fit, qualifier, says, words
from radiomap.logs.import_report import ImportReport
from radiomap.settings.logs import LogSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Column, Table
from radiomap_core.files.text import listing

POSITION_FLAGS = "--lat-column and --lon-column, or --x-column and --y-column"
METRES_PER = {"ft": 0.3048, "feet": 0.3048, "km": 1000.0, "cm": 0.01, "mm": 0.001}
NO_FIX = {"0", "0.0", "no", "none", "false", "nofix", "no fix", "no_fix", "invalid"}
SAME_PLACE_DEG = 2e-4
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_WKT = re.compile(rf"(?:srid=4326;)?\s*point\s*(?:zm?|m)?\s*\(\s*({_NUMBER})\s+({_NUMBER})[^()]*\)", re.IGNORECASE)
_PAIR = re.compile(
    r"(?:geo:)?[(\[]?\s*([-+]?\d+[.,]\d+|0)°?\s*[ ,;/]\s*([-+]?\d+[.,]\d+|0)°?(?:[ ,;]+[-\d.]+)?\s*[)\]]?"
)
_WITH_LETTERS = re.compile(r"([^NSEW]+[NS]|[NS][^NSEW]+?)[\s,;/]*([^NSEW,;/]+[EW]|[EW][^NSEW]+)")


@dataclass(frozen=True)
class Position:
    first: Column  # latitude or x
    second: Column
    geographic: bool

    def numbers(self) -> np.ndarray:
        """(n, 2) as they are written."""
        read = angles if self.geographic else Column.numbers
        return np.c_[read(self.first), read(self.second)]


def choose_position(table: Table, settings: LogSettings) -> Position | None:
    """Degrees are preferred to metres, since they place the map on Earth."""
    if together := settings.position_column or (settings.lat_column == settings.lon_column and settings.lat_column):
        column = table.named(together, "--position-column")
        if position := _split(column, table, settings.position_order):
            return position
        raise RadiomapError(
            f"{listing([column.name])} in {table.source} holds no pairs of degrees; give {POSITION_FLAGS}"
        )
    degrees = [("latitude", settings.lat_column, "--lat-column"), ("longitude", settings.lon_column, "--lon-column")]
    metres = [("x", settings.x_column, "--x-column"), ("y", settings.y_column, "--y-column")]
    for pair in (degrees, metres):
        if any(name for _, name, _ in pair):
            first, second = ([table.named(name, flag)] if name else _named(table, role) for role, name, flag in pair)
            if position := _likeliest(table, first, second, pair is degrees):
                return position
            raise RadiomapError(f"a position needs two different columns; give both {pair[0][2]} and {pair[1][2]}")
    if position := _likeliest(table, _named(table, "latitude"), _named(table, "longitude"), True):
        return position
    for column in table.columns:
        is_wkt = column.is_text and any("POINT" in cell.upper() for cell in column.sample())
        if (is_wkt or fit(column.name, "position")) and (position := _split(column, table, settings.position_order)):
            return position
    if position := _likeliest(table, _named(table, "x"), _named(table, "y"), False):
        _refuse_degrees_as_metres(table, position)
    return position


def read_position(table: Table, position: Position, settings: LogSettings, report: ImportReport) -> np.ndarray:
    """(n, 2) latitude and longitude, or metres east and north. NaN where there is no fix."""
    if position.geographic:
        xy = read_degrees(table, position.first, position.second, settings.degrees, report)
    else:
        xy = np.c_[_metres(position.first), _metres(position.second)]
    for quality in (column for column in table.columns if fit(column.name, "fix") == EXACTLY):
        codes, texts = quality.labels()
        lost = np.array([text.lower() in NO_FIX for text in texts], bool)[codes]
        if not lost.all():  # in some formats 0 is a fix
            xy[lost] = np.nan
    return xy


def _metres(column: Column) -> np.ndarray:
    return column.numbers() * next((METRES_PER[word] for word in words(column.name) if word in METRES_PER), 1.0)


def _named(table: Table, role: str) -> list[Column]:
    read = angles if role in ("latitude", "longitude") else Column.numbers
    found = [c for c in table.columns if fit(c.name, role) and not says(c.name, "min|mins|minutes?|sec|secs|seconds?")]
    return [column for column in found if np.isfinite(read(column)).any()]


def _likeliest(table: Table, firsts: list[Column], seconds: list[Column], geographic: bool) -> Position | None:
    """Of several pairs the one that moves, since the others are gateways or home; then the one that is named best."""
    roles = ("latitude", "longitude") if geographic else ("x", "y")
    pairs = [Position(a, b, geographic) for a in firsts[:50] for b in seconds[:50] if a is not b]
    alike = [p for p in pairs if qualifier(p.first.name, roles[0]) == qualifier(p.second.name, roles[1])]
    pairs = alike or pairs
    if len(pairs) < 2:
        return pairs[0] if pairs else None
    if geographic:
        places, extent = np.array([_movement(pair) for pair in pairs]).T
        moving = (places > places.max() / 3) & (extent >= extent[places > places.max() / 3].max() / 10)
        pairs = [pair for pair, moves in zip(pairs, moving, strict=True) if moves] or pairs
    fits = [fit(pair.first.name, roles[0]) + fit(pair.second.name, roles[1]) for pair in pairs]
    pairs = [pair for pair, named in zip(pairs, fits, strict=True) if named == max(fits)]
    if len(pairs) == 1 or (geographic and all(_coincide(pairs[0], other) for other in pairs[1:])):
        return pairs[0]
    names = [c.name for c in table.columns if any(c in (pair.first, pair.second) for pair in pairs)]
    raise RadiomapError(
        f"{table.source} has {len(names)} columns that could be the position "
        f"({listing(names if len(names) <= 8 else [*names[:4], '...', *names[-2:]])}); choose with {POSITION_FLAGS}"
    )


def _known_places(position: Position) -> np.ndarray:
    xy = position.numbers()
    return xy[np.isfinite(xy).all(1) & xy.any(1)]


def _movement(position: Position) -> tuple[int, float]:
    """How many places it has, and how far apart they are for their size, which makes scaled degrees comparable."""
    xy = _known_places(position)
    xy = xy[:: len(xy) // 2000 + 1]
    if not len(xy):
        return 0, 0.0
    return len(np.unique(xy, axis=0)), np.ptp(np.percentile(xy, [5, 95], axis=0), axis=0).max() / np.abs(xy).max()


def _coincide(one: Position, other: Position) -> bool:
    apart = np.abs(one.numbers() - other.numbers()).max(1)
    return bool(np.isfinite(apart).any() and np.nanmedian(apart) < SAME_PLACE_DEG)


def _split(column: Column, table: Table, order: str) -> Position | None:
    """The halves of a column that holds both coordinates; None for any other column."""
    sample = column.sample() if column.is_text else []
    counts = {form: sum(bool(form.fullmatch(cell[:200])) for cell in sample) for form in (_WKT, _PAIR, _WITH_LETTERS)}
    form = max(counts, key=lambda each: counts[each])
    if not counts[form]:
        return None
    matches = (form.fullmatch(cell[:200]) for cells in column.cells() for cell in cells)
    pairs = ([half.replace(",", ".") for half in match.group(1, 2)] if match else [""] for match in matches)
    first, second = Table.of_rows(table.source, [column.name] * 2, pairs).columns
    halves = first, second
    if order == "auto":
        order = {_WKT: "lon-lat", _WITH_LETTERS: "lat-lon"}.get(form) or _order(table, Position(*halves, True))
    return Position(*(halves if order == "lat-lon" else halves[::-1]), True)


def _order(table: Table, position: Position) -> str:
    """GPS receivers put the latitude first. GIS tools, which say "coordinates" or "geometry", put it last."""
    name = "".join(words(position.first.name))
    xy = _known_places(position)
    beyond = np.median(np.abs(xy), axis=0) > 90 if len(xy) else (False, False)
    if beyond[0] != beyond[1]:
        return "lon-lat" if beyond[0] else "lat-lon"
    if re.search("(lon|lng).*lat", name):
        return "lon-lat"
    if re.search("lat.*(lon|lng)|gps|gnss", name) or not re.search("coord|geo|point|shape", name):
        return "lat-lon"
    raise RadiomapError(
        f"{listing([position.first.name])} in {table.source} could have its latitude first or last; "
        "say which with --position-order lat-lon or lon-lat"
    )


def _refuse_degrees_as_metres(table: Table, position: Position) -> None:
    """GIS tools call longitude X and latitude Y."""
    xy = _known_places(position)
    if "m" in words(position.first.name) or not len(xy):
        return
    low, high = np.percentile(xy, [5, 95], axis=0)
    if 0 < (high - low).max() < 0.2 and 1 < np.abs(high).max() <= 180:
        raise RadiomapError(
            f"{listing([position.first.name, position.second.name])} in {table.source} look like degrees, not metres; "
            f"say which they are with {POSITION_FLAGS}"
        )
