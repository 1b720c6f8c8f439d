"""The file of known transmitter positions that --transmitters names."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Column, Table, key, parse_table
from radiomap_core.files.table.spelling import spelling
from radiomap_core.files.table.text_cells import from_cell
from radiomap_core.files.text import listing, read_text
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import UNNAMED

MAX_BYTES = 4 * 2**20
MAX_METRES = 1e8
METRES_PER_FOOT = 0.3048
# Each role's names, the most wanted first, as `key` spells them.
COLUMNS = {
    "name": ("transmitter(name|id)?", "name", "bssid|mac|pci|cell(id)?|gateway(id)?|tx|id|ssid"),
    "x": ("(x|east)m?",),
    "y": ("(y|north)m?",),
    "latitude": ("lat(itude)?(deg)?",),
    "longitude": ("(lon|lng|long|longitude)(deg)?",),
    "height": tuple(f"({name})(agl)?(m|metres|meters|ft|feet)?" for name in ("z", "height|h", "alt|altitude")),
}
LAYOUTS = "transmitter,x_m,y_m,z_m or transmitter,latitude,longitude,height_m"


def read_transmitters(
    path: Path | str, anchor: Anchor | None, names: Sequence[str] | None = None
) -> dict[str, tuple[float, float, float]]:
    """Each listed transmitter's x, y and height in metres, in the frame of `anchor`.

    `names` are the transmitters that exist. The result then uses their spelling, and a name that is not among them is
    refused with the nearest one. Where the readings name no transmitter, a file of one row is about theirs.
    """
    table = parse_table(read_text(Path(path), MAX_BYTES), str(path), _familiarity)
    columns = {role: column for role in COLUMNS if (column := _column(table, role))}
    if table.skipped["more fields than columns"]:
        raise RadiomapError(f"a row of {path} has more fields than it has columns; put quotes around names with commas")
    place_m = _places_m(table, columns, anchor)
    codes, texts = columns["name"].labels()
    listed = [from_cell(texts[code]) for code in codes]
    exact = set(names or ())
    by_spelling = {spelling(name): name for name in names or ()}
    known: dict[str, tuple[float, float, float]] = {}
    for name, (x_m, y_m, z_m) in zip(listed, place_m.tolist(), strict=True):
        if not name and np.isnan([x_m, y_m, z_m]).all():  # a row of units
            continue
        if not (name and all(abs(metres) < MAX_METRES for metres in (x_m, y_m, z_m))):
            raise RadiomapError(
                f"the row of {listing([name]) or 'no name'} in {path} lacks a name, a position or a height; "
                "complete it or remove it"
            )
        if names is not None and name not in exact:
            sole = exact == {UNNAMED} and len(listed) == 1
            name = UNNAMED if sole else by_spelling.get(spelling(name)) or _refuse_name(name, names, path)
        if known.setdefault(name, (x_m, y_m, z_m)) != (x_m, y_m, z_m):
            raise RadiomapError(f"{path} puts {listing([name])} in two places; keep one of its rows")
    return known


def _familiarity(names: list[str]) -> int:
    return sum(any(re.fullmatch("|".join(patterns), key(name)) for name in names) for patterns in COLUMNS.values())


def _column(table: Table, role: str) -> Column | None:
    fitting = (each for pattern in COLUMNS[role] for each in table.columns if re.fullmatch(pattern, key(each.name)))
    return next(fitting, None)


def _places_m(table: Table, columns: dict[str, Column], anchor: Anchor | None) -> np.ndarray:
    local = {"x", "y"} <= set(columns)
    geographic = {"latitude", "longitude"} <= set(columns)
    if not ({"name", "height"} <= set(columns) and (local or geographic)):
        raise RadiomapError(f"{table.source} has the columns {table.describe()}; it needs {LAYOUTS}")
    height = columns["height"]
    z_m = height.numbers() * (METRES_PER_FOOT if key(height.name).endswith(("ft", "feet")) else 1)
    if local and not (geographic and anchor):
        return np.c_[columns["x"].numbers(), columns["y"].numbers(), z_m]
    if anchor is None:
        raise RadiomapError(
            f"{table.source} is in degrees, but the map is in local metres; give x_m and y_m, "
            "or say where x = y = 0 is with --anchor LAT LON"
        )
    latitude, longitude = columns["latitude"].numbers(), columns["longitude"].numbers()
    if (np.abs(latitude) > 90).any() or (np.abs(longitude) > 360).any():
        raise RadiomapError(f"{table.source} has a latitude or longitude that is off the globe; give decimal degrees")
    return np.c_[anchor.to_local(latitude, longitude), z_m]


def _refuse_name(name: str, names: Sequence[str], path: Path | str) -> str:
    folded = {each.casefold(): each for each in names}
    nearest = [folded[each] for each in get_close_matches(name.casefold(), folded, n=1, cutoff=0)]
    raise RadiomapError(
        f"{path} names the transmitter {listing([name])}, which the readings lack; the nearest is "
        f"{listing(nearest) or 'none'}. Correct or remove that row"
    )
