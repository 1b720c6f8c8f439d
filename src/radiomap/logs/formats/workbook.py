"""Excel workbooks."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from radiomap.logs.fields.names import EXACTLY, roles_named
from radiomap.logs.formats.log import Log, Source
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import Table, key
from radiomap_core.files.table.header import HEAD_LINES, find_header
from radiomap_core.files.text import listing

MAX_UNPACKED_BYTES = 2**30
MAX_CELLS = 50_000_000  # a sheet is loaded as one rectangle, empty cells included


def recognises(source: Source) -> bool:
    if not (source.head.startswith(b"PK\x03\x04") and zipfile.is_zipfile(source.path)):
        return False
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(source.path) as archive:
        return "xl/workbook.xml" in archive.namelist()
    return False


def read(source: Source) -> Log:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    path = source.path
    settings = source.settings
    try:
        _check_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            wanted = [name for name in names if not settings.sheet or key(name) == key(settings.sheet)]
            if not wanted:
                raise RadiomapError(f"{path} has no sheet {settings.sheet}; choose --sheet among {listing(names)}")
            sheets = {name: book.get_sheet_by_name(name) for name in wanted}
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise RadiomapError(f"{path} is damaged or no workbook ({error}); save it again as .xlsx or CSV") from error

    found = {name: find_header(list(islice(_rows(sheet), HEAD_LINES)), roles_named) for name, sheet in sheets.items()}
    headers = {name: header for name, header in found.items() if header}
    if not headers:
        raise RadiomapError(f"{path} has no sheet with rows of numbers; give a position and a level in each row")
    name = max(headers, key=lambda name: headers[name].merit)
    least = (*headers[name].merit[:-1], min(headers[name].familiarity, 2 * EXACTLY))  # a time and a level make a log
    rivals = [other for other, header in headers.items() if header.merit >= least]
    if len(rivals) > 1:
        raise RadiomapError(f"{path} has tables on {len(rivals)} sheets ({listing(rivals)}); choose one with --sheet")
    table = Table.of_rows(str(path), headers[name].names, islice(_rows(sheets[name]), headers[name].row + 1, None))
    table.set_decimal_mark(settings.decimal)
    return Log(f"workbook, sheet {name}", table)


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise RadiomapError(
                f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20:,} MiB; export CSV"
            )
        for name in archive.namelist():
            with archive.open(name) as member:
                corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', member.read(4096))
            if not corner:
                continue
            columns = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(corner[1])))
            if columns * int(corner[2]) > MAX_CELLS:
                raise RadiomapError(
                    f"a sheet of {path} reaches to cell {(corner[1] + corner[2]).decode()}, past the limit of "
                    f"{MAX_CELLS:,} cells; delete the unused rows and columns, or export CSV"
                )


def _rows(sheet: Any) -> Iterator[list[str]]:
    """The rows that are not blank, as text: dates then come in ISO order, and numbers with every digit."""
    for row in sheet.iter_rows() if sheet.height else ():
        cells = [cell.replace("\x00", "").strip() if isinstance(cell, str) else str(cell) for cell in row]
        if any(cells):
            yield cells
